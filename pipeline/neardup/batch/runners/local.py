"""Run tasks on the cores of this machine, within a bound on the memory of all the processes together."""

import contextlib
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any

from neardup.batch.runners.inline import InlineRunner
from neardup.batch.tasks import Runner

_PROCESS_BYTES = 190 << 20


class _ProcessRunner:
    def __init__(self, pool: ProcessPoolExecutor, workers: int, memory: int) -> None:
        self._pool = pool
        self.workers = workers
        self.lone_task_memory = memory - (workers + 1) * _PROCESS_BYTES
        self.task_memory = self.lone_task_memory // workers

    def reserve(self, documents: int, bytes_each: int) -> None:
        self.lone_task_memory -= documents * bytes_each
        self.task_memory = self.lone_task_memory // self.workers

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        futures = {self._pool.submit(call): index for index, call in enumerate(calls)}
        for future in as_completed(futures):
            yield futures[future], future.result()


@contextlib.contextmanager
def local_runner(workers: int | None, memory: int | None, *, is_small: bool) -> Iterator[Runner]:
    memory = memory or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    workers = workers or os.cpu_count() or 1
    if workers == 1 or is_small:
        yield InlineRunner(memory - _PROCESS_BYTES)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        yield _ProcessRunner(pool, workers, memory)
