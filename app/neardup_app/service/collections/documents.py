"""Read, list and export stored documents."""

import contextlib
import re
from collections.abc import AsyncGenerator, Iterator
from typing import Any, NamedTuple

import orjson

from neardup.documents import Document, parse_id
from neardup.errors import InputError
from neardup.metadata.where import Where
from neardup.settings.strict import MAX_TTL_SECONDS
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.selecting import select
from neardup_app.store.collection import Collection
from neardup_app.store.exported_sketch import encode_sketches
from neardup_app.store.records import StoredRecord, live_records, now_ms, render_metadata, workload_of
from neardup_app.store.shard import BLOCK_SIZE, MAX_LOADED_BYTES, split_by_size
from neardup_app.store.state import StaleCollection
from neardup_app.threads import run_stage

MAX_EXAMINED = 10_000
"""A page of a listing with conditions ends once it has tested this many documents, however few have passed."""

_CURSOR = re.compile(r"(?P<generation>[0-9a-f]{16})\.(?P<shard>[0-9]{1,3})\.(?P<number>[0-9]{1,10})")
_LEAST_RECORDS_FETCHED = 128


class _Position(NamedTuple):
    """A place in the order in which a collection is listed."""

    shard: int
    number: int


async def get(context: Context, name: str, document_id: str) -> Document:
    async def read(collection: Collection) -> Document:
        record = await load_record(collection, parse_id(document_id, context.limits))
        (document,) = await run_stage(workload_of([record]), _restore, collection, [record])
        return document

    return await context.catalog.using(name, read)


async def page(
    context: Context, name: str, cursor: str | None, limit: int, where: Where | None = None, id_prefix: str = ""
) -> dict[str, Any]:
    """List up to `limit` documents.

    A page ends early once it holds `MAX_LOADED_BYTES` of content, or has tested its share of the collection.
    """

    async def read(collection: Collection) -> dict[str, Any]:
        records: list[StoredRecord] = []
        page_bytes = 0
        next_cursor = None
        start = _parse_cursor(collection, cursor)
        if where or id_prefix:
            following = _selected_records_from(collection, start, where, id_prefix.encode())
        else:
            following = _live_records_from(collection, start, limit + 1)
        async with contextlib.aclosing(following):
            async for position, record in following:
                if record is None or len(records) == limit or page_bytes > MAX_LOADED_BYTES:
                    next_cursor = f"{collection.generation.id}.{position.shard}.{position.number}"
                    break
                records += await collection.shards[position.shard].with_bodies([record])
                page_bytes += record.content_length
        documents = await run_stage(workload_of(records), _restore, collection, records)
        return {"documents": documents, "next_cursor": next_cursor}

    return await context.catalog.using(name, read)


async def export(context: Context, name: str, where: Where | None = None) -> AsyncGenerator[bytes]:
    """Yield the whole collection, or what passes `where`, as JSON lines that an import takes back."""
    collection = await context.catalog.open(name)
    with failing_if_replaced(name):
        async for records in load_all_records(collection, follow=True, where=where):
            yield await run_stage(workload_of(records), _export_lines, collection, records)


async def load_record(collection: Collection, document_id: bytes) -> StoredRecord:
    """Read a live document's record with its body, or refuse with `document_not_found`."""
    found = await collection.find([document_id], bodies=True)
    if document_id not in found or not found[document_id].is_live(now_ms()):
        raise no_such_document(document_id)
    return found[document_id]


async def load_all_records(
    collection: Collection, *, follow: bool = False, where: Where | None = None
) -> AsyncGenerator[list[StoredRecord]]:
    """Yield every live record that passes `where`, with its body, in lists that fit in memory."""
    async for shard, records in collection.scan(follow=follow):
        for part in split_by_size(await select(live_records(records), where)):
            yield await shard.with_bodies(part)


def no_such_document(document_id: bytes) -> Problem:
    return Problem("document_not_found", f"There is no document with the id {document_id.decode()[:200]!r}.")


@contextlib.contextmanager
def failing_if_replaced(name: str) -> Iterator[None]:
    """Wrap long work that cannot simply start again when the collection is rebuilt or deleted under it."""
    try:
        yield
    except StaleCollection:
        raise Problem("collection_changed", f"The collection {name!r} was rebuilt or deleted. Start again.") from None


def _restore(collection: Collection, records: list[StoredRecord]) -> list[Document]:
    """Turn records back into documents, in the form in which they can be sent again."""
    if collection.can_recover_contents:
        contents = [collection.measure.restore(content) for content in collection.contents(records)]
    else:
        contents = [{"sketch": sketch} for sketch in encode_sketches(collection, records)]
    now = now_ms()
    documents = []
    for record, content in zip(records, contents, strict=True):
        document = {"id": record.id.decode(), **content, "metadata": render_metadata(record.metadata)}
        if record.expires_ms:
            document["ttl_seconds"] = max(1, record.expires_ms - now) / 1000
        documents.append(document)
    return documents


def _export_lines(collection: Collection, records: list[StoredRecord]) -> bytes:
    documents = _restore(collection, records)
    if collection.settings.ttl_seconds:
        # A document from before the collection had a lifetime must not take that on when it is imported.
        for document in documents:
            document.setdefault("ttl_seconds", MAX_TTL_SECONDS)
    return b"".join([orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE) for document in documents])


async def _live_records_from(
    collection: Collection, start: _Position, expected_count: int
) -> AsyncGenerator[tuple[_Position, StoredRecord | None]]:
    async for index, records in _scan_from(collection, start, max(expected_count, _LEAST_RECORDS_FETCHED)):
        for record in live_records(records):
            yield _Position(index, record.number), record


async def _selected_records_from(
    collection: Collection, start: _Position, where: Where | None, id_prefix: bytes
) -> AsyncGenerator[tuple[_Position, StoredRecord | None]]:
    """Yield the live records that pass. Once one page has tested enough, end with the next position and no record."""
    examined = examined_bytes = 0
    async for index, records in _scan_from(collection, start, BLOCK_SIZE):
        if examined >= MAX_EXAMINED or examined_bytes > MAX_LOADED_BYTES:
            yield _Position(index, records[0].number), None
            return
        examined += max(len(records), _LEAST_RECORDS_FETCHED)  # a read that finds few records takes time too
        examined_bytes += sum([len(record.metadata) for record in records])
        with_prefix = [record for record in live_records(records) if record.id.startswith(id_prefix)]
        for record in await select(with_prefix, where):
            yield _Position(index, record.number), record


async def _scan_from(
    collection: Collection, start: _Position, step: int
) -> AsyncGenerator[tuple[int, list[StoredRecord]]]:
    """Yield the records from a position on, some at a time and with the index of their shard."""
    for index in range(start.shard, len(collection.shards)):
        first_number = start.number if index == start.shard else 0
        async for records in collection.shards[index].scan(first_number, step=step):
            yield index, records


def _parse_cursor(collection: Collection, cursor: str | None) -> _Position:
    if not cursor:
        return _Position(0, 0)
    parts = _CURSOR.fullmatch(cursor)
    if not parts:
        raise InputError("invalid_request", "The cursor is not one that `next_cursor` gave.")
    if parts["generation"] != collection.generation.id:
        raise InputError("collection_changed", "The collection was rebuilt since this cursor was given. Start again.")
    return _Position(int(parts["shard"]), int(parts["number"]))
