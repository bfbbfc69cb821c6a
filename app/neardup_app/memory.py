"""Share a worker's memory among the stages of work that run in its threads.

A stage holds memory only while it runs, and holds none while it waits for some, so stages cannot deadlock. What a
request keeps between its stages counts against `--max-buffered-bytes` instead.
"""

import threading
import time
from collections.abc import Callable

from neardup.errors import InputError
from neardup_app.config import DEFAULT_WORK_BYTES, MIB
from neardup_app.errors import Problem

UNCOUNTED_BYTES = 32 * MIB
"""A stage that needs no more than this never waits. The number of threads bounds what such stages take together."""
_OVERTAKING_SECONDS = 5
"""Stages that fit may overtake one that does not for this long."""
_POLL_SECONDS = 0.05


class MemoryBudget:
    """Lets threads take turns at `limit` bytes."""

    def __init__(self, limit: int = DEFAULT_WORK_BYTES) -> None:
        self.limit = limit
        self._taken: list[int] = []
        self._waiting_since: dict[int, float] = {}
        """By thread, the longest waiting first."""
        self._changed = threading.Condition()

    def check(self, size: int) -> None:
        """Refuse input whose work could never fit."""
        if size > self.limit:
            raise InputError(
                "too_large",
                f"This input would take about {size:,} bytes of memory to process, and the limit is {self.limit:,} "
                "(--max-work-bytes). Send it in parts.",
            )

    def take(self, size: int, patience_seconds: float, while_waiting: Callable[[], None]) -> None:
        """Block until `size` bytes are free, and take them. `while_waiting` may end the wait by raising."""
        thread = threading.get_ident()
        with self._changed:
            began = self._waiting_since[thread] = time.monotonic()
            try:
                while not (self._fits(size) and self._has_turn(thread)):
                    if time.monotonic() - began > patience_seconds:
                        detail = "Other requests are using the memory that this one needs (--max-work-bytes)."
                        raise Problem("overloaded", f"{detail} Try again shortly.")
                    self._changed.wait(_POLL_SECONDS)
                    while_waiting()
                self._taken.append(size)
            finally:
                del self._waiting_since[thread]

    def give_back(self, size: int) -> None:
        with self._changed:
            self._taken.remove(size)
            self._changed.notify_all()

    def is_large(self, size: int) -> bool:
        return size > self.limit // 4

    def _fits(self, size: int) -> bool:
        if not self._taken:  # work on stored documents runs even if it is over the limit, but then alone
            return True
        # One large stage at a time leaves memory, and processors, to the others.
        if self.is_large(size) and self.is_large(max(self._taken)):
            return False
        return sum(self._taken) + size <= self.limit

    def _has_turn(self, thread: int) -> bool:
        first_thread, since = next(iter(self._waiting_since.items()))
        return thread == first_thread or time.monotonic() - since < _OVERTAKING_SECONDS


budget = MemoryBudget()
"""The budget of this process."""
