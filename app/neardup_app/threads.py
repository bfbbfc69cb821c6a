"""Keep CPU work off the event loop, and large work out of the way of small work.

Work runs in stages. Each size of stage has threads of its own, a lane, and so have imports and jobs. A stage that needs
much memory says so with `need_memory`. If the task that awaits a stage is cancelled, the stage never starts, or ends at
its next `stop_if_abandoned`.
"""

import asyncio
import math
import os
import threading
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, ParamSpec, Protocol, TypeVar

from neardup_app.allocator import release_memory
from neardup_app.memory import UNCOUNTED_BYTES, budget

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MEMORY_WAIT_SECONDS = 60

_threads = max(2, os.cpu_count() or 2)
_short_lane = ThreadPoolExecutor(2 * _threads, "short")
_medium_lane = ThreadPoolExecutor(2 * _threads, "medium")
_long_lane = ThreadPoolExecutor(_threads, "long")
_bulk_lane = ThreadPoolExecutor(_threads, "bulk")
_reading_lane = ThreadPoolExecutor(_threads, "reading")
_BACKGROUND_LANES = (_bulk_lane, _reading_lane)
_is_bulk = ContextVar("is_bulk", default=False)


class Caller(Protocol):
    """The request that work is done for."""

    def watch_for_hang_up(self) -> None: ...

    def reserve_memory(self, size: int) -> None: ...


current_caller: ContextVar[Caller | None] = ContextVar("current_caller", default=None)


def mark_bulk() -> None:
    """Send the rest of this task's work, and that of the tasks it starts, to the threads for imports and jobs."""
    _is_bulk.set(True)


def keep_memory(size: int) -> None:
    """Count what a stage has made against its request until that ends, or refuse the request."""
    if size > 1 << 20 and (caller := current_caller.get()):
        caller.reserve_memory(size)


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

    @property
    def lane(self) -> ThreadPoolExecutor:
        if self.text_bytes < 512 * 1024 and self.documents < 1024 and self.entries < 32 * 1024:
            return _short_lane
        return _medium_lane if self.text_bytes < 4 << 20 else _long_lane


async def run_stage(
    workload: Workload, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Run one stage of CPU work: on the event loop if it is small, and otherwise in a thread."""
    if workload.is_small:
        return work(*args, **kwargs)
    return await _run_in(workload.lane, partial(work, *args, **kwargs))


async def in_lane(
    workload: Workload, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Run a stage that is too slow for the event loop at any size."""
    return await _run_in(workload.lane, partial(work, *args, **kwargs))


async def in_thread(work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
    """Run work of no known size, or work that blocks, in a thread."""
    return await _run_in(_medium_lane, partial(work, *args, **kwargs))


async def in_reading_lane(
    work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Read an import's file. That takes long, and a commit that waited for such a thread would hold up all writers."""
    return await _run_in(_reading_lane, partial(work, *args, **kwargs))


def need_memory(size: int) -> None:
    """Wait until the current stage may use `size` bytes. It has them until it ends, or asks again.

    A stage in the short lane must not wait there, and starts over in another. So a stage may have done nothing before
    this call that cannot be done twice. On the event loop, where all work is small, nothing is reserved.
    """
    stage = _running.stage
    if stage is None:
        return
    stop_if_abandoned()
    if size <= max(UNCOUNTED_BYTES, stage.reserved_bytes):
        return
    if stage.lane is _short_lane:
        raise _LargerThanItLooked
    stage.give_memory_back()
    budget.take(size, math.inf if stage.lane in _BACKGROUND_LANES else _MEMORY_WAIT_SECONDS, stop_if_abandoned)
    stage.reserved_bytes = size


def stop_if_abandoned() -> None:
    """End the current stage if nobody waits for its result any more."""
    stage = _running.stage
    if stage is not None and stage.is_abandoned:
        raise _Abandoned


class _Abandoned(Exception):
    """Ends a stage whose task was cancelled. Nobody sees it."""


class _LargerThanItLooked(Exception):
    """Moves a stage out of the short lane, as when normalising expands its text."""


@dataclass(slots=True)
class _Stage:
    lane: ThreadPoolExecutor
    is_abandoned: bool = False
    reserved_bytes: int = 0

    def run(self, work: Callable[[], Result]) -> Result:
        _running.stage = self
        try:
            return work()
        except _Abandoned as abandoned:
            raise abandoned.with_traceback(None) from None  # a traceback would keep the stage's arrays
        finally:
            _running.stage = None
            self.give_memory_back()

    def give_memory_back(self) -> None:
        if not self.reserved_bytes:
            return
        if budget.is_large(self.reserved_bytes):
            release_memory()  # the next stage may run in a thread that cannot reuse what this one has freed
        budget.give_back(self.reserved_bytes)
        self.reserved_bytes = 0


class _Running(threading.local):
    stage: _Stage | None = None


_running = _Running()


async def _run_in(lane: ThreadPoolExecutor, work: Callable[[], Result]) -> Result:
    if caller := current_caller.get():
        caller.watch_for_hang_up()
    stage = _Stage(_bulk_lane if _is_bulk.get() and lane is not _reading_lane else lane)
    try:
        return await asyncio.get_running_loop().run_in_executor(stage.lane, stage.run, work)
    except asyncio.CancelledError:
        stage.is_abandoned = True
        raise
    except _LargerThanItLooked:
        pass
    return await _run_in(_long_lane, work)


async def to_the_end(step: Awaitable[Result]) -> Result:
    """Await a step that must not be cut short, such as a write. A cancellation takes effect once it has ended.

    So the request's reservations last as long as the memory that they stand for.
    """
    task = asyncio.ensure_future(step)
    try:
        return await asyncio.shield(task)
    except asyncio.CancelledError:
        task.add_done_callback(lambda done: done.cancelled() or done.exception())  # nobody is left to hear of a failure
        await asyncio.wait([task])
        raise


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
