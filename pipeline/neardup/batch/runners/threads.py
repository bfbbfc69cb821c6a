"""Run tasks in threads of this process, for a program that must not be forked. The kernels release the GIL."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from neardup.batch.runners import machine
from neardup.batch.runners.inline import InlineRunner
from neardup.batch.tasks import Runner, share_listener

_LEAST_TASK_BYTES = 16 << 20


class _GivenUp(BaseException):
    """Ends a task whose result nobody waits for."""


class _ThreadRunner:
    def __init__(self, workers: int, memory: int) -> None:
        self.workers = workers
        self.lone_task_memory = memory
        self.task_memory = memory // workers

    def reserve(self, documents: int, bytes_each: int) -> None:
        """Nothing is refused, since only the tasks have a bound here."""

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        """`on_share` is called in the calling thread alone."""
        news: queue.SimpleQueue[tuple[int, float | Future[Any]]] = queue.SimpleQueue()
        given_up = threading.Event()

        def tell(index: int, item: float | Future[Any]) -> None:
            news.put((index, item))

        def hear_share(index: int, share: float) -> None:
            if given_up.is_set():
                raise _GivenUp
            tell(index, share)

        def run_call(index: int) -> Any:
            share_listener.set(partial(hear_share, index))
            return calls[index]()

        pool = ThreadPoolExecutor(self.workers, "neardup")
        try:
            for index in range(len(calls)):
                pool.submit(run_call, index).add_done_callback(partial(tell, index))
            unfinished = len(calls)
            while unfinished:
                index, item = news.get()
                if isinstance(item, Future):
                    unfinished -= 1
                    yield index, item.result()
                else:
                    on_share(index, item)
        finally:
            given_up.set()
            pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def thread_runner(workers: int | None = None, memory: int | None = None) -> Iterator[Runner]:
    """Yield a runner with a thread for each core. `memory` bounds its tasks, beyond what the program holds already."""
    memory = memory or machine.usable_memory() // 2
    workers = min(workers or machine.usable_cores(), memory // _LEAST_TASK_BYTES)
    yield _ThreadRunner(workers, memory) if workers > 1 else InlineRunner(memory)
