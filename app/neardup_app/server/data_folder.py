"""The lock files in the embedded server's data folder, which say who is alive.

The service holds one lock, and the embedded server inherits the other. The kernel releases a lock however its holder
dies, so a leftover file or a reused process id can mislead nobody.
"""

import contextlib
import fcntl
import json
import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from neardup_app.errors import StartError
from neardup_app.server.log_files import LOG_FOLDER
from neardup_app.server.waiting import wait_until

_SERVICE_LOCK = "neardup.lock"
_SERVER_LOCK = "valkey.lock"
"""This file also holds the server's process id and the path of its socket, as JSON."""

_SERVICE_EXIT_SECONDS = 1
"""A service that was just killed takes a moment to release its lock."""
_SERVER_EXIT_SECONDS = 30


def has_been_used(folder: Path) -> bool:
    """Tell whether a service has ever run on this folder."""
    return (folder.expanduser() / _SERVICE_LOCK).exists()


def has_data(folder: Path) -> bool:
    """Tell whether the folder holds any file of a log."""
    return any(folder.expanduser().glob(f"{LOG_FOLDER}/*"))


@contextlib.contextmanager
def lock_for_service(folder: Path) -> Iterator[None]:
    """Create the folder if need be, and keep any other service out of it for as long as the block lasts."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock_file = (folder / _SERVICE_LOCK).open("a")
    except OSError as error:
        raise StartError(
            f"The data folder {folder} cannot be written ({error.strerror}). Choose another with --data-dir."
        ) from None
    with lock_file:
        if not wait_until(lambda: _try_lock(lock_file), _SERVICE_EXIT_SECONDS):
            raise StartError(
                f"Another neardup is using the data folder {folder}. Stop it, or choose another --data-dir."
            )
        yield


@contextlib.contextmanager
def lock_for_server(folder: Path) -> Iterator[IO[str]]:
    """Yield the server's lock file, locked. A process that inherits the file keeps the lock after the block.

    A server that a killed service left behind is killed first, with any child of it that rewrites the append-only
    file. That loses nothing, because all that it acknowledged is on disk.
    """
    (folder / _SERVER_LOCK).touch()
    with (folder / _SERVER_LOCK).open("r+") as lock_file:
        if not _try_lock(lock_file):
            _kill_recorded_server(lock_file)
            if not wait_until(lambda: _try_lock(lock_file), _SERVER_EXIT_SECONDS):
                raise OSError(f"an earlier one still holds {_SERVER_LOCK}")
        yield lock_file


def record_server(lock_file: IO[str], pid: int, socket_path: Path) -> None:
    """Write into the server's lock file how other processes can find the server.

    The old record is overwritten in place, which needs no room. A full disk must not keep the server from starting.
    """
    record = json.dumps({"pid": pid, "socket": str(socket_path)}).encode()
    with contextlib.suppress(OSError):
        os.pwrite(lock_file.fileno(), record, 0)
        os.ftruncate(lock_file.fileno(), len(record))


def recorded_socket(folder: Path) -> Path | None:
    """Return the socket of the last server that ran on this folder, which may have stopped since."""
    try:
        recorded = json.loads((folder.expanduser() / _SERVER_LOCK).read_text())
    except (OSError, ValueError):
        return None
    return Path(recorded["socket"])


def _kill_recorded_server(lock_file: IO[str]) -> None:
    lock_file.seek(0)
    with contextlib.suppress(ValueError, ProcessLookupError):
        os.killpg(json.load(lock_file)["pid"], signal.SIGKILL)


def _try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
