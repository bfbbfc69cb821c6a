"""Find, create and delete collections by name.

Swapping a collection record is the one atomic step that creates a collection, deletes it, or switches it to a new
generation. A record that this release does not understand is refused with `unsupported_format`, and never changed.
"""

import contextlib
import secrets
import time
from collections.abc import Awaitable, Callable
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from neardup.errors import InputError
from neardup.kernels.arrays import U64
from neardup.settings.models import CollectionSettings
from neardup_app import optional_kernels
from neardup_app.errors import Problem
from neardup_app.store import creations, decisions, generations, keys, switching
from neardup_app.store.census import Census, RecordSummary
from neardup_app.store.collection import BOILERPLATE_FIELD, Collection
from neardup_app.store.collection_record import CollectionRecord, Generation, Rebuild
from neardup_app.store.compatibility import decode_record
from neardup_app.store.conversion import Conversion
from neardup_app.store.creations import Creation
from neardup_app.store.index.mirrors import Mirrors
from neardup_app.store.index.prefilter import Prefilters
from neardup_app.store.keys import ShardKeys
from neardup_app.store.recovery import RecordChange, Recovery
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.shard import Shard, Surroundings
from neardup_app.store.state import StaleCollection
from neardup_app.store.topology import Topology

Result = TypeVar("Result")

SWITCH_SECONDS = 10
"""A rebuild that has kept writers waiting this long is taken for dead, and given up by the next of them."""
ORPHAN_SECONDS = 60
"""A generation that no record names is kept this long, because its maker may be about to name it."""
NO_BOILERPLATE: U64 = np.empty(0, np.uint64)


class Catalog:
    """The collections in one Redis, and a cache of those that this process has open."""

    def __init__(self, redis: Redis, prefilters: Prefilters, mirror_bytes: int = 0, keeps_format: bool = False) -> None:
        self.redis = redis
        self.prefilters = prefilters
        self.mirrors: Mirrors[Shard] = Mirrors(mirror_bytes)
        self.conversion = Conversion(redis, self.update, keeps_format)
        self._cache: dict[str, Collection] = {}
        self._doubted: set[str] = set()
        """Cached collections whose records have not been read since a failover. They keep their prefilters."""
        self._census = Census(redis)
        self._recovery = Recovery(redis, self.update, self._doubt_cache)

    # Reading

    async def using(self, name: str, work: Callable[[Collection], Awaitable[Result]]) -> Result:
        """Run `work` on a collection as this process remembers it, and again if that turns out to be out of date.

        A generation's settings never change, so the record need not be read for each request. An `InputError` is
        checked too, because it may come from the settings of a generation that has been replaced.
        """
        if time.monotonic() >= self._recovery.next_look:  # checked here too, to spare a query the call
            await self._recovery.look_if_due()
        collection = self._cache.get(name)
        if collection is None or name in self._doubted:
            collection = await self.open(name)
        has_tried_repair = False
        while True:
            try:
                return await work(collection)
            except InputError:
                latest = await self.open(name)
                if latest is collection:
                    raise
            except StaleCollection:
                latest = await self.open(name)
                if latest is collection:
                    if has_tried_repair or not await self.redis.is_cluster():
                        raise _shard_missing(name) from None
                    has_tried_repair = True
                    await self._recovery.settle(await self._recovery.look(), name)
            collection = latest

    async def open(self, name: str) -> Collection:
        """Read a collection's record, and return the collection: the same object for as long as its generation."""
        record = await self.record(name)
        if record is None:
            self._evict(name)
            detail = f"There is no collection {name!r}. Create it with PUT, or by storing a document in it."
            raise Problem("collection_not_found", detail)
        if not self._is_cached(name, record.current):
            await optional_kernels.load_for(record.current.settings)
            boilerplate = await self._read_boilerplate(record.current)
            if not self._is_cached(name, record.current):  # another task may have opened it during the read
                self._evict(name)
                self._cache[name] = self._make_collection(name, record.current, boilerplate, record.created_at)
        self._doubted.discard(name)
        return self._cache[name]

    async def record(self, name: str) -> CollectionRecord | None:
        """Return a collection's record, or None. A deletion that was begun, by whomever, is finished first."""
        await self._recovery.look_if_due()
        record = await self._read_record(name)
        while record and record.deleted:
            await self._clear_deleted(name, record)
            record = await self.update(name, partial(_remove_if_equal, record))
        return record

    async def names(self) -> list[str]:
        """Return the names of all collections in order, unreadable ones included."""
        await self._recovery.look_if_due()
        return sorted(name.decode() for name in await self.redis.call("HKEYS", keys.COLLECTIONS))

    # Changing

    async def create(self, name: str, settings: CollectionSettings) -> bool:
        """Create a collection. Return False if the name is taken."""
        self.conversion.check_settings(name, settings)
        topology = await self._recovery.look()  # the name may belong to a collection that a failover has just hidden
        collection = await self.new_generation(name, settings)
        generation = collection.generation
        new_record = CollectionRecord(created_at=time.time(), current=generation)
        standing_record = await self.update(name, lambda existing: existing or new_record)
        # If the swap's reply was lost, others may have changed the new record before it was read again.
        if standing_record and standing_record.current.id == generation.id:
            if topology.is_cluster:
                creation = Creation.on(topology, name, new_record)
                await creations.note(self.redis, creation)
                await creations.confirm(self.redis, topology, [creation])
            return True
        await self.drop(generation.id, generation.tags)
        return False

    async def delete(self, name: str) -> bool:
        """Delete a collection. Return False if there is none."""
        await self._recovery.look()
        marked_record = await self.update(name, _mark_deleted)
        self._evict(name)
        await self.record(name)  # which finishes the deletion
        return marked_record is not None

    async def update(self, name: str, change: RecordChange) -> CollectionRecord | None:
        """Apply `change` to a record by compare-and-swap, and return the result. `change` may be called again."""
        stored = await self.redis.call("HGET", keys.COLLECTIONS, name) or b""
        while True:
            old_record = self._decode(name, stored)
            new_record = change(old_record)
            if new_record == old_record:
                return new_record
            wanted = new_record.encode() if new_record else b""
            stored = await self.redis.run(scripts.SWAP_RECORD, [keys.COLLECTIONS], (name, stored, wanted))
            if stored == wanted:
                await self.redis.replicate(keys.CATALOG_BARRIER)
                return new_record

    # Generations and rebuilds

    async def new_generation(
        self, name: str, settings: CollectionSettings, boilerplate: U64 = NO_BOILERPLATE, job: str | None = None
    ) -> Collection:
        """Make empty shards that no record names yet. They are listed first, so that a crash cannot leak them."""
        await optional_kernels.load_for(settings)
        generation_id = secrets.token_hex(8)
        generation = Generation(
            id=generation_id,
            tags=keys.spread_tags(generation_id, settings.shards),
            settings=settings,
            boilerplate_shingles=len(boilerplate),
            job=job,
        )
        await generations.add_to_list(self.redis, generation)
        collection = self._make_collection(name, generation, boilerplate)
        await collection.create_shards()
        return collection

    def preview(self, name: str, settings: CollectionSettings) -> Collection:
        """Return a collection with no shards, to check documents against before the real one is made."""
        return self._make_collection(name, Generation(id="", tags=[], settings=settings), NO_BOILERPLATE)

    async def drop(self, generation_id: str, tags: list[str]) -> None:
        """Delete a generation with all its documents."""
        await generations.drop(self.redis, generation_id, tags)

    async def give_up_rebuild(self, name: str, target: Generation) -> CollectionRecord | None:
        """Make sure that `target` never becomes current, unless it may have been. Return the record that tells which.

        A failover of the catalog can undo a switch after writers have gone on to `target`. It is then made again.
        """
        record = await self._read_record(name)
        rebuild = record.rebuild if record else None
        is_switching = rebuild is not None and rebuild.target == target and rebuild.switching_since is not None
        if record and is_switching and await switching.must_finish(self.redis, record.current, target):
            await switching.mark_filled(self.redis, target)
            await self.update(name, partial(_finish_switch, record.rebuild))
        given_up = Rebuild(target=target, given_up=True)
        return await self.update(name, partial(_replace_rebuild, target, given_up))

    async def forget_rebuild(self, name: str, target: Generation) -> None:
        """Take the rebuild into `target` out of the record, once what it left behind has been cleared away."""
        await self.update(name, partial(_replace_rebuild, target, None))

    # For the janitor

    async def note_expiring(self, collection: Collection) -> None:
        """List a collection among those that a worker of release 1 sweeps for expired documents, if it can."""
        if not collection.may_expire:
            if collection.format == 1:
                await self.redis.call("HSET", keys.EXPIRING, collection.generation.id, collection.name)
            collection.may_expire = True

    async def collect_garbage(self) -> dict[str, RecordSummary]:
        """Drop the generations and decisions that no record owns, and return a summary of each readable one by name.

        Cached collections that are no longer current or readable are evicted too.
        """
        topology = await self._recovery.look()
        await self._recovery.settle(topology)
        # The list is read before the records, so that a generation which gets its record in between counts as named.
        listings = await generations.read_list(self.redis)
        summaries, unreadable_records = await self._census.take()

        for name, collection in list(self._cache.items()):
            if name not in summaries or summaries[name].generation_ids[0] != collection.generation.id:
                self._evict(name)
        await self._restore_lost_conversions()
        named_ids = {generation_id for summary in summaries.values() for generation_id in summary.generation_ids}
        orphans = generations.find_orphans(listings, named_ids, unreadable_records)
        orphans = [orphan for orphan in orphans if orphan.created_at < time.time() - ORPHAN_SECONDS]
        # A replica of the catalog that is behind may still name them.
        if orphans and await topology.is_confirmed([keys.CATALOG_BARRIER]):
            for orphan in orphans:
                await self.drop(orphan.id, orphan.tags)
        await self._drop_orphaned_decisions(summaries)
        return summaries

    async def _drop_orphaned_decisions(self, summaries: dict[str, RecordSummary]) -> None:
        """Drop the decisions of collections that release 1 deleted, and those that arrived during a deletion."""
        async for owner, name in decisions.owners(self.redis):
            if name in summaries and decisions.owner_of(name, summaries[name].created_at) == owner:
                continue
            with contextlib.suppress(Problem):  # a record that cannot be read may be the owner
                record = await self._read_record(name)  # it may be newer than the summaries
                if record is None or decisions.owner_of(name, record.created_at) != owner:
                    await decisions.drop(self.redis, owner)

    async def _restore_lost_conversions(self) -> None:
        """Mark records again whose shards are converted. A cluster's failover can lose the one and keep the other."""
        if not await self.redis.is_cluster():
            return
        for collection in list(self._cache.values()):
            if any(shard.state.format == 2 for shard in collection.shards) and collection.generation.format == 1:
                with contextlib.suppress(StaleCollection):
                    await self.conversion.mark(collection.name, collection.generation)

    async def _clear_deleted(self, name: str, record: CollectionRecord) -> None:
        """Drop a deleted collection's shards. While a failover could undo the deletion, leave them to the janitor."""
        topology = await Topology.read(self.redis)
        if topology.is_cluster and await self._read_record(name) != record:
            return  # a failover came before the topology was read, or another worker has finished
        await decisions.drop(self.redis, decisions.owner_of(name, record.created_at))
        if await topology.is_confirmed([keys.CATALOG_BARRIER]):
            for generation in record.generations:
                await self.drop(generation.id, generation.tags)
        else:
            await optional_kernels.load_for(record.current.settings)
            await switching.seal_deleted(self._make_collection(name, record.current, NO_BOILERPLATE))

    async def _read_record(self, name: str) -> CollectionRecord | None:
        return self._decode(name, await self.redis.call("HGET", keys.COLLECTIONS, name))

    def _decode(self, name: str, stored: bytes | None) -> CollectionRecord | None:
        """Decode a record, if there is one. A collection that is refused here is not served from the cache either."""
        if not stored:
            return None
        try:
            return decode_record(name, stored)
        except Problem:
            self._evict(name)
            raise

    async def _read_boilerplate(self, generation: Generation) -> U64:
        if not generation.boilerplate_shingles:
            return NO_BOILERPLATE
        first_shard = ShardKeys.of(generation.tags[0])
        stored = await self.redis.call("HGET", first_shard.pages, BOILERPLATE_FIELD)
        return np.frombuffer(stored or b"", np.uint64).copy()

    def _make_collection(
        self, name: str, generation: Generation, boilerplate: U64, created_at: float = 0
    ) -> Collection:
        is_switching = partial(self._is_switching, name, generation.id)
        generation = generation.model_copy(update={"settings": _shared(generation.settings.model_dump_json())})
        announce_format_2 = partial(self.conversion.announce, name, generation)
        surroundings = Surroundings(self.prefilters, self.mirrors, is_switching, announce_format_2)
        return Collection(self.redis, surroundings, name, generation, boilerplate, created_at)

    async def _is_switching(self, name: str, generation_id: str) -> bool:
        """Tell whether a rebuild is switching away from a generation. Raise `StaleCollection` if it is not current."""
        record = await self.record(name)
        if record and record.rebuild and _has_stalled(record.rebuild):
            record = await self.give_up_rebuild(name, record.rebuild.target)
        if record is None or record.current.id != generation_id:
            raise StaleCollection
        return record.rebuild is not None and record.rebuild.switching_since is not None

    def _is_cached(self, name: str, generation: Generation) -> bool:
        return name in self._cache and self._cache[name].generation.id == generation.id

    def _doubt_cache(self) -> None:
        self._doubted = set(self._cache)

    def _evict(self, name: str) -> None:
        """Forget a cached collection, and free its prefilters and mirrors."""
        collection = self._cache.pop(name, None)
        if collection:
            for shard in collection.shards:
                self.prefilters.forget(shard)
                self.mirrors.forget(shard)


@lru_cache(maxsize=256)
def _shared(settings_json: str) -> CollectionSettings:
    """Return one object for equal settings, which would otherwise be much of what a cached collection weighs."""
    return CollectionSettings.model_validate_json(settings_json)


def _has_stalled(rebuild: Rebuild) -> bool:
    return rebuild.switching_since is not None and rebuild.switching_since < time.time() - SWITCH_SECONDS


def _mark_deleted(record: CollectionRecord | None) -> CollectionRecord | None:
    if record is None:
        return None
    return record.model_copy(update={"deleted": True})


def _finish_switch(rebuild: Rebuild | None, record: CollectionRecord | None) -> CollectionRecord | None:
    """Switch to a rebuild's target if the record still announces that. Writers may have converted it meanwhile."""
    if rebuild and record and record.rebuild == rebuild and not record.deleted:
        return record.model_copy(update={"current": rebuild.target, "rebuild": None})
    return record


def _remove_if_equal(unwanted: CollectionRecord, record: CollectionRecord | None) -> CollectionRecord | None:
    return None if record == unwanted else record


def _replace_rebuild(
    target: Generation, replacement: Rebuild | None, record: CollectionRecord | None
) -> CollectionRecord | None:
    """Replace a record's rebuild, but only if it is the one into `target`."""
    if record and record.rebuild and record.rebuild.target == target:
        return record.model_copy(update={"rebuild": replacement})
    return record


def _shard_missing(name: str) -> Problem:
    return Problem(
        "shard_missing",
        f"A shard of {name!r} is not in Redis, which has lost or evicted data. "
        "Restore it, or delete and import the collection.",
    )
