"""`neardup backup`: copy the embedded server's data as it is at one instant.

The copy is asked for as a replica would ask. The server forks and sends a snapshot through the socket, so writes go
on, a rewrite of the log does not matter, and the data folder's disk may be full.
"""

import io
import socket
from typing import BinaryIO
from urllib.parse import unquote, urlsplit

from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.data_folder import has_data
from neardup_app.server.redis_url import provide_redis

_ASK_FOR_A_SNAPSHOT_ONLY = b"REPLCONF capa eof rdb-only 1\r\n"
_MARK_PREFIX = b"$EOF:"
"""This is followed by a random mark, which comes again after the snapshot's last byte."""
_SILENCE_SECONDS = 120
"""A server that makes the copy wait for a rewrite sends an empty line each second."""
_BLOCK_BYTES = 1 << 20


def check_source(config: Config) -> None:
    """Refuse a config that does not lead to an embedded server's data."""
    if config.redis_url:
        raise StartError(
            "`neardup backup` copies the embedded server only, and a Redis URL is set. Back that Redis up with its own "
            "snapshots (BGSAVE, or `redis-cli --rdb FILE`), or copy each collection with `neardup export`."
        )
    if not has_data(config.data_dir):
        raise StartError(f"There is no data in {config.data_dir}. Give the service's --data-dir.")


def write_backup(config: Config, output: BinaryIO) -> int:
    """Write a snapshot to `output`, and return its size. Raise `StartError` if what was written is not all of it."""
    with provide_redis(config, may_share=True) as config_with_url, socket.socket(socket.AF_UNIX) as connection:
        assert config_with_url.redis_url
        connection.settimeout(_SILENCE_SECONDS)
        try:
            connection.connect(unquote(urlsplit(config_with_url.redis_url).path, errors="surrogateescape"))
            with connection.makefile("rb") as replies:
                connection.sendall(_ASK_FOR_A_SNAPSHOT_ONLY)
                if (reply := replies.readline()) != b"+OK\r\n":
                    raise _refusal(reply)
                connection.sendall(b"SYNC\r\n")
                return _copy_snapshot(replies, output)
        except (TimeoutError, ConnectionError):
            raise _failure("it stopped answering") from None


def _copy_snapshot(replies: io.BufferedReader, output: BinaryIO) -> int:
    mark = _read_mark(replies)
    size = 0
    held_back = b""  # the last bytes so far, which may be the mark
    while held_back != mark:
        block = replies.read1(_BLOCK_BYTES)
        if not block:
            raise _failure("it stopped before the end")
        received = held_back + block
        size += output.write(received[: -len(mark)])
        held_back = received[-len(mark) :]
    return size


def _read_mark(replies: io.BufferedReader) -> bytes:
    while (line := replies.readline()) == b"\n":
        pass
    if not line.startswith(_MARK_PREFIX):
        raise _refusal(line)
    return line.removeprefix(_MARK_PREFIX).strip()


def _refusal(reply: bytes) -> StartError:
    return _failure(reply.decode(errors="replace").strip("-\r\n") or "it closed the connection")


def _failure(cause: str) -> StartError:
    return StartError(f"The embedded server did not send a whole backup ({cause}). Try again.")
