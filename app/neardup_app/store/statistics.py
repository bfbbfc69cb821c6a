"""A collection's statistics in Redis. Each worker adds parts that merge, so none waits for or overwrites another."""

import time
from collections.abc import Awaitable, Callable, Sequence

import numpy as np
import zstandard

from neardup_app.errors import Problem
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.redis import scripts
from neardup_app.store.redis.edits import MAX_ARGUMENTS
from neardup_app.store.shard import Shard
from neardup_app.store.state import new_token
from neardup_app.threads import HEAVY, gather_all, offload

MAX_PARTS = 6
MEMORY_SAMPLES = 10_000

Merge = Callable[[list[bytes]], bytes]


class Parts:
    """One summary, as compressed parts named by their time. When there are many, a writer merges them into one."""

    def __init__(self, collection: Collection, key: bytes, merge: Merge) -> None:
        self._redis, self._keys, self._merge = collection.redis, (collection.shards[0].keys.pages, key), merge

    async def add(self, part: bytes, if_refused: Callable[[], Awaitable[None]]) -> None:
        name = time.time_ns().to_bytes(8, "big") + new_token()
        packed = await offload(len(part), zstandard.compress, part, 1)
        try:
            count = await self._redis.run(scripts.ADD_PART, self._keys, (name, packed))
        except Problem:
            await if_refused()
            raise
        if count > MAX_PARTS:
            names, merged = await self._read()
            packed = await offload(len(merged), zstandard.compress, merged, 1)
            if names:
                await self._redis.run(scripts.ADD_PART, self._keys, (names[0][:8] + new_token(), packed, *names))

    async def read(self) -> bytes:
        return (await self._read())[1]

    async def _read(self) -> tuple[list[bytes], bytes]:
        stored = await self._redis.hash_items(self._keys[1])
        names = sorted(stored)
        return names, await offload(HEAVY, lambda: self._merge([zstandard.decompress(stored[name]) for name in names]))


async def add_offered(collection: Collection, digests: Sequence[bytes]) -> None:
    keys = collection.shards[0].keys
    for start in range(0, len(digests), MAX_ARGUMENTS):
        part = digests[start : start + MAX_ARGUMENTS]
        await collection.redis.run(scripts.ADD_OFFERED, (keys.pages, keys.offered), part)


async def count_offered(collection: Collection) -> int:
    return int(await collection.redis.call("PFCOUNT", collection.shards[0].keys.offered))


async def copy_offered(source: Collection, target: Collection) -> None:
    if registers := await source.redis.call("GET", source.shards[0].keys.offered):
        await target.redis.call("SET", target.shards[0].keys.offered, registers)


async def memory_usage(shard: Shard) -> tuple[int, bool]:
    """Redis's own figure for a shard, and whether it looked at every field rather than at a sample."""
    sizes = await gather_all(shard.redis.call("MEMORY", "USAGE", key, "SAMPLES", MEMORY_SAMPLES) for key in shard.keys)
    state = await shard.refresh()
    return sum(size or 0 for size in sizes), max(state.documents, state.pages) <= MEMORY_SAMPLES


async def largest_crowds(shard: Shard, limit: int) -> list[tuple[int, int, StoredRecord]]:
    """The key, the size and the newest document of the shard's most crowded buckets."""
    fields = await shard.redis.call("ZREVRANGE", shard.keys.crowds, 0, limit - 1)
    keys = np.array([int.from_bytes(field, "little") for field in fields], np.uint64)
    numbers, spans = await shard.buckets(keys, 1)
    newest = {
        int(key): (size, int(numbers[end - 1]))
        for key, (start, end, size) in zip(keys, spans.tolist(), strict=True)
        if end > start
    }
    records = {record.number: record for record in await shard.fetch([number for _, number in newest.values()])}
    return [(key, size, records[number]) for key, (size, number) in newest.items() if number in records]
