"""An open collection: the settings, the measure and the shards of one generation."""

import asyncio
import json
from collections.abc import AsyncIterator, Sequence
from functools import cached_property

import numpy as np
import orjson

from neardup.kernels.arrays import U64
from neardup.kernels.hashing import hash_strings
from neardup.lsh.banding import KEY_BITS, Signed, key_count, sign
from neardup.measures.protocol import Features
from neardup.rules.facts import Facts
from neardup.rules.rules import Labels
from neardup.settings.building import measure_for, rules_for
from neardup.text.boilerplate import Boilerplate
from neardup_app.store.collection_record import Generation, added_settings
from neardup_app.store.keys import ShardKeys
from neardup_app.store.records import RecordLayout, StoredRecord
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.shard import Shard, Surroundings
from neardup_app.store.state import ShardState, new_token
from neardup_app.threads import gather_all

BOILERPLATE_FIELD = b"boilerplate"
_CATCH_UP_ROUNDS = 8


class Collection:
    def __init__(
        self,
        redis: Redis,
        surroundings: Surroundings,
        name: str,
        generation: Generation,
        boilerplate: U64,
        created_at: float = 0,
    ) -> None:
        self.redis = redis
        self.name = name
        self.created_at = created_at
        self.generation = generation
        self.settings = settings = generation.settings
        self.plan = settings.plan
        self.boilerplate = Boilerplate(boilerplate) if len(boilerplate) else None
        self.measure = measure_for(settings, self.boilerplate)
        self.rules = rules_for(settings, self.measure)
        self.has_rules = bool(self.rules)
        self.layout = RecordLayout(
            key_count=key_count(self.measure, self.plan),
            sketch_bytes=self.measure.sketch_bytes,
            stores_content=settings.store_text,
            has_fingerprints=settings.passages,
        )
        self.shards = [Shard(redis, tag, self.layout, surroundings) for tag in generation.tags]
        self.may_expire = False
        """Whether this process has listed the collection among those that the janitor sweeps."""

    @cached_property
    def write_lock(self) -> asyncio.Lock:
        """The writers of one process take turns. That spares them conflicts, and lets waiting writes share a commit."""
        return asyncio.Lock()

    @cached_property
    def added_settings(self) -> bytes:
        """The settings in use that format 1 does not have, in one fixed spelling. It is empty if there are none."""
        added = added_settings(self.settings)
        if "boilerplate_text" in added:
            added["boilerplate_text"] = sorted(set(added["boilerplate_text"]))
        return orjson.dumps(added, option=orjson.OPT_SORT_KEYS) if added else b""

    @property
    def format(self) -> int:
        """The stored format, as far as this process has seen the shards."""
        return max([self.generation.format, *(shard.state.format for shard in self.shards)])

    @property
    def can_recover_contents(self) -> bool:
        return self.layout.stores_content or self.measure.sketch_is_content

    def expected_recall(self, threshold: float) -> float:
        """Return the chance that a pair exactly at `threshold` becomes a candidate pair."""
        return round(self.plan.chance(self.measure.collision_chance(threshold)), 6)

    def sign(self, contents: Sequence[bytes], labels: Sequence[Labels] = ()) -> Signed:
        """Sign some contents. If the collection has rules, it needs the `labels` of each."""
        if not self.has_rules:
            return sign(contents, self.measure, self.plan)
        assert len(labels) == len(contents)
        return sign(contents, self.measure, self.plan, self.rules.facts(labels, contents))

    def labels(self, metadata: bytes) -> Labels:
        """Read what the rules need from metadata as it is stored. Raise `InputError` if it has no usable scope."""
        if not self.rules.scope and not self.rules.must_agree:
            return ()
        return self.rules.labels(json.loads(metadata or b"{}"))  # orjson would round a whole number beyond 64 bits

    def stored_labels(self, records: Sequence[StoredRecord]) -> list[Labels]:
        by_metadata = {metadata: self.labels(metadata) for metadata in {record.metadata for record in records}}
        return [by_metadata[record.metadata] for record in records]

    def facts(self, records: Sequence[StoredRecord]) -> Facts | None:
        """Compute all that the rules know of records whose bodies have been read."""
        if not self.has_rules:
            return None
        contents = self.layout.contents(records) if self.rules.same_numbers else None
        return self.rules.facts(self.stored_labels(records), contents)

    def to_screen(self, records: Sequence[StoredRecord]) -> Signed:
        """Return what is known of records without their bodies: keys, sketches and the facts in their metadata."""
        hashes = self.layout.unpack_hashes(records)
        if not self.has_rules:
            return hashes
        return hashes._replace(facts=self.rules.facts(self.stored_labels(records), None))

    def as_comparable(self, signed: Signed) -> Signed:
        """Drop the features of new documents if stored ones have none, so that all scores are estimates alike."""
        return signed if self.layout.stores_content else signed.without_features()

    def contents(self, records: Sequence[StoredRecord]) -> list[bytes]:
        """Recover the contents of records whose bodies have been read. It needs `can_recover_contents`."""
        if self.measure.sketch_is_content:
            return [record.sketch for record in records]
        return self.layout.contents(records)

    def features(self, records: Sequence[StoredRecord]) -> Features:
        """Compute the features of records whose bodies have been read."""
        return self.measure.features(self.layout.contents(records))

    def signed(self, records: Sequence[StoredRecord]) -> Signed:
        """Turn records whose bodies have been read into queries."""
        features = self.features(records) if self.layout.stores_content else None
        return self.layout.unpack_hashes(records)._replace(features=features, facts=self.facts(records))

    def partition(self, ids: Sequence[bytes]) -> dict[Shard, list[int]]:
        """Group the positions in `ids` by the shard that each id belongs to."""
        if len(self.shards) == 1:
            return {self.shards[0]: list(range(len(ids)))} if ids else {}
        # The low bits of the hash are the id's index key, so the high bits choose the shard.
        owners = (hash_strings(ids) >> np.uint64(KEY_BITS)) % np.uint64(len(self.shards))
        return {self.shards[owner]: np.flatnonzero(owners == owner).tolist() for owner in np.unique(owners).tolist()}

    async def create_shards(self) -> None:
        await gather_all(self._create_shard(shard) for shard in self.shards)

    async def find(self, ids: Sequence[bytes], *, bodies: bool = False) -> dict[bytes, StoredRecord]:
        """Look up the records of those ids that are stored, expired or not."""
        found = await gather_all(
            _find_in_shard(shard, [ids[position] for position in positions], bodies)
            for shard, positions in self.partition(ids).items()
        )
        return {record.id: record for records in found for record in records}

    async def count(self, now_ms: int) -> int:
        """Count the documents that have not expired."""
        return sum(await gather_all(shard.count(now_ms) for shard in self.shards))

    async def confirm_current(self) -> None:
        """Raise `StaleCollection` if the collection was deleted or rebuilt, for a request that reads nothing else."""
        await gather_all(shard.refresh() for shard in self.shards)

    async def scan(self, *, follow: bool = False) -> AsyncIterator[tuple[Shard, list[StoredRecord]]]:
        """Yield every record, some at a time.

        A document that is replaced during the scan moves to the end of its shard. Only `follow` looks for it there.
        """
        for shard in self.shards:
            start = 0
            for _ in range(_CATCH_UP_ROUNDS if follow else 1):
                stop = (await shard.refresh()).next_number
                if stop == start:
                    break
                async for records in shard.scan(start, stop):
                    yield shard, records
                start = stop

    async def _create_shard(self, shard: Shard) -> None:
        await create_empty_shard(self.redis, shard.keys)
        if self.boilerplate and shard is self.shards[0]:
            await self.redis.call("HSET", shard.keys.pages, BOILERPLATE_FIELD, self.boilerplate.shingles.tobytes())
        await self.redis.replicate(shard.keys.barrier)


async def create_empty_shard(redis: Redis, shard_keys: ShardKeys) -> None:
    """Create a shard, unless it exists."""
    state = ShardState(new_token())
    await redis.run(scripts.CREATE_SHARD, (shard_keys.pages, shard_keys.history), (state.encode(), state.version))


async def _find_in_shard(shard: Shard, ids: list[bytes], with_bodies: bool) -> list[StoredRecord]:
    while True:
        version = shard.state.version
        records = list((await shard.find(ids)).values())
        if not with_bodies:
            return records
        whole = await shard.with_bodies(records)
        # If a body has gone and the shard has changed, its document was replaced between the two reads.
        if len(whole) == len(records) or (await shard.refresh()).version == version:
            return whole
