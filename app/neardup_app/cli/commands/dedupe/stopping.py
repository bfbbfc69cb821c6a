"""Let Ctrl-C and SIGTERM end `neardup dedupe` by an exception, so that it ends its workers and removes its drafts."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

TERMINATED = 128 + signal.SIGTERM

_lost: list[KeyboardInterrupt] = []


class Terminated(KeyboardInterrupt):
    """SIGTERM has arrived."""


@contextlib.contextmanager
def stopped_by_signals() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier_hook = sys.unraisablehook

    def note_lost(lost: "sys.UnraisableHookArgs") -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):
            _lost.append(lost.exc_value)
        else:
            earlier_hook(lost)

    earlier_handler = signal.signal(signal.SIGTERM, _raise_terminated)
    sys.unraisablehook = note_lost
    try:
        yield
    finally:
        sys.unraisablehook = earlier_hook
        signal.signal(signal.SIGTERM, earlier_handler)
        _lost.clear()


def raise_if_stopped() -> None:
    """Raise an interruption again that Python had to drop, as it came while numba's compiler was calling back."""
    if _lost:
        raise _lost.pop()


def _raise_terminated(number: int, frame: object) -> None:
    raise Terminated
