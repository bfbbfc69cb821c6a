"""Read, list, export and delete stored documents."""

import contextlib
import re
from collections.abc import AsyncGenerator, Iterator, Sequence
from typing import Any

import orjson

from neardup.errors import InputError
from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.service.context import Context, now_ms
from neardup_app.service.requests import MAX_TTL_SECONDS
from neardup_app.service.search.querying import no_such_document
from neardup_app.service.write.preparing import batch_limits
from neardup_app.service.write.validation import Document, id_bytes, restore
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import MAX_LOADED_BYTES, Shard, split_by_size
from neardup_app.store.state import StaleCollection
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import gather_all, offload


async def get(context: Context, name: str, key: str) -> Document:
    async def read(collection: Collection) -> Document:
        record = await stored(collection, id_bytes(key, context.config.max_id_bytes))
        return (await offload(record.content_length, _restore, collection, [record]))[0]

    return await context.catalog.using(name, read)


async def stored(collection: Collection, key: bytes) -> StoredRecord:
    """A live document's record, with its body."""
    record = (await collection.find([key], bodies=True)).get(key)
    if record is None or not record.is_live(now_ms()):
        raise no_such_document(key)
    return record


async def page(context: Context, name: str, cursor: str | None, limit: int) -> dict[str, Any]:
    """A page ends early once it holds `MAX_LOADED_BYTES` of text."""

    async def read(collection: Collection) -> dict[str, Any]:
        first_shard, start = _parse_cursor(collection, cursor)
        records: list[StoredRecord] = []
        size, next_cursor = 0, None
        async with contextlib.aclosing(_live_records(collection, first_shard, start, limit + 1)) as following:
            async for index, record in following:
                if len(records) == limit or size > MAX_LOADED_BYTES:
                    next_cursor = f"{collection.generation.id}.{index}.{record.number}"
                    break
                records += await collection.shards[index].with_bodies([record])
                size += record.content_length
        return {"documents": await offload(size, _restore, collection, records), "next_cursor": next_cursor}

    return await context.catalog.using(name, read)


async def export(context: Context, name: str) -> AsyncGenerator[bytes]:
    collection = await context.catalog.open(name)

    # A document from before the collection had a lifetime must not take that on when it is imported.
    lasting = {"ttl_seconds": MAX_TTL_SECONDS} if collection.settings.ttl_seconds else {}

    def render(records: list[StoredRecord]) -> bytes:
        lines = (
            document if "ttl_seconds" in document else document | lasting for document in _restore(collection, records)
        )
        return b"".join([orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE) for line in lines])

    with unchanged(name):
        async for records in whole_records(collection, follow=True):
            yield await offload(sum([record.content_length + 256 for record in records]), render, records)


async def whole_records(collection: Collection, *, follow: bool = False) -> AsyncGenerator[list[StoredRecord]]:
    """Every live record with its body, in batches that fit in memory."""
    async for shard, records in collection.scan(follow=follow):
        now = now_ms()
        for wave in split_by_size([record for record in records if record.is_live(now)]):
            yield await shard.with_bodies(wave)


@contextlib.contextmanager
def unchanged(name: str) -> Iterator[None]:
    """Around long work that cannot simply start again on another generation."""
    try:
        yield
    except StaleCollection:
        raise Problem("collection_changed", f"The collection {name!r} was rebuilt or deleted. Start again.") from None


async def delete(context: Context, name: str, ids: Sequence[object]) -> int:
    """Returns how many of the ids were stored."""
    if len(ids) > context.config.max_delete_ids:
        raise InputError(
            "too_large", f"There are {len(ids):,} ids, and the limit is {context.config.max_delete_ids:,}."
        )
    keys = await offload(32 * len(ids), lambda: [id_bytes(key, context.config.max_id_bytes) for key in ids])
    deleted: set[bytes] = set()

    async def delete_all(collection: Collection) -> None:
        step = batch_limits(collection)[0]
        for start in range(0, len(keys), step):
            async with collection.write_lock:
                await remove(collection, keys[start : start + step], deleted)
        if not keys:
            await collection.count(now_ms())

    await context.catalog.using(name, delete_all)
    metrics.documents.labels("deleted").inc(len(deleted))
    return len(deleted)


async def remove(collection: Collection, ids: Sequence[bytes], removed: set[bytes]) -> None:
    """Delete some documents, and add the ids of those that were live to `removed`."""

    async def remove_from(shard: Shard, positions: list[int]) -> None:
        async def attempt(transaction: Transaction) -> bool:
            found = list((await shard.find([ids[position] for position in positions])).values())
            records = one_commit(collection, found)
            await transaction.write([], records)
            removed.update([record.id for record in records if record.is_live(now_ms())])
            return len(records) == len(found)

        while not await transact(shard, attempt):
            pass
        await collection.redis.replicate(shard.keys.barrier)

    await gather_all(remove_from(*share) for share in collection.partition(ids).items())


def one_commit(collection: Collection, records: list[StoredRecord]) -> Sequence[StoredRecord]:
    """As many of the first records as one commit may remove. With passages the work grows with their length."""
    count, size = batch_limits(collection)
    return next(split_by_size(records[:count], size), ()) if collection.settings.passages else records[:count]


def _restore(collection: Collection, records: list[StoredRecord]) -> list[Document]:
    contents = collection.layout.contents(records) if collection.layout.stores_content else [None] * len(records)
    now = now_ms()
    return [restore(collection, record, content, now) for record, content in zip(records, contents, strict=True)]


async def _live_records(
    collection: Collection, first: int, start: int, step: int
) -> AsyncGenerator[tuple[int, StoredRecord]]:
    for index in range(first, len(collection.shards)):
        async for records in collection.shards[index].scan(start if index == first else 0, step=max(step, 128)):
            for record in records:
                if record.is_live(now_ms()):
                    yield index, record


def _parse_cursor(collection: Collection, cursor: str | None) -> tuple[int, int]:
    if not cursor:
        return 0, 0
    if not (parts := re.fullmatch(r"([0-9a-f]{16})\.([0-9]{1,3})\.([0-9]{1,10})", cursor)):
        raise InputError("invalid_request", "The cursor is not one that `next_cursor` gave.")
    if parts[1] != collection.generation.id:
        raise InputError("collection_changed", "The collection was rebuilt since this cursor was given. Start again.")
    return int(parts[2]), int(parts[3])
