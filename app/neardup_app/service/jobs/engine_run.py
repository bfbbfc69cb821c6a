"""Lead a collection through the batch engine, for the `clusters` and `pairs` jobs, within the worker's memory."""

import contextlib
import errno
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from neardup.batch.engine import Engine, Routed
from neardup.batch.request import Request
from neardup.batch.runners.inline import InlineRunner
from neardup.batch.tasks import Listener, Scheduler
from neardup.batch.work.unnamed import UnnamedFolder
from neardup.errors import InputError
from neardup.metadata.where import Where
from neardup_app.config import Config
from neardup_app.errors import Problem
from neardup_app.memory import UNCOUNTED_BYTES, budget
from neardup_app.service.jobs.feeding import CollectionPiece, StoredSigner
from neardup_app.service.jobs.job_thread import JobThread
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import now_ms

Result = TypeVar("Result")

_REPORT_SECONDS = 0.1
_EMITTED_BYTES = 256 * 1024
_HELD_BYTES_PER_BYTE = 24
"""No task holds more for each byte of the documents. It spares a small job the wait for memory that it cannot use."""
_STAGE_SPANS = {
    "Reading": (0, 0.3),
    "Signing": (0.3, 0.35),
    "Linking": (0.35, 0.4),
    "Routing": (0.4, 0.55),
    "Comparing": (0.55, 0.9),
    "Pairing": (0.55, 0.9),
    "Writing": (0.9, 1),
}
"""The part of a job's progress that each stage makes."""


async def run_on_engine(
    config: Config,
    collection: Collection,
    attempt: JobAttempt,
    request: Request,
    work: Callable[["EngineRun"], Result],
    where: Where | None = None,
) -> Result:
    """Call `work` in the job's thread, with a run whose work folder lasts as long as the call."""
    thread = JobThread()
    documents = await collection.count(now_ms())

    def in_job_thread() -> Result:
        with _reporting_full_folder(), contextlib.closing(UnnamedFolder()) as folder:
            run = EngineRun(config, collection, attempt, request, thread, folder, documents, where)
            result = work(run)
            run.flush()
            return result

    await attempt.report(0, documents)
    result = await thread.run(in_job_thread)
    await collection.confirm_current()
    await attempt.report(documents, documents)
    return result


def expected_recall(collection: Collection, threshold: float, documents: int, crowded_documents: int) -> float:
    """Return the recall that a job can promise, which is none for the documents that were crowded."""
    return round(collection.expected_recall(threshold) * (1 - crowded_documents / max(1, documents)), 6)


class EngineRun:
    """Call `route`, then `compare`, and then `write` the result. Every method blocks, and is for the job's thread."""

    def __init__(
        self,
        config: Config,
        collection: Collection,
        attempt: JobAttempt,
        request: Request,
        thread: JobThread,
        folder: UnnamedFolder,
        documents: int,
        where: Where | None,
    ) -> None:
        self.thread = thread
        self.progress = _Progress(attempt, thread, documents)
        self._attempt = attempt
        self._piece = CollectionPiece(collection, thread, documents, where)
        self._signer = StoredSigner(collection, thread, request.keep.field, self.progress.check_in)
        # All the jobs together leave half of the budget to requests, and none counts as a large stage.
        self._runner = _BudgetedRunner(budget.limit // max(4, 2 * config.jobs), thread)
        self.scheduler = Scheduler(folder, request, self._signer, self._runner, self.progress, resumes=False)
        self.engine = Engine(self.scheduler)
        self._unsent = bytearray()

    def route(self, after_reading: Callable[["EngineRun"], object] = lambda run: None) -> Routed:
        """Read the collection, and sort the documents that share a key into batches."""
        engine = self.engine
        engine.read([self._piece])
        self._signer.rank_arrivals(self.scheduler.work, engine.chunks)
        self._runner.most_needed = _HELD_BYTES_PER_BYTE * sum(each.size + each.unloaded_size for each in engine.chunks)
        after_reading(self)
        return engine.sign_and_route()

    def compare(self, run_tasks: Callable[[], Result]) -> Result:
        """Run the last stage. If some batch does not fit the job's share even when spilled, take the whole budget."""
        for memory in (self._runner.task_memory, budget.limit):
            self._runner.lone_task_memory = memory
            try:
                return run_tasks()
            except InputError as error:
                if error.code != "too_little_memory":
                    raise
        raise InputError(
            "too_large",
            "So many documents, or such long ones, share index keys with each other that they cannot be compared in"
            f" {budget.limit:,} bytes of memory. Raise --max-work-bytes, or rebuild with `boilerplate`.",
        )

    def write(self, text: bytes) -> None:
        """Add to the job's result. It need not be whole lines, so no line has to fit in memory."""
        self._unsent += text
        if len(self._unsent) >= _EMITTED_BYTES:
            self.flush()

    def flush(self) -> None:
        self.thread.wait_for(self._attempt.emit(bytes(self._unsent)))
        self._unsent.clear()


class _BudgetedRunner(InlineRunner):
    """Takes memory from the worker's budget for one task at a time, so that requests get their turn in between."""

    def __init__(self, task_memory: int, thread: JobThread) -> None:
        super().__init__(task_memory)
        self._thread = thread
        self.most_needed = 0

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        results = super().run(calls, on_share)
        for _ in calls:
            with self._reserving(min(self.lone_task_memory, self.most_needed)):
                result = next(results)
            yield result

    @contextlib.contextmanager
    def _reserving(self, size: int) -> Iterator[None]:
        if size <= UNCOUNTED_BYTES:
            yield
            return
        budget.take(size, math.inf, self._thread.stop_if_abandoned)
        try:
            yield
        finally:
            budget.give_back(size)


class _Progress(Listener):
    """Reports progress in documents. A report is also how a job learns that it has been cancelled."""

    def __init__(self, attempt: JobAttempt, thread: JobThread, documents: int) -> None:
        self._attempt = attempt
        self._thread = thread
        self.documents = documents
        self._share = 0.0
        self._next_report = 0.0

    def progress(self, stage: str, share: float) -> None:
        start, end = _STAGE_SPANS[stage]
        self._share = max(self._share, start + share * (end - start))
        self.check_in()

    def check_in(self) -> None:
        self._thread.stop_if_abandoned()
        if time.monotonic() >= self._next_report:
            self._thread.wait_for(self._attempt.report(int(self._share * self.documents), self.documents))
            self._next_report = time.monotonic() + _REPORT_SECONDS


@contextlib.contextmanager
def _reporting_full_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        detail = "The worker's temporary folder has no room for this job's work. Make room, or set TMPDIR to another."
        raise Problem("disk_full", detail) from error
