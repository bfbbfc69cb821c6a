"""Store a file of documents in bounded memory, and give one result for each."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from contextlib import closing
from typing import Any, BinaryIO, NamedTuple

import orjson

from neardup.documents import Document, approximate_bytes
from neardup.errors import InputError
from neardup.files.records import FileRecord
from neardup.files.records.line_ids import with_line_ids
from neardup.files.records.wanted import Wanted
from neardup.files.warning import FileWarning
from neardup_app.errors import REFUSALS, Problem, Refusal
from neardup_app.service.collections import manage
from neardup_app.service.context import Context
from neardup_app.service.write.batch_size import MAX_BYTES, MAX_DOCUMENTS, batch_size
from neardup_app.service.write.enclosed import EnclosedDocuments
from neardup_app.service.write.preparing import WriteBatch, prepare
from neardup_app.service.write.reader import Reader, Reading, label_of
from neardup_app.service.write.submission import Mode, Outcome, Submission, with_warnings
from neardup_app.service.write.temporary import reporting_full_folder
from neardup_app.service.write.upkeep import keep_up
from neardup_app.service.write.writing import final_outcome, write
from neardup_app.store.collection import Collection
from neardup_app.threads import Workload, in_reading_lane, mark_bulk, run_stage, to_the_end

_MATCHES_AT_ONCE = 200_000
_SHORT_RECORD_BYTES = 512
_BYTES_PER_NESTED_VALUE = 32
_FIRST_CHUNK_DOCUMENTS = 512
"""The first chunk is small, so that Redis has work while the second is being prepared."""
_CHUNK_EXTRACT_SECONDS = 1.0
"""A chunk ends once its documents have taken this long to extract, so that results flow and others get the thread."""


class _Chunk(NamedTuple):
    """The records of the file that make one batch."""

    lines: list[int]
    notes: dict[int, tuple[str | None, tuple[FileWarning, ...]]]
    """The member and the warnings of the records that have any, by their place in the chunk."""
    submissions: list[Submission]
    batch: WriteBatch | None
    """None once the import has failed, and the rest of the file is read only to say that it was not stored."""
    is_oversized: bool = False
    """Whether a long record makes it too large to be in memory together with the next."""


async def import_file(
    context: Context,
    name: str,
    file: BinaryIO,
    reading: Reading,
    mode: Mode,
    enclosed: EnclosedDocuments,
    *,
    line_ids: bool = False,
) -> AsyncGenerator[bytes]:
    """Yield the results as JSON lines. A failure before anything is stored is raised; a later one is in the lines."""
    mark_bulk()
    collection = await open_or_preview(context, name)
    reading = reading._replace(wanted=Wanted.by(collection.settings.model_dump()))
    with closing(Reader(context.config, enclosed.extract)) as reader:
        with reporting_full_folder():
            label = await in_reading_lane(label_of, file, reading.name) if line_ids else None
            opened = await in_reading_lane(reader.open, file, reading)
        records = with_line_ids(opened, label) if label else iter(opened)
        run = _Import(context, collection, records, mode, enclosed)
        next_chunk = run.read_ahead(_FIRST_CHUNK_DOCUMENTS)
        storing = asyncio.create_task(run.store(next_chunk))
        try:
            while (chunk := await next_chunk).lines:
                if not chunk.is_oversized:
                    next_chunk = run.read_ahead(MAX_DOCUMENTS)
                results = run.result_lines(chunk, await storing)
                # The next write need not wait until these results are sent, unless they hold too much memory.
                stores_ahead = not chunk.is_oversized and not mode.looks_for_matches
                if stores_ahead:
                    storing = asyncio.create_task(run.store(next_chunk))
                workload = Workload(documents=len(chunk.lines), entries=len(chunk.lines) * mode.limit)
                while piece := await run_stage(workload, _next_piece, results):
                    yield piece
                if chunk.is_oversized:
                    del chunk, results
                    next_chunk = run.read_ahead(MAX_DOCUMENTS)
                if not stores_ahead:
                    storing = asyncio.create_task(run.store(next_chunk))
            await run.finish()
        finally:
            next_chunk.cancel()
            storing.cancel()
            await asyncio.gather(storing, return_exceptions=True)  # a write that has begun goes on to its end
            await to_the_end(run.end_upkeep())


class _Import:
    def __init__(
        self,
        context: Context,
        collection: Collection,
        records: Iterator[FileRecord],
        mode: Mode,
        enclosed: EnclosedDocuments,
    ) -> None:
        self._context = context
        self._collection = collection
        self._records = records
        self._mode = mode
        self._enclosed = enclosed
        self._last_line: int | None = None
        self._has_results = False
        self._failure: Problem | None = None
        self._upkeep: asyncio.Task[None] | None = None
        """Anchors and merges for the last chunk, while the next is being written."""

    @property
    def _collection_exists(self) -> bool:
        """False while the documents are being checked against a preview."""
        return bool(self._collection.shards)

    def read_ahead(self, max_documents: int) -> asyncio.Task[_Chunk]:
        """Start reading and preparing the next chunk in a thread."""
        max_documents = min(max_documents, _MATCHES_AT_ONCE // max(1, self._mode.limit))
        return asyncio.create_task(in_reading_lane(self._read_chunk, self._collection, max_documents))

    async def store(self, next_chunk: asyncio.Task[_Chunk]) -> list[Outcome]:
        """Store a chunk once it has been read. The chunk before it must have been stored."""
        chunk = await next_chunk
        if chunk.lines and self._failure is None:
            try:
                # A caller who hangs up must leave no shard locked.
                outcomes = await to_the_end(self._write(chunk))
            except Problem as problem:
                if not self._has_results:
                    raise
                self._failure = problem
            else:
                self._has_results = True
                return outcomes
        return [final_outcome(submission, self._failure) for submission in chunk.submissions]

    def result_lines(self, chunk: _Chunk, outcomes: list[Outcome]) -> Iterator[bytes]:
        notes = chunk.notes
        for place, (line, submission, outcome) in enumerate(zip(chunk.lines, chunk.submissions, outcomes, strict=True)):
            if outcome.error:
                result = _render_error(submission, outcome.error)
            else:
                result = outcome.render(self._collection, self._mode)
            result["line"] = line
            if place in notes:
                member, warnings = notes[place]
                if member is not None:
                    result["member"] = _shown(member)
                with_warnings(result, warnings)
            yield orjson.dumps(result, option=orjson.OPT_APPEND_NEWLINE)

    async def finish(self) -> None:
        """Create the collection after an empty file. After a file of refused documents, it stays missing."""
        if not self._has_results and not self._collection_exists:
            await to_the_end(manage.create_if_missing(self._context, self._collection.name))

    async def end_upkeep(self) -> None:
        upkeep, self._upkeep = self._upkeep, None
        if upkeep:
            await upkeep

    def _read_chunk(self, collection: Collection, max_documents: int) -> _Chunk:
        size = batch_size(collection, adding=True)
        chunk = _Chunk([], {}, [], batch=None)
        bytes_left = 0
        try:
            with reporting_full_folder():
                bytes_left = self._fill(chunk, min(max_documents, size.documents), size.content_bytes)
        except REFUSALS as fault:
            if self._last_line is None:
                raise
            # Earlier chunks may be stored, so a last result says where the import ends.
            error = InputError(fault.code, f"{fault.detail} No later record was read.")
            chunk.lines.append((chunk.lines[-1] if chunk.lines else self._last_line) + 1)
            chunk.submissions.append(Submission(error, refusal=error))
            self._records = iter(())
        if not chunk.lines:
            return chunk
        self._last_line = chunk.lines[-1]
        if self._failure:
            return chunk
        batch = prepare(collection, chunk.submissions, self._context.limits)
        return chunk._replace(batch=batch, is_oversized=bytes_left < -MAX_BYTES)

    def _fill(self, chunk: _Chunk, max_documents: int, bytes_left: int) -> int:
        """Read the next records into the chunk until it is full, and return how many of its bytes are left."""
        lines, submissions, enclosed = chunk.lines, chunk.submissions, self._enclosed
        last_second = enclosed.seconds + _CHUNK_EXTRACT_SECONDS
        for record in self._records:
            if record.member is not None or record.warnings:
                chunk.notes[len(lines)] = record.member, record.warnings
            document = record.document or {}
            lines.append(record.line)
            submissions.append(Submission(record.error or document, record.error))
            record_bytes = len(record.raw) or approximate_bytes(document)
            if record_bytes > _SHORT_RECORD_BYTES and "metadata" in document:
                record_bytes += _weight_of_nesting(record.raw, document)
            bytes_left -= record_bytes
            if bytes_left <= 0 or len(lines) == max_documents or enclosed.seconds > last_second:
                break
        return bytes_left

    async def _write(self, chunk: _Chunk) -> list[Outcome]:
        assert chunk.batch is not None
        name = self._collection.name
        if not self._collection_exists:
            if not chunk.batch.records:
                return [final_outcome(submission, None) for submission in chunk.submissions]
            await manage.create_if_missing(self._context, name)
        needs_anchors = self._mode.looks_for_matches  # of this chunk, to find the matches of the next
        written = await write(self._context, name, chunk.submissions, self._mode, chunk.batch, keeps_up=needs_anchors)
        if not needs_anchors and not written.failure:
            await self.end_upkeep()
            self._upkeep = asyncio.create_task(keep_up(self._context, written.collection, written.commits))
        self._collection = written.collection
        self._failure = written.failure
        return written.outcomes


async def open_or_preview(context: Context, name: str) -> Collection:
    try:
        return await context.catalog.open(name)
    except Problem as problem:
        if problem.code != "collection_not_found":
            raise
    return manage.preview(context, name)


def _weight_of_nesting(raw: bytes, document: Document) -> int:
    """Count the arrays and objects of a record with much besides its content, since they take far more than bytes."""
    if len(raw) - approximate_bytes(document) <= _SHORT_RECORD_BYTES:
        return 0
    return _BYTES_PER_NESTED_VALUE * (raw.count(b"{") + raw.count(b"["))


def _next_piece(result_lines: Iterator[bytes]) -> bytes:
    """Join some lines. With matches, those of one chunk could be too large to hold at once."""
    piece = bytearray()
    for line in result_lines:
        piece += line
        if len(piece) > MAX_BYTES:
            break
    return bytes(piece)


def _render_error(submission: Submission, error: Refusal) -> dict[str, Any]:
    """Describe a document that was not stored. Its id is shown as far as it can be, since it may be the fault."""
    given_id = submission.document.get("id") if isinstance(submission.document, dict) else None
    shown_id = _shown(str(given_id)) if type(given_id) in (str, int, float) else None
    return {"id": shown_id, "status": "error", "code": error.code, "detail": error.detail}


def _shown(name: str) -> str:
    """Make a name from the file fit for a reply: of bounded length, and without lone surrogates."""
    return name[:2048].encode(errors="replace").decode()
