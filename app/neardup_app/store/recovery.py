"""Notice a cluster's failovers, and put back what they took from new collections. See `creations.py`."""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import compress

from neardup_app.errors import Problem
from neardup_app.store import creations, generations
from neardup_app.store.collection import create_empty_shard
from neardup_app.store.collection_record import CollectionRecord
from neardup_app.store.creations import Creation
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis.connection import Redis
from neardup_app.store.topology import Topology

RecordChange = Callable[[CollectionRecord | None], CollectionRecord | None]
"""A function from a collection record to what it should become. None stands for no record."""

LOOK_SECONDS = 1.0
"""How often a busy process looks for a failover. An election takes longer than this."""


class Recovery:
    def __init__(
        self,
        redis: Redis,
        update_record: Callable[[str, RecordChange], Awaitable[CollectionRecord | None]],
        doubt_cache: Callable[[], None],
    ) -> None:
        self._redis = redis
        self._update_record = update_record
        self._doubt_cache = doubt_cache
        self._repaired_terms: frozenset[str] = frozenset()
        self._lock = asyncio.Lock()
        self.next_look = 0.0
        """When `look_if_due` next has work, by the monotonic clock. On a single primary that is never."""

    async def look_if_due(self) -> None:
        """Repair after any new failover. If Redis is away, go on: the caller may need only the nodes that are there."""
        if time.monotonic() < self.next_look:
            return
        if not await self._redis.is_cluster():
            self.next_look = math.inf
            return
        async with self._lock:
            if time.monotonic() >= self.next_look:
                with contextlib.suppress(Problem):
                    await self.look()
                self.next_look = time.monotonic() + LOOK_SECONDS

    async def look(self) -> Topology:
        """Repair after any failover that is new to this process, and return the topology."""
        topology = await Topology.read(self._redis)
        if topology.terms != self._repaired_terms:
            for creation in await creations.read_all(self._redis):
                await self._repair(creation, topology)
            # A shard may have come back without the seal or the deletion that told this process to leave it.
            self._doubt_cache()
            self._repaired_terms = topology.terms
        return topology

    async def settle(self, topology: Topology, name: str | None = None) -> None:
        """Repair the noted collections, or those of one name, and forget the notes that all replicas have outgrown."""
        if not topology.is_cluster:
            return
        noted = [creation for creation in await creations.read_all(self._redis) if name in (None, creation.name)]
        await creations.confirm(self._redis, topology, [await self._repair(creation, topology) for creation in noted])

    async def _repair(self, creation: Creation, topology: Topology) -> Creation:
        """Put back what a replaced primary had not confirmed. Return the note as it stands afterwards."""
        await asyncio.sleep(0)  # there are many while a replica stays down
        generation = creation.record.current
        present_terms = Creation.on(topology, creation.name, creation.record).terms
        terms = [noted and present for noted, present in zip(creation.terms, present_terms, strict=True)]
        if terms == creation.terms:
            return creation
        record_is_at_risk, *shard_is_at_risk = (old != new for old, new in zip(creation.terms, terms, strict=True))

        lost_record = None
        if record_is_at_risk:
            await generations.add_to_list(self._redis, generation)
            states = [state for state in await generations.read_states(self._redis, generation.tags) if state]
            if states and not any(state.sealed for state in states):  # a deleted one has no shards, or sealed ones
                lost_record = creation.record
        try:
            record = await self._update_record(creation.name, partial(_restore, lost_record))
        except Problem as problem:
            if problem.code != "unsupported_format":
                raise
            return creation

        if record and not record.deleted and record.current.id == generation.id:
            for tag in compress(generation.tags, shard_is_at_risk):
                shard_keys = ShardKeys.of(tag)
                # A shard that has left a trace had been replicated, and was then evicted or deleted.
                traces = (shard_keys.pages, shard_keys.history, shard_keys.documents, shard_keys.blocks)
                if not await self._redis.call("EXISTS", *traces):
                    await create_empty_shard(self._redis, shard_keys)
        repaired = creation._replace(terms=terms)
        await creations.note(self._redis, repaired)
        return repaired


def _restore(noted: CollectionRecord | None, standing: CollectionRecord | None) -> CollectionRecord | None:
    """Put a noted record back. An older one in its place is of a collection whose deletion was lost along with it."""
    if noted and (standing is None or standing.created_at < noted.created_at):
        return noted
    return standing
