"""Keep a summary as parts that merge. Each worker adds its own parts, so none waits for or overwrites another."""

import time
from collections.abc import Callable

import zstandard

from neardup_app.store.collection import Collection
from neardup_app.store.redis import scripts
from neardup_app.store.state import new_token
from neardup_app.threads import in_thread

MAX_PARTS = 6
_TIME_BYTES = 8

Merge = Callable[[list[bytes]], bytes]
"""Makes one part out of some, which it gets oldest first."""


def compress(content: bytes) -> bytes:
    return zstandard.compress(content, 1)


class Parts:
    """One summary, as a hash of zstd frames. A part's name is its time and a random token, so names sort by age."""

    def __init__(self, collection: Collection, redis_key: bytes, merge: Merge) -> None:
        self._redis = collection.redis
        self._redis_key = redis_key
        self._script_keys = (collection.shards[0].keys.pages, redis_key)
        self._merge = merge
        self._count = 0

    async def add(self, frame: bytes) -> None:
        self._count = await self._store(time.time_ns().to_bytes(_TIME_BYTES, "big"), frame, replacing=[])

    async def merge_if_many(self) -> None:
        """Replace the parts by one, if `add` found that there are many."""
        if self._count <= MAX_PARTS:
            return
        frames = await self._frames_by_name()
        if frames:
            names = list(frames)
            merged = await in_thread(self._merge, list(frames.values()))
            await self._store(names[0][:_TIME_BYTES], merged, replacing=names)

    async def read(self) -> list[bytes]:
        """Return all the parts, oldest first."""
        frames = await self._frames_by_name()
        return list(frames.values())

    async def _store(self, packed_time: bytes, frame: bytes, replacing: list[bytes]) -> int:
        """Store a part, and return how many there then are."""
        arguments = (packed_time + new_token(), frame, *replacing)
        return int(await self._redis.run(scripts.ADD_PART, self._script_keys, arguments))

    async def _frames_by_name(self) -> dict[bytes, bytes]:
        frames = await self._redis.hash_items(self._redis_key)
        return dict(sorted(frames.items()))
