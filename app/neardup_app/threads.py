"""Keep CPU work off the event loop, and bulk work out of the way of queries."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from typing import NamedTuple, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_threads = max(2, os.cpu_count() or 2)
_interactive = ThreadPoolExecutor(2 * _threads, "interactive")
_bulk = ThreadPoolExecutor(_threads, "bulk")
_pool = ContextVar("pool", default=_interactive)


def mark_bulk() -> None:
    """Send the rest of this task's work, and that of the tasks it starts, to the threads for imports and jobs."""
    _pool.set(_bulk)


class Workload(NamedTuple):
    """What a stage of work handles. Callers give the counts, and only this class judges them."""

    text_bytes: int = 0
    documents: int = 0
    entries: int = 0
    """Index keys, index entries or candidate pairs."""

    @property
    def is_small(self) -> bool:
        """Whether the work takes well under a millisecond, so that the hop to a thread and back would not pay."""
        return self.text_bytes < 16 * 1024 and self.documents < 128 and self.entries < 1024


async def run_stage(
    workload: Workload, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Run one stage of CPU work: on the event loop if it is small, and otherwise in a thread."""
    if workload.is_small:
        return work(*args, **kwargs)
    return await in_thread(work, *args, **kwargs)


async def in_thread(work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
    """Run work that is always long, or that blocks, in a thread."""
    return await asyncio.get_running_loop().run_in_executor(_pool.get(), partial(work, *args, **kwargs))


async def gather_all(steps: Iterable[Awaitable[Result]]) -> list[Result]:
    """Await some steps at the same time, and return their results.

    Unlike with `asyncio.gather`, no step outlives the call when another fails, and a single step needs no task.
    """
    steps = list(steps)
    if len(steps) == 1:
        return [await steps[0]]
    results = []
    for result in await asyncio.gather(*steps, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
        results.append(result)
    return results
