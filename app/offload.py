"""Keeps CPU work off the event loop, and bulk work out of the way of queries."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

INLINE_BYTES = 32 * 1024
"""Work on less than this takes about as long as the hop to a thread and back, so it is done in place."""
HEAVY = 1 << 40

_threads = max(2, os.cpu_count() or 2)
_interactive = ThreadPoolExecutor(2 * _threads, "interactive")
_bulk = ThreadPoolExecutor(_threads, "bulk")
_pool = ContextVar("pool", default=_interactive)


def mark_bulk() -> None:
    """Send the rest of this task's work, and that of the tasks it starts, to the threads for imports and jobs."""
    _pool.set(_bulk)


async def offload(
    size: int, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Run `work`, which handles about `size` bytes."""
    if size < INLINE_BYTES:
        return work(*args, **kwargs)
    return await asyncio.get_running_loop().run_in_executor(_pool.get(), partial(work, *args, **kwargs))


async def together(steps: Iterable[Awaitable[Result]]) -> list[Result]:
    """Like `asyncio.gather`, but no step outlives the call when another fails, and a single step needs no task."""
    steps = list(steps)
    if len(steps) == 1:
        return [await steps[0]]
    results = []
    for result in await asyncio.gather(*steps, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
        results.append(result)
    return results
