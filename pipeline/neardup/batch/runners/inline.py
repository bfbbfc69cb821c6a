"""Run tasks one after the other, in the calling thread."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from neardup.batch.tasks import share_listener


class InlineRunner:
    workers = 1

    def __init__(self, task_memory: int) -> None:
        self.task_memory = self.lone_task_memory = task_memory

    def reserve(self, documents: int, bytes_each: int) -> None:
        """Nothing is refused, since only the tasks have a bound here."""

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        for index, call in enumerate(calls):
            token = share_listener.set(partial(on_share, index))
            try:
                result = call()
            finally:
                share_listener.reset(token)
            yield index, result
