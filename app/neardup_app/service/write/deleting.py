"""Delete documents, by id or because they have expired."""

import time
from collections.abc import Sequence

from neardup.documents import parse_id
from neardup.errors import InputError
from neardup_app import metrics
from neardup_app.service.context import Context
from neardup_app.service.write.batch_size import batch_size, removable_at_once
from neardup_app.store.collection import Collection
from neardup_app.store.records import live_records, now_ms
from neardup_app.store.shard import Shard
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import Workload, gather_all, run_stage


async def delete(context: Context, name: str, given_ids: Sequence[object]) -> int:
    """Delete documents, and return how many of them were stored."""
    most = context.config.max_delete_ids
    if len(given_ids) > most:
        raise InputError("too_large", f"There are {len(given_ids):,} ids, and the limit is {most:,}.")

    def parse_ids() -> list[bytes]:
        return [parse_id(given, context.limits) for given in given_ids]

    ids = await run_stage(Workload(entries=len(given_ids)), parse_ids)
    deleted: set[bytes] = set()  # it outlasts a rebuild, which makes `delete_all` start again

    async def delete_all(collection: Collection) -> None:
        step = batch_size(collection).documents
        for start in range(0, len(ids), step):
            async with collection.write_lock:
                await remove(collection, ids[start : start + step], deleted)
        if not ids:
            await collection.confirm_current()

    await context.catalog.using(name, delete_all)
    metrics.documents.labels("deleted").inc(len(deleted))
    return len(deleted)


async def remove(collection: Collection, ids: Sequence[bytes], removed: set[bytes]) -> None:
    """Remove documents from their shards, and add the ids of those that had not expired to `removed`."""

    async def remove_from(shard: Shard, shard_ids: list[bytes]) -> None:
        async def remove_some(transaction: Transaction) -> int:
            """Return how many are left for another commit."""
            found = list((await shard.find(shard_ids)).values())
            records = removable_at_once(collection, found)
            await transaction.write([], records)
            removed.update(record.id for record in live_records(records))
            return len(found) - len(records)

        left = len(shard_ids)
        while left:
            left = await transact(shard, remove_some)
        await collection.redis.replicate(shard.keys.barrier)

    await gather_all(
        remove_from(shard, [ids[position] for position in positions])
        for shard, positions in collection.partition(ids).items()
    )


async def remove_expired(collection: Collection, seconds: float) -> bool:
    """Remove the documents that had expired when the call began, one commit at a time.

    Return False if it stopped early, after the commit in which `seconds` ran out.
    """

    async def remove_some(transaction: Transaction) -> None:
        expired = await transaction.shard.expired(now_ms(), batch_size(collection).documents)
        records = removable_at_once(collection, expired)
        await transaction.write([], records)
        metrics.documents.labels("expired").inc(len(records))

    began = now_ms()
    deadline = time.monotonic() + seconds
    for shard in collection.shards:
        while await shard.expired(began, 1):
            async with collection.write_lock:
                await transact(shard, remove_some)
            if time.monotonic() >= deadline:
                return False
    return True
