"""Run tasks on the cores of this machine, within a bound on the RSS of all the processes together.

This is for a process that is ours to manage: it forks, and tunes the garbage collector. A library uses `threads`.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from neardup.batch.runners import machine, process_memory
from neardup.batch.runners.budget import LEAST_TASK_BYTES, MIB, Budget, process_bytes
from neardup.batch.runners.compiling import watching_the_compiler
from neardup.batch.runners.inline import InlineRunner
from neardup.batch.tasks import Runner

if TYPE_CHECKING:
    from neardup.batch.runners.pool import Pool


def _ignore(*values: object) -> None:
    pass


class _LocalRunner:
    def __init__(self, budget: Budget, wanted: int, *, is_strict: bool, warn: Callable[[str], object]) -> None:
        self._is_strict = is_strict
        self._warn = warn
        self._pool: Pool | None = None
        self.workers = wanted
        self._share_out(budget)

    def start(self, prepare: Callable[[int], object], on_compile: Callable[[], object]) -> None:
        prepare(self.task_memory)
        if self.workers > 1:
            from neardup.batch.runners.pool import Pool

            tolerated = self._budget.worker + self.task_memory // 8
            self._pool = Pool(self.workers, partial(prepare, self.task_memory), tolerated, on_compile)
            self._pool.fork_workers()

    def stop(self) -> None:
        if self._pool:
            self._pool.dismiss_workers()
            self._pool = None

    def reserve(self, documents: int, bytes_each: int) -> None:
        """Also measure the processes again, as reading may have loaded large libraries. Workers may have to go."""
        process_memory.release_memory()
        driver = max(self._budget.driver, process_bytes(process_memory.resident_bytes(), has_kernels=not self._pool))
        worker = max(self._budget.worker, process_bytes(self._pool.largest_worker_bytes) if self._pool else 0)
        self._share_out(Budget(self._budget.bound, driver + documents * bytes_each, worker, LEAST_TASK_BYTES))
        if self._pool and self.workers > 1:
            self._pool.shrink(self.workers)
        else:
            self.stop()

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        if not self._pool:
            return self.run_alone(calls, on_share)
        process_memory.release_memory()
        return self._pool.run(calls, on_share)

    def run_alone(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        """Run calls in this process, with no workers, so that what fits the bound does not depend on their number."""
        if self._pool:
            self._pool.dismiss_workers()
        process_memory.release_memory()
        for ended in InlineRunner(self.lone_task_memory).run(calls, on_share):
            process_memory.release_memory()
            yield ended

    def _share_out(self, budget: Budget) -> None:
        if not self._is_strict:
            budget = replace(budget, bound=max(budget.bound, budget.least_bound(1)))
        workers = budget.workers_that_fit(self.workers)
        if workers < self.workers:
            self._warn(
                f"Using {workers} of the {self.workers} workers, since no more fit in {budget.bound // MIB:,} MiB."
                f" All would need {budget.least_bound(self.workers) // MIB + 1:,} MiB."
            )
        self._budget = budget
        self.workers = workers
        self.task_memory = budget.task_memory(workers)
        self.lone_task_memory = budget.task_memory(1)


@contextlib.contextmanager
def local_runner(
    workers: int | None,
    memory: int | None,
    *,
    is_small: bool,
    least_task_bytes: int = LEAST_TASK_BYTES,
    client_bytes: int = 0,
    prepare: Callable[[int], object] = _ignore,
    warn: Callable[[str], object] = _ignore,
    on_compile: Callable[[], object] = _ignore,
) -> Iterator[Runner]:
    """Yield a runner that uses all the cores and half the memory, unless `workers` or `memory` says otherwise.

    A small run stays in this process. `least_task_bytes` is what a task of the first stage needs, with its child
    processes. `prepare` must pickle: each process that may run tasks calls it first, with the memory of a task. `warn`
    hears if fewer workers fit than were asked for, and `on_compile` whenever a process is about to compile a kernel.
    Raise `InputError` if `memory` is too little for one process.

    `client_bytes` is what a worker needs to reach remote files. This process has reached them, and is measured.
    """
    bound = machine.usable_memory() // 2 if memory is None else memory
    if is_small and memory is None:
        with watching_the_compiler(on_compile):
            yield InlineRunner(max(bound // 2, LEAST_TASK_BYTES))
        return
    process_memory.load_numba()
    each = process_bytes(process_memory.resident_bytes())
    runner = _LocalRunner(
        Budget(bound, each, each + client_bytes, least_task_bytes),
        1 if is_small else workers or machine.usable_cores(),
        is_strict=memory is not None,
        warn=warn if workers else _ignore,
    )
    try:
        with process_memory.collecting_seldom():
            runner.start(prepare, on_compile)
            with watching_the_compiler(on_compile):
                yield runner
    finally:
        runner.stop()
