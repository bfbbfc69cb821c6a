"""Store a file of documents, with one result for each, in bounded memory."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from typing import Any, BinaryIO, NamedTuple

import orjson

from app.errors import Problem, Refusal
from app.offload import HEAVY, mark_bulk, offload
from app.service import collections
from app.service.batch import Batch, batch_limits, prepare
from app.service.context import Context
from app.service.deciding import Mode
from app.service.drafts import Document
from app.service.writing import Written, not_stored, render_outcome, write
from app.store.collection import Collection
from pipeline.errors import InputError
from pipeline.records import Format, Record, read_records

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
        HEAVY, read_records, file, **reading._asdict(), max_line_bytes=context.settings.max_body_bytes
    )
    collection, source = await _open(context, name), iter(records)

    def read_ahead(to_sign: Collection | None, most: int | None = None) -> asyncio.Task[_Chunk]:
        return asyncio.create_task(offload(HEAVY, _read, source, context, to_sign, most))

    ahead, failure, is_first = read_ahead(collection, _FIRST_BATCH), None, True
    try:
        while (chunk := await ahead).lines:
            ahead = read_ahead(None if failure else collection)
            written = None
            if not failure:
                try:
                    # Shielded, so that a caller who hangs up leaves no shard held.
                    written = await asyncio.shield(write(context, name, chunk.documents, mode, chunk.batch))
                    collection, failure = written.collection, written.failure
                except Problem as problem:
                    if is_first:
                        raise
                    failure = problem
            is_first = False
            yield await offload(64 * len(chunk.lines), _render, chunk, written, failure, mode)
    finally:
        ahead.cancel()


async def _open(context: Context, name: str) -> Collection:
    try:
        return await context.catalog.open(name)
    except Problem as problem:
        if problem.code != "collection_not_found":
            raise
    await collections.ensure(context, name)
    return await context.catalog.open(name)


def _read(source: Iterator[Record], context: Context, collection: Collection | None, most: int | None) -> _Chunk:
    count, room = batch_limits(collection) if collection else (4096, 4 << 20)
    lines: list[int] = []
    documents: list[Any] = []
    for record in source:
        lines.append(record.line)
        documents.append(record.error or record.document)
        room -= len(record.raw)
        if room <= 0 or len(lines) in (count, most):
            break
    return _Chunk(lines, documents, prepare(collection, documents, context.settings) if collection and lines else None)


def _render(chunk: _Chunk, written: Written | None, failure: Problem | None, mode: Mode) -> bytes:
    if written:
        results = [
            _error(document, outcome.error) if outcome.error else render_outcome(written.collection, outcome, mode)
            for document, outcome in zip(chunk.documents, written.outcomes, strict=True)
        ]
    else:
        assert failure
        stopped = not_stored(failure)
        results = [_error(each, each if isinstance(each, InputError) else stopped) for each in chunk.documents]
    for result, line in zip(results, chunk.lines, strict=True):
        result["line"] = line
    return b"\n".join(map(orjson.dumps, results)) + b"\n"


def _error(document: Document | InputError, error: Refusal) -> dict[str, Any]:
    key = document.get("id") if isinstance(document, dict) else None
    shown = str(key)[:2048].encode(errors="replace").decode() if type(key) in (str, int, float) else None
    return {"id": shown, "status": "error", "code": error.code, "detail": error.detail}
