"""Keep the embedded server's process running."""

import ctypes
import logging
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from neardup_app.errors import StartError
from neardup_app.server.data_folder import lock_for_server, record_server
from neardup_app.server.waiting import wait_until

_LOG_NAME = "valkey.log"
_START_SECONDS = 60
"""This includes the time that a server which was left behind may take to die."""
_STOP_SECONDS = 30
_RESTART_INTERVAL_SECONDS = 1
_POLL_SECONDS = 0.1
_PR_SET_PDEATHSIG = 1

log = logging.getLogger(__name__)


class Supervisor(threading.Thread):
    """Starts the server, and starts it again whenever it dies, at most once a second."""

    def __init__(self, command: list[str], folder: Path, socket_path: Path) -> None:
        super().__init__(name="embedded server", daemon=True)
        self._command = command
        self._folder = folder
        self._socket_path = socket_path
        self._launched = threading.Event()
        self._failed = threading.Event()
        self._stopping = threading.Event()

    def wait_until_listening(self) -> None:
        """Wait for the first start, and raise `StartError` if it fails."""
        has_settled = wait_until(self._is_listening_or_failed, _START_SECONDS)
        if not has_settled or self._failed.is_set():
            raise StartError(f"The embedded server did not start. {self._quote_log()}")

    def stop(self) -> None:
        """Stop the server, and wait until it has ended."""
        self._stopping.set()
        self.join()

    def run(self) -> None:
        while not self._stopping.is_set():
            next_start = time.monotonic() + _RESTART_INTERVAL_SECONDS
            self._run_server_once()
            if self._stopping.is_set():
                return
            self._failed.set()
            self._stopping.wait(next_start - time.monotonic())

    def _is_listening_or_failed(self) -> bool:
        if self._failed.is_set():
            return True
        # Before the launch, whatever listens on the socket is a server that was left behind.
        return self._launched.is_set() and is_listening(self._socket_path)

    def _run_server_once(self) -> None:
        """Run the server until it dies or is told to stop."""
        try:
            process = self._launch()
        except OSError as error:
            log.error("the embedded server cannot be started: %s", error)
            return
        self._launched.set()
        while process.poll() is None and not self._stopping.is_set():
            self._stopping.wait(_POLL_SECONDS)
        if self._stopping.is_set():
            _terminate(process)
        else:
            log.error("the embedded server ended with status %s. %s", process.returncode, self._quote_log())

    def _launch(self) -> subprocess.Popen[bytes]:
        with lock_for_server(self._folder) as lock_file, (self._folder / _LOG_NAME).open("wb") as log_file:
            process = subprocess.Popen(
                self._command,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log_file,
                stderr=log_file,
                pass_fds=[lock_file.fileno()],
                # Ctrl-C then reaches only the service, so that requests in flight can finish.
                start_new_session=True,
                preexec_fn=_die_with_parent_hook(),
            )
            record_server(lock_file, process.pid, self._socket_path)
        return process

    def _quote_log(self) -> str:
        """Return a sentence with the last two lines of the server's log, which usually say why it ended."""
        try:
            lines = (self._folder / _LOG_NAME).read_text(errors="replace").splitlines()
        except OSError:
            return ""
        return "Its log ends: " + " ".join(lines[-2:])


def is_listening(socket_path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(socket_path)) == 0


def _die_with_parent_hook() -> Callable[[], object] | None:
    """Return a function by which a new child asks for SIGTERM when its parent dies. Only Linux offers that."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _terminate(process: subprocess.Popen[bytes]) -> None:
    """Ask the process to stop, and kill it if it takes too long."""
    process.terminate()
    try:
        process.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
