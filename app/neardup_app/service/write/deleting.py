"""Delete documents, by id, by their metadata, or because they have expired."""

import time
from collections.abc import Sequence

from neardup.documents import parse_id
from neardup.errors import InputError
from neardup.metadata.conditions import Among
from neardup.metadata.where import Where, load_metadata
from neardup_app import metrics
from neardup_app.service.context import Context
from neardup_app.service.selecting import first_type_slip, select
from neardup_app.service.write.batch_size import batch_size, removable_at_once
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, live_records, now_ms
from neardup_app.store.shard import Shard
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import Workload, gather_all, in_thread, run_stage


async def delete(context: Context, name: str, given_ids: Sequence[object], where: Where | None = None) -> int:
    """Delete the documents with some ids, or those of them that pass `where`. Return how many were deleted."""
    if where is not None and not where:
        raise _selects_everything()
    most = context.config.max_delete_ids
    if len(given_ids) > most:
        raise InputError("too_large", f"There are {len(given_ids):,} ids, and the limit is {most:,}.")

    def parse_ids() -> list[bytes]:
        return [parse_id(given, context.limits) for given in given_ids]

    ids = await run_stage(Workload(entries=len(given_ids)), parse_ids)
    deleted: set[bytes] = set()  # it outlasts a rebuild, which makes `delete_all` start again

    async def delete_all(collection: Collection) -> None:
        step = batch_size(collection).documents
        if where and where.exclusion_checks and not deleted:
            for start in range(0, len(ids), step):
                found = await collection.find(ids[start : start + step])
                await _refuse_mistyped_exclusion(list(found.values()), where)
        for start in range(0, len(ids), step):
            async with collection.write_lock:
                await remove(collection, ids[start : start + step], deleted, where)
        if not ids:
            await collection.confirm_current()

    await context.catalog.using(name, delete_all)
    metrics.documents.labels("deleted").inc(len(deleted))
    return len(deleted)


async def delete_where(context: Context, name: str, where: Where) -> int:
    """Delete all the documents that pass `where`, a commit at a time, and count them."""
    if where.is_vacuous:
        raise _selects_everything()
    count = 0  # it outlasts a rebuild, which makes `delete_all` start again

    async def delete_some(collection: Collection, ids: list[bytes]) -> None:
        nonlocal count
        deleted: set[bytes] = set()
        try:
            async with collection.write_lock:
                await remove(collection, ids, deleted, where)
        finally:
            count += len(deleted)
            metrics.documents.labels("deleted").inc(len(deleted))

    async def delete_all(collection: Collection) -> None:
        if not count:
            await _refuse_idle_exclusion(collection, where)
        if where.exclusion_checks and not count:
            async for _, records in collection.scan():
                await _refuse_mistyped_exclusion(records, where)
        step = batch_size(collection).documents
        waiting: list[bytes] = []
        async for _, records in collection.scan(follow=True):
            waiting += [record.id for record in await select(live_records(records), where)]
            while len(waiting) >= step:
                await delete_some(collection, waiting[:step])
                del waiting[:step]
        if waiting:
            await delete_some(collection, waiting)

    await context.catalog.using(name, delete_all)
    return count


def _selects_everything() -> InputError:
    detail = "where: It is empty, or has an empty `$nin`, and so would delete everything."
    return InputError("invalid_where", f"{detail} Give a condition, or delete the collection.")


async def _refuse_idle_exclusion(collection: Collection, where: Where) -> None:
    """Refuse a `where` that all documents pass, if a `$ne` or `$nin` in it could never have spared one."""
    idle = where.exclusions
    if not idle:
        return
    has_documents = False
    async for _, records in collection.scan():
        live = live_records(records)
        has_documents |= bool(live)
        idle = await in_thread(_comparable_with_none, idle, live)
        if not idle or len(await select(live, where)) < len(live):
            return
    if has_documents:
        types = " or ".join(sorted(idle[0].types))
        detail = f"No document has {types} in the field {idle[0].path!r}, and this `where` would delete them all."
        cure = "Correct the name or the type, or say with `$exists` that the field may be missing."
        raise InputError("missing_field", f"{detail} {cure}")


async def _refuse_mistyped_exclusion(records: list[StoredRecord], where: Where) -> None:
    """Refuse to delete a document that a `$ne` or `$nin` would spare but for a type, as "2024" is not 2024."""
    doomed = await select(live_records(records), where)
    if slip := await in_thread(first_type_slip, where.exclusion_checks, doomed):
        cure = "To spare it, give both forms in `$nin`. To delete it, ask for its value first, without `$ne` or `$nin`."
        raise InputError("invalid_where", f"where: {slip} So it would be deleted. {cure}")


def _comparable_with_none(exclusions: list[Among], records: list[StoredRecord]) -> list[Among]:
    for record in records:
        if not exclusions:
            break
        metadata = load_metadata(record.metadata)
        exclusions = [each for each in exclusions if not each.is_comparable(metadata)]
    return exclusions


async def remove(collection: Collection, ids: Sequence[bytes], removed: set[bytes], where: Where | None = None) -> None:
    """Remove documents from their shards, and add the ids of those that had not expired to `removed`.

    `where` is tested within each transaction, so a document that has been changed to fail it stays.
    """

    async def remove_from(shard: Shard, shard_ids: list[bytes]) -> None:
        async def remove_some(transaction: Transaction) -> int:
            """Return how many are left for another commit."""
            found = await select(list((await shard.find(shard_ids)).values()), where)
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
