"""Run the embedded server: the Valkey that `neardup serve` starts when no Redis URL is given."""

import contextlib
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from neardup_app.server.data_folder import lock_for_service, recorded_socket
from neardup_app.server.disk_guard import DiskGuard
from neardup_app.server.server_process import find_program
from neardup_app.server.supervisor import Supervisor

_SOCKET_NAME = "valkey.sock"
_MAX_SOCKET_PATH = 100
_MAX_TEMPORARY_ROOT = _MAX_SOCKET_PATH - 32
"""This leaves room for the names of a private folder and of the socket in it."""


@contextlib.contextmanager
def embedded_server(folder: Path, max_bytes: int = 0) -> Iterator[str]:
    """Run the server, and yield its URL once its data is loaded. It is restarted if it dies, until the block ends."""
    program = find_program()
    folder = folder.expanduser().resolve()
    with lock_for_service(folder), _choose_socket_path(folder) as socket_path:
        guard = DiskGuard(folder, socket_path, max_bytes)
        supervisor = Supervisor(_server_command(program, socket_path), folder, socket_path, guard)
        supervisor.start()
        try:
            supervisor.wait_until_loaded()
            yield _url_of(socket_path)
        finally:
            supervisor.stop()
            if supervisor.failure:
                raise supervisor.failure


def running_server_url(folder: Path) -> str | None:
    """Return the URL of the embedded server that is running on this folder, if there is one."""
    # A server that started on a full disk may have had no room to record its socket.
    socket_path = recorded_socket(folder) or folder.expanduser().resolve() / _SOCKET_NAME
    with contextlib.suppress(OSError, ValueError):
        if _is_listening(socket_path):
            return _url_of(socket_path)
    return None


def _is_listening(socket_path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(socket_path)) == 0


def _url_of(socket_path: Path) -> str:
    return f"unix://{quote(os.fsencode(socket_path))}"


def _server_command(program: Path, socket_path: Path) -> list[str]:
    """Return the command with the options that never change. The disk guard adds the others."""
    options = {
        "port": 0,
        "unixsocket": socket_path,
        "unixsocketperm": 700,
        "appendonly": "yes",
        "appendfsync": "always",
        "save": "",
        "rdbcompression": "no",  # texts are compressed already, and index keys cannot be
        "aof-load-truncated": "no",  # the server would cut the log without keeping a copy, also where it is damaged
        "repl-diskless-sync-delay": 0,  # a backup starts at once
        "maxmemory-policy": "noeviction",
        "locale-collate": "C",
        "loglevel": "warning",
    }
    command = [str(program)]
    for name, value in options.items():
        command += [f"--{name}", str(value)]
    return command


@contextlib.contextmanager
def _choose_socket_path(folder: Path) -> Iterator[Path]:
    """Yield a path in the data folder, or a temporary one if that is too long for a socket or too odd for a URL."""
    preferred = str(folder / _SOCKET_NAME)
    needs_no_quoting = preferred == quote(os.fsencode(preferred))
    if len(preferred) <= _MAX_SOCKET_PATH and needs_no_quoting:
        yield Path(preferred)
        return

    temporary_root = tempfile.gettempdir()
    if len(os.fsencode(temporary_root)) >= _MAX_TEMPORARY_ROOT:
        temporary_root = "/tmp"
    private_folder = tempfile.mkdtemp(prefix="neardup-", dir=temporary_root)
    try:
        yield Path(private_folder, _SOCKET_NAME)
    finally:
        shutil.rmtree(private_folder, ignore_errors=True)
