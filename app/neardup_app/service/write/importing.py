"""Store a file of documents, with one result for each, in bounded memory."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from typing import Any, BinaryIO, NamedTuple

import orjson

from neardup.errors import InputError
from neardup.files.records import FileRecord, Format, read_records
from neardup_app.errors import Problem, Refusal
from neardup_app.service.collections import manage
from neardup_app.service.context import Context
from neardup_app.service.write.outcomes import Mode, Outcome
from neardup_app.service.write.preparing import MAX_BYTES, MAX_DOCUMENTS, Batch, batch_limits, prepare, weight
from neardup_app.service.write.validation import Document
from neardup_app.service.write.writing import Written, not_stored, render_outcome, write
from neardup_app.store.collection import Collection
from neardup_app.threads import HEAVY, mark_bulk, offload

_MATCHES_AT_ONCE = 200_000
_FIRST_BATCH = 512
"""Small, so that Redis has work while the second is being prepared."""


class Reading(NamedTuple):
    """How to read the file."""

    format: Format
    name: str | None
    media_type: str | None
    charset: str | None
    id_field: str | None
    text_fields: list[str]


class _Chunk(NamedTuple):
    lines: list[int]
    documents: list[Document | InputError]
    batch: Batch | None


async def import_file(
    context: Context, name: str, file: BinaryIO, reading: Reading, mode: Mode
) -> AsyncGenerator[bytes]:
    """NDJSON results, a batch at a time. A failure before anything is stored is raised; a later one is in the lines."""
    mark_bulk()
    records = await offload(
        HEAVY, read_records, file, **reading._asdict(), max_line_bytes=context.config.max_body_bytes
    )
    collection, source = await _open_or_preview(context, name), iter(records)

    def read_ahead(to_sign: Collection | None, most: int) -> asyncio.Task[_Chunk]:
        most = min(most, _MATCHES_AT_ONCE // max(1, mode.limit))
        return asyncio.create_task(offload(HEAVY, _read, source, context, to_sign, most))

    ahead, failure, is_first = read_ahead(collection, _FIRST_BATCH), None, True
    try:
        while (chunk := await ahead).lines:
            ahead, written = read_ahead(None if failure else collection, MAX_DOCUMENTS), None
            if not failure:
                try:
                    # Shielded, so that a caller who hangs up leaves no shard held.
                    written = await asyncio.shield(_store(context, collection, chunk, mode))
                    collection, failure = written.collection, written.failure
                except Problem as problem:
                    if is_first:
                        raise
                    failure = problem
            is_first, results = False, _results(chunk, written, failure, mode)
            while piece := await offload(64 * len(chunk.lines) * (1 + mode.limit), _next_piece, results):
                yield piece
        if is_first and not collection.shards:
            await manage.ensure(context, name)
    finally:
        ahead.cancel()


async def _open_or_preview(context: Context, name: str) -> Collection:
    try:
        return await context.catalog.open(name)
    except Problem as problem:
        if problem.code != "collection_not_found":
            raise
    return manage.preview(context, name)


async def _store(context: Context, collection: Collection, chunk: _Chunk, mode: Mode) -> Written:
    assert chunk.batch
    if not collection.shards:
        if not chunk.batch.records:
            errors = chunk.batch.errors
            return Written(collection, [Outcome(None, "error", error=errors[index]) for index in sorted(errors)])
        await manage.ensure(context, collection.name)
    return await write(context, collection.name, chunk.documents, mode, chunk.batch)


def _read(source: Iterator[FileRecord], context: Context, collection: Collection | None, most: int) -> _Chunk:
    count, room = batch_limits(collection) if collection else (most, MAX_BYTES)
    lines: list[int] = []
    documents: list[Any] = []
    for record in source:
        lines.append(record.line)
        documents.append(record.error or record.document)
        room -= len(record.raw) or weight(record.document or {})
        if room <= 0 or len(lines) in (count, most):
            break
    return _Chunk(lines, documents, prepare(collection, documents, context.config) if collection and lines else None)


def _results(chunk: _Chunk, written: Written | None, failure: Problem | None, mode: Mode) -> Iterator[bytes]:
    for index, (line, document) in enumerate(zip(chunk.lines, chunk.documents, strict=True)):
        if written:
            outcome = written.outcomes[index]
            result = (
                _error(document, outcome.error) if outcome.error else render_outcome(written.collection, outcome, mode)
            )
        else:
            assert failure
            result = _error(document, document if isinstance(document, InputError) else not_stored(failure))
        result["line"] = line
        yield orjson.dumps(result, option=orjson.OPT_APPEND_NEWLINE)


def _next_piece(results: Iterator[bytes]) -> bytes:
    piece = bytearray()
    for result in results:
        piece += result
        if len(piece) > MAX_BYTES:
            break
    return bytes(piece)


def _error(document: Document | InputError, error: Refusal) -> dict[str, Any]:
    key = document.get("id") if isinstance(document, dict) else None
    shown = str(key)[:2048].encode(errors="replace").decode() if type(key) in (str, int, float) else None
    return {"id": shown, "status": "error", "code": error.code, "detail": error.detail}
