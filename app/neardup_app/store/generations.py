"""List every generation that has shards, so that those which a crash leaves behind can be found and dropped.

A generation is listed before its first shard is made, and stays listed until its last shard is gone.
"""

import contextlib
import time
from typing import NamedTuple

import orjson

from neardup_app.store import creations, keys
from neardup_app.store.collection_record import FORMATS, Generation
from neardup_app.store.compatibility import format_of
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis.connection import Redis
from neardup_app.store.redis.scanning import scan_hash
from neardup_app.store.state import STATE_FIELDS, ShardState
from neardup_app.store.topology import Topology
from neardup_app.threads import gather_all


class ListedGeneration(NamedTuple):
    id: str
    tags: list[str]
    created_at: float


async def add_to_list(redis: Redis, generation: Generation) -> None:
    listing = orjson.dumps({"format": generation.format, "tags": generation.tags, "created_at": time.time()})
    await redis.call("HSETNX", keys.GENERATIONS, generation.id, listing)


async def read_list(redis: Redis) -> dict[bytes, bytes]:
    """Return the stored listing of each generation, by its id."""
    listings: dict[bytes, bytes] = {}
    async for items in scan_hash(redis, keys.GENERATIONS):
        listings.update(items)
    return listings


async def drop(redis: Redis, generation_id: str, tags: list[str]) -> None:
    """Delete a generation's shards, and then take it off the lists. This is safe to repeat.

    While a failover could bring a shard back, the generation stays listed, and the janitor drops it again.
    """
    topology = await Topology.read(redis)
    await gather_all(redis.call("UNLINK", *ShardKeys.of(tag), filled_key(tag)) for tag in tags)
    await redis.call("HDEL", keys.EXPIRING, generation_id)
    if topology.is_cluster:
        await creations.forget(redis, generation_id)
    if await topology.is_confirmed(barriers(tags)):
        await redis.call("HDEL", keys.GENERATIONS, generation_id)


async def read_states(redis: Redis, tags: list[str]) -> list[ShardState | None]:
    """Return the state of each shard, or None for one that is gone."""
    replies = await gather_all(redis.call("HMGET", ShardKeys.of(tag).pages, *STATE_FIELDS) for tag in tags)
    return [ShardState.decode(first or second) if first or second else None for first, second in replies]


def barriers(tags: list[str]) -> list[bytes]:
    return [ShardKeys.of(tag).barrier for tag in tags]


def filled_key(tag: str) -> bytes:
    """Name the Redis key that marks a shard as the target of a switch. See `switching.py`."""
    return f"neardup:{{{tag}}}:filled".encode()


def find_orphans(
    listings: dict[bytes, bytes], named_ids: set[str], unreadable_records: list[bytes]
) -> list[ListedGeneration]:
    """Return the listed generations that no collection record names, nor can name.

    A damaged record, or one in an unknown format, may name any generation. One with an unknown setting names
    generations by their ids, but perhaps in an unknown field, so it keeps each one whose id occurs anywhere in it.
    """
    if any(format_of(stored) not in FORMATS for stored in unreadable_records):
        return []
    orphans = []
    for generation_id, stored_listing in listings.items():
        if generation_id.decode() in named_ids or any(generation_id in stored for stored in unreadable_records):
            continue
        # A listing that is damaged, or of an unknown format, is not this release's to drop.
        if format_of(stored_listing) in FORMATS:
            listing = orjson.loads(stored_listing)
            with contextlib.suppress(KeyError):
                orphans.append(ListedGeneration(generation_id.decode(), listing["tags"], listing["created_at"]))
    return orphans
