"""A worker process of the local pool: it takes one call at a time from the driver, and sends back what became of it."""

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from numba.core import event

from neardup.batch.runners import process_memory
from neardup.batch.runners.sent_errors import fit_to_send
from neardup.batch.tasks import share_listener

_SECONDS_BETWEEN_SHARES = 0.2
_PR_SET_PDEATHSIG = 1


class Share(NamedTuple):
    share: float


class WantsToCompile(NamedTuple):
    """The driver answers True, or False once another worker has compiled. The call then starts again."""


class Ended(NamedTuple):
    result: Any
    resident_bytes: int


class Failed(NamedTuple):
    error: BaseException


class _StartAgain(BaseException):
    """Leaves a call whose kernels are in the cache by now."""


class _Worker(event.Listener):  # type: ignore[misc]
    def __init__(self, driver: Connection) -> None:
        self._driver = driver
        self._talking = threading.Lock()  # a task may have threads
        self._may_compile = False
        self._last_share_at = 0.0

    def serve(self) -> None:
        share_listener.set(self._send_share)
        event.register("numba:compile", self)
        while True:
            outcome = self._run(self._driver.recv_bytes())
            self._may_compile = False
            self._driver.send(outcome)

    def on_start(self, compiling: object) -> None:
        """Wait for a turn, as a kernel is not in the cache. That has no lock, and compiling takes much memory."""
        with self._talking:
            if not self._may_compile:
                self._driver.send(WantsToCompile())
                self._may_compile = self._driver.recv()
            if not self._may_compile:
                raise _StartAgain

    def on_end(self, compiling: object) -> None:
        """The turn lasts to the end of the call, which will need more kernels."""

    def _run(self, pickled_call: bytes) -> Ended | Failed:
        while True:
            try:
                result = pickle.loads(pickled_call)()
            except _StartAgain:
                continue
            except Exception as error:
                return Failed(fit_to_send(error))
            process_memory.release_memory()
            return Ended(result, process_memory.resident_bytes())

    def _send_share(self, share: float) -> None:
        if time.monotonic() - self._last_share_at >= _SECONDS_BETWEEN_SHARES:
            self._last_share_at = time.monotonic()
            with self._talking:
                self._driver.send(Share(share))


def serve(driver: Connection, prepare: Callable[[], object]) -> None:
    """Run calls until the driver ends this process, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all the processes, and is the driver's to handle.
    signal.signal(signal.SIGTERM, _leave)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGTERM})
    _die_with_driver()
    # Where SciPy is installed, numba would load its linear algebra, which no kernel uses. None makes that import fail.
    modules: dict[str, Any] = sys.modules
    modules.setdefault("scipy.linalg", None)
    process_memory.load_numba()
    prepare()
    with contextlib.suppress(EOFError, ConnectionError), process_memory.collecting_seldom():
        _Worker(driver).serve()


def _leave(number: int, frame: object) -> None:
    """Unwind the task in silence, so that it removes its drafts and ends its child processes."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    raise SystemExit(128 + number)


def _die_with_driver() -> None:
    driver = multiprocessing.parent_process()
    assert driver is not None

    def watch() -> None:
        driver.join()
        os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != driver.pid:
            os._exit(1)
    else:
        threading.Thread(target=watch, daemon=True).start()
