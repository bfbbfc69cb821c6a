"""Many timeouts of one length on a single timer.

Nearly every timeout is cancelled within a millisecond. Making and closing a timer of the event loop for each would be
a noticeable part of a query.
"""

import asyncio
import time
from collections.abc import Callable, Hashable


class Timeouts:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._running: dict[Hashable, tuple[float, Callable[[], None]]] = {}
        """The deadline and the callback of each timeout, in the order of starting, and so of their deadlines."""
        self._has_timer = False

    def start(self, name: Hashable, on_timeout: Callable[[], None]) -> None:
        """Call `on_timeout` in `seconds`, unless `cancel` is given this name first."""
        self._running[name] = (time.monotonic() + self.seconds, on_timeout)
        if not self._has_timer:
            self._set_timer(self.seconds)

    def cancel(self, name: Hashable) -> None:
        self._running.pop(name, None)

    def _set_timer(self, seconds: float) -> None:
        self._has_timer = True
        asyncio.get_running_loop().call_later(seconds, self._end_those_due)

    def _end_those_due(self) -> None:
        self._has_timer = False
        while self._running:
            name, (deadline, on_timeout) = next(iter(self._running.items()))
            if (seconds_left := deadline - time.monotonic()) > 0:
                self._set_timer(seconds_left)
                return
            del self._running[name]
            on_timeout()
