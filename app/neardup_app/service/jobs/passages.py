"""The `passages` job: load the texts of a collection, and write a line for each pair that shares passages."""

import contextlib
import dataclasses
import heapq
import math
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Annotated, Any, Literal

import orjson
from pydantic import Field

from neardup.errors import InputError
from neardup.passages.many.comparing import MAX_PASSAGES, Criteria, compare_sets
from neardup.passages.many.results import Overlap, Overlaps, pair_as_json
from neardup.settings.checks import check_boilerplate_text
from neardup.settings.strict import StrictModel
from neardup.text.sizes import TextSize
from neardup_app import optional_kernels
from neardup_app.memory import UNCOUNTED_BYTES, budget
from neardup_app.service.jobs.job_thread import JobThread
from neardup_app.service.jobs.selection import JobWhere, Selected, load_selected
from neardup_app.service.search import needs
from neardup_app.service.stats.sampling import require_stored_content
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import StoredRecord, now_ms

_REPORT_SECONDS = 0.1
_EMITTED_BYTES = 256 * 1024
_LOADING_SHARE = 0.05

# What the job holds at its peak, rounded up from measurements.
_BYTES_PER_TEXT_BYTE = 2
_BYTES_PER_WORD = 30
_BYTES_PER_DOCUMENT = 1500
_BYTES_PER_PASSAGE = 500
_PASSAGES_PER_PAIR = 20


class PassagesJob(StrictModel):
    kind: Literal["passages"]
    min_share: Annotated[float, Field(ge=0, le=1)] = Field(
        default=0, description="A pair is listed if this share of one of the two documents lies in their passages."
    )
    keep_common: bool = Field(
        default=False, description="Counts text that most of the documents hold, which is otherwise ignored."
    )
    boilerplate_text: Annotated[list[str], Field(max_length=1000)] | None = Field(
        default=None, description="Texts to ignore beside the collection's, such as the question above each essay."
    )
    where: JobWhere = None


def check_passages_job(collection: Collection, job: PassagesJob) -> None:
    """Raise `InputError` if the job could not succeed."""
    if (unit := collection.settings.shingle.unit) not in ("word", "char"):
        raise InputError("wrong_unit", f"Passages are found in texts, and {collection.name!r} has the unit {unit!r}.")
    require_stored_content(collection, "A `passages` job")
    check_boilerplate_text(job.boilerplate_text or [])


async def find_passages(collection: Collection, attempt: JobAttempt, job: PassagesJob) -> dict[str, Any]:
    """Write a line for each pair, the largest share first, and return the job's summary."""
    check_passages_job(collection, job)
    await optional_kernels.load_for(collection.settings)
    criteria = Criteria(
        options=collection.rules.options,
        boilerplate_text=[*collection.settings.boilerplate_text, *(job.boilerplate_text or ())],
        min_share=job.min_share,
        keep_common=job.keep_common,
        max_passages=_max_passages(),
    )
    thread = JobThread()
    stored = await collection.count(now_ms())
    progress = _Progress(attempt, thread, stored)

    def in_job_thread() -> dict[str, Any]:
        texts = _Texts(collection)
        scan = load_selected(collection, job.where)
        examined = 0
        while selected := thread.wait_for(_next_of(scan)):
            texts.add(selected.records)
            examined += selected.examined
            progress.report(_LOADING_SHARE * min(1, examined / max(1, stored)))
        with _reserving(texts.needed_bytes(), thread):
            found = compare_sets(
                texts.by_scope(), criteria, lambda share: progress.report(_LOADING_SHARE + (1 - _LOADING_SHARE) * share)
            )
            for lines in _lines(found.pairs):
                thread.wait_for(attempt.emit(lines))
        return _summary(collection, job, len(texts), found)

    await attempt.report(0, stored)
    summary = await thread.run(in_job_thread)
    await collection.confirm_current()
    return summary


class _Texts:
    """The texts that take part. They are refused as soon as comparing them would not fit in memory."""

    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._by_id: dict[str, tuple[int, bytes | None, bytes]] = {}
        """When each was first stored, its scope and its text. One that is replaced meanwhile is still here once."""
        self._text_bytes = 0
        self._words = 0
        self._longest = [TextSize(0, 0, 0)] * 2

    def __len__(self) -> int:
        return len(self._by_id)

    def add(self, records: Sequence[StoredRecord]) -> None:
        collection = self._collection
        for record, content in zip(records, collection.contents(records), strict=True):
            if collection.settings.fields:
                content = collection.measure.restore(content).get("text", "").encode()
            scope = collection.labels(record.metadata)[0] if collection.rules.scope else None
            self._by_id[record.id.decode()] = (record.first_stored_us, scope, content)
            size = TextSize.of(content, collection.rules.options)
            self._text_bytes += len(record.id) + len(content)
            self._words += size.words
            self._longest = heapq.nlargest(2, [*self._longest, size])
        # The job keeps its memory for long, so it leaves half of the budget to requests.
        if self.needed_bytes() > budget.limit // 2:
            raise InputError(
                "too_large",
                f"The first {len(self):,} documents, with {self._text_bytes:,} bytes of text, would take about "
                f"{self.needed_bytes():,} bytes of memory to compare. The limit is {budget.limit // 2:,}, half of "
                "--max-work-bytes. Raise that, or choose fewer documents with `where`.",
            )

    def needed_bytes(self) -> int:
        """Estimate the peak: the texts, and first the index of their phrases, and then an alignment and the result."""
        passages = min(_max_passages(), _PASSAGES_PER_PAIR * len(self) ** 2 // 2)
        aligning = needs.to_align(self._longest[0], self._longest[1], self._collection.rules.options)
        working = aligning + max(_BYTES_PER_WORD * self._words, _BYTES_PER_PASSAGE * passages)
        return _BYTES_PER_TEXT_BYTE * self._text_bytes + _BYTES_PER_DOCUMENT * len(self) + working

    def by_scope(self) -> list[dict[str, bytes]]:
        """Return the texts of each scope by their ids, in the order in which they were first stored."""
        scopes: dict[bytes | None, dict[str, bytes]] = {}
        for document_id, (_, scope, text) in sorted(self._by_id.items(), key=lambda item: item[1][0]):
            scopes.setdefault(scope, {})[document_id] = text
        return list(scopes.values())


class _Progress:
    """Reports progress in documents. A report is also how a job learns that it has been cancelled."""

    def __init__(self, attempt: JobAttempt, thread: JobThread, documents: int) -> None:
        self._attempt = attempt
        self._thread = thread
        self._documents = documents
        self._next_report = 0.0

    def report(self, share: float) -> None:
        self._thread.stop_if_abandoned()
        if time.monotonic() >= self._next_report:
            self._thread.wait_for(self._attempt.report(int(share * self._documents), self._documents))
            self._next_report = time.monotonic() + _REPORT_SECONDS


async def _next_of(scan: AsyncIterator[Selected]) -> Selected | None:
    return await anext(scan, None)


def _max_passages() -> int:
    return min(MAX_PASSAGES, budget.limit // 8 // _BYTES_PER_PASSAGE)


@contextlib.contextmanager
def _reserving(size: int, thread: JobThread) -> Iterator[None]:
    if size <= UNCOUNTED_BYTES:
        yield
        return
    budget.take(size, math.inf, thread.stop_if_abandoned)
    try:
        yield
    finally:
        budget.give_back(size)


def _lines(pairs: Sequence[Overlap[str]]) -> Iterator[bytes]:
    """Yield the result, many lines at a time."""
    lines = bytearray()
    for pair in pairs:
        lines += orjson.dumps(pair_as_json(pair), option=orjson.OPT_APPEND_NEWLINE)
        if len(lines) >= _EMITTED_BYTES:
            yield bytes(lines)
            lines.clear()
    yield bytes(lines)


def _summary(collection: Collection, job: PassagesJob, documents: int, found: Overlaps[str]) -> dict[str, Any]:
    blind_spots = list(found.blind_spots)
    if collection.rules.scope:
        blind_spots.append(f"Documents that differ in their scope, “{collection.rules.scope}”, were not compared.")
    if job.where is not None:
        blind_spots.append("Only the documents that `where` chose took part.")
    return {
        "documents": documents,
        "pairs": len(found.pairs),
        "common_passages": [dataclasses.asdict(passage) for passage in found.common_passages],
        "blind_spots": blind_spots,
    }
