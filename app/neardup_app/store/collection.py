"""An open collection: one generation's settings, recipe and shards."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import cached_property

import numpy as np

from neardup.kernels.arrays import U64
from neardup.kernels.hashing import hash_strings
from neardup.lsh.banding import KEY_BITS
from neardup.lsh.planner import Plan
from neardup.measures.recipe import Signed
from neardup.text.boilerplate import Boilerplate
from neardup_app.store.collection_record import Generation, recipe_for
from neardup_app.store.index.prefilter import Prefilters
from neardup_app.store.records import RecordLayout, StoredRecord
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState, new_token
from neardup_app.threads import gather_all

BOILERPLATE_FIELD = b"boilerplate"
_CATCH_UP_ROUNDS = 8


class Collection:
    def __init__(
        self,
        redis: Redis,
        prefilters: Prefilters,
        name: str,
        generation: Generation,
        boilerplate: U64,
        is_switching: Callable[[], Awaitable[bool]],
        created_at: float = 0,
    ) -> None:
        self.created_at = created_at
        self.redis, self.name, self.generation, self.settings = redis, name, generation, generation.settings
        self.recipe = recipe_for(self.settings, Boilerplate(boilerplate) if len(boilerplate) else None)
        self._plan = Plan(self.settings.bands, self.settings.rows)
        sketch_bytes = self.recipe.hashes * self.recipe.width
        self.layout = RecordLayout(
            1 + self.settings.bands, sketch_bytes, self.settings.store_text, self.settings.passages
        )
        self.shards = [Shard(redis, tag, self.layout, prefilters, is_switching) for tag in generation.tags]
        self.may_expire = False
        """Whether this process has listed the collection among those that the janitor sweeps."""

    @cached_property
    def write_lock(self) -> asyncio.Lock:
        """Writers of one process take turns, which spares them conflicts and lets waiting writes share a commit."""
        return asyncio.Lock()

    async def create_shards(self) -> None:
        async def create(shard: Shard) -> None:
            state = ShardState(new_token())
            await self.redis.run(scripts.CREATE_SHARD, shard.keys[:2], (state.encode(), state.version))
            if self.recipe.boilerplate and shard is self.shards[0]:
                shingles = self.recipe.boilerplate.shingles.tobytes()
                await self.redis.call("HSET", shard.keys.pages, BOILERPLATE_FIELD, shingles)
            await self.redis.replicate(shard.keys.barrier)

        await gather_all(map(create, self.shards))

    def expected_recall(self, threshold: float) -> float:
        return round(self._plan.chance(threshold), 6)

    def partition(self, ids: Sequence[bytes]) -> dict[Shard, list[int]]:
        """The positions in `ids` that belong to each shard."""
        if len(self.shards) == 1:
            return {self.shards[0]: list(range(len(ids)))} if ids else {}
        owners = (hash_strings(ids) >> np.uint64(KEY_BITS)) % np.uint64(len(self.shards))
        return {self.shards[owner]: np.flatnonzero(owners == owner).tolist() for owner in np.unique(owners).tolist()}

    async def find(self, ids: Sequence[bytes], *, bodies: bool = False) -> dict[bytes, StoredRecord]:
        """The records of those ids that are stored, expired or not."""

        async def find_in(shard: Shard, positions: list[int]) -> dict[bytes, StoredRecord]:
            while True:
                found = await shard.find([ids[position] for position in positions])
                version = shard.state.version
                records = await shard.with_bodies(list(found.values())) if bodies else list(found.values())
                if len(records) == len(found) or (await shard.refresh()).version == version:
                    return {record.id: record for record in records}

        parts = await gather_all(find_in(*share) for share in self.partition(ids).items())
        return {key: record for part in parts for key, record in part.items()}

    def signed(self, records: Sequence[StoredRecord]) -> Signed:
        """Stored documents as queries. Their bodies have been read."""
        sets = self.recipe.shingle(self.layout.contents(records)).sets if self.layout.stores_content else None
        return Signed(self.layout.band_keys(records), self.layout.sketches(records), sets)

    async def count(self, now_ms: int) -> int:
        return sum(await gather_all(shard.count(now_ms) for shard in self.shards))

    async def scan(self, *, follow: bool = False) -> AsyncIterator[tuple[Shard, list[StoredRecord]]]:
        """Every record. One that is replaced meanwhile moves to its shard's end, where only `follow` looks for it."""
        for shard in self.shards:
            start = 0
            for _ in range(_CATCH_UP_ROUNDS if follow else 1):
                stop = (await shard.refresh()).next_number
                if stop == start:
                    break
                async for records in shard.scan(start, stop):
                    yield shard, records
                start = stop
