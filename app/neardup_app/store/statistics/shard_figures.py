"""Read a shard's use of memory and its most crowded buckets."""

from typing import Literal, NamedTuple

import numpy as np

from neardup_app.store.records import StoredRecord, id_keys
from neardup_app.store.shard import Shard
from neardup_app.threads import gather_all

MEMORY_SAMPLES = 10_000

KeyKind = Literal["same_text", "band", "passage", "id"]


class MemoryUsage(NamedTuple):
    bytes: int
    is_exact: bool
    """Whether Redis looked at every field, rather than at a sample."""


class CrowdedBucket(NamedTuple):
    size: int
    kind: KeyKind
    newest: StoredRecord


async def memory_usage(shard: Shard) -> MemoryUsage:
    sizes = await gather_all(shard.redis.call("MEMORY", "USAGE", key, "SAMPLES", MEMORY_SAMPLES) for key in shard.keys)
    state = await shard.refresh()
    return MemoryUsage(sum(size or 0 for size in sizes), is_exact=max(state.documents, state.pages) <= MEMORY_SAMPLES)


async def most_crowded_buckets(shard: Shard, limit: int) -> list[CrowdedBucket]:
    fields = await shard.redis.call("ZREVRANGE", shard.keys.crowds, 0, limit - 1)
    keys = [int.from_bytes(field, "little") for field in fields]
    buckets = await shard.buckets(np.array(keys, np.uint64), cap=1)
    sizes, newest_numbers = {}, {}
    for key, (start, end, size) in zip(keys, buckets.spans.tolist(), strict=True):
        if end > start:
            sizes[key] = size
            newest_numbers[key] = int(buckets.numbers[end - 1])
    records = {record.number: record for record in await shard.fetch_by_number(list(newest_numbers.values()))}
    return [
        CrowdedBucket(sizes[key], _kind_of_key(shard, key, records[number]), records[number])
        for key, number in newest_numbers.items()
        if number in records
    ]


def _kind_of_key(shard: Shard, key: int, member: StoredRecord) -> KeyKind:
    """Tell what an index key stands for, from a document that is indexed under it."""
    digest, *band_keys = shard.layout.band_keys([member])[0].tolist()
    if key == id_keys([member.id])[0]:
        return "id"
    if key == digest:
        return "same_text"
    return "band" if key in band_keys else "passage"
