"""List every generation that has shards, so that those which a crash leaves behind can be found and dropped.

A generation is listed before its first shard is made, and stays listed until its last shard is gone.
"""

import time
from collections.abc import Iterable
from typing import NamedTuple

import orjson

from neardup_app.store import keys
from neardup_app.store.collection_record import FORMAT, CollectionRecord, Generation
from neardup_app.store.compatibility import format_of
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis.connection import Redis
from neardup_app.threads import gather_all


class ListedGeneration(NamedTuple):
    id: str
    tags: list[str]
    created_at: float


async def add_to_list(redis: Redis, generation: Generation) -> None:
    listing = orjson.dumps({"format": FORMAT, "tags": generation.tags, "created_at": time.time()})
    await redis.call("HSET", keys.GENERATIONS, generation.id, listing)


async def read_list(redis: Redis) -> list[ListedGeneration]:
    """Return the listed generations, but for those of another format, which are not this release's to drop."""
    listed = []
    for generation_id, stored in (await redis.hash_items(keys.GENERATIONS)).items():
        listing = orjson.loads(stored)
        if listing["format"] == FORMAT:
            listed.append(ListedGeneration(generation_id.decode(), listing["tags"], listing["created_at"]))
    return listed


async def drop(redis: Redis, generation_id: str, tags: list[str]) -> None:
    """Delete a generation's shards, and then take it off the lists. This is safe to repeat."""
    await gather_all(redis.call("UNLINK", *ShardKeys.of(tag)) for tag in tags)
    await redis.call("HDEL", keys.EXPIRING, generation_id)
    await redis.call("HDEL", keys.GENERATIONS, generation_id)


def named_by(record: CollectionRecord) -> list[Generation]:
    """Return a collection's current generation, and the target of its rebuild if it has one."""
    if record.rebuild:
        return [record.current, record.rebuild.target]
    return [record.current]


def find_orphans(
    listed: list[ListedGeneration], records: Iterable[CollectionRecord], unreadable_records: list[bytes]
) -> list[ListedGeneration]:
    """Return the listed generations that no collection record names, nor can name.

    A record in another format may name any generation, in any way. One in this format with an unknown setting names
    generations by their ids, but perhaps in an unknown field, so it keeps each one whose id occurs anywhere in it.
    """
    if any(format_of(stored) != FORMAT for stored in unreadable_records):
        return []
    named_ids = {generation.id for record in records for generation in named_by(record)}
    orphans = []
    for generation in listed:
        if generation.id in named_ids:
            continue
        if not any(generation.id.encode() in stored for stored in unreadable_records):
            orphans.append(generation)
    return orphans
