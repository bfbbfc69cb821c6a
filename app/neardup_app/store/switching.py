"""Leave in a cluster's shards the signs by which a switch or a deletion is known, should the catalog forget it.

A sign precedes every write that depends on it, in the same shard. So no failover keeps the write and loses the sign.
"""

import contextlib

from neardup_app.store import generations
from neardup_app.store.collection import Collection
from neardup_app.store.collection_record import Generation
from neardup_app.store.redis.connection import Redis
from neardup_app.store.state import NO_WATCHER, StaleCollection
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import gather_all


async def mark_filled(redis: Redis, target: Generation) -> None:
    """Note in each shard of a rebuild's target that all replicas have the whole copy, and that writers may come."""
    await gather_all(redis.call("HSET", generations.filled_key(tag), "filled", 1) for tag in target.tags)


async def unmark_filled(redis: Redis, target: Generation) -> None:
    await gather_all(redis.call("UNLINK", generations.filled_key(tag)) for tag in target.tags)


async def must_finish(redis: Redis, source: Generation, target: Generation) -> bool:
    """Tell whether an interrupted switch must be finished, because writers may have gone on to `target`.

    If it was given up instead, and writers went back to `source`, they have unsealed it.
    """
    if not await redis.is_cluster():
        return False
    if not any(await gather_all(redis.call("EXISTS", generations.filled_key(tag)) for tag in target.tags)):
        return False
    states = await generations.read_states(redis, source.tags)
    return all(state is None or (state.sealed and state.watcher == target.watcher) for state in states)


async def seal_deleted(collection: Collection) -> None:
    """Seal the shards of a deleted collection that cannot be dropped yet, so that its users read the record again."""

    async def seal(transaction: Transaction) -> None:
        await transaction.set_rebuild_flags(NO_WATCHER, sealed=True)

    for shard in collection.shards:
        with contextlib.suppress(StaleCollection):
            await transact(shard, seal, despite_seal=True)
