"""The collections by name. Swapping a collection's record is the one step that creates, deletes or switches it."""

import secrets
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

import numpy as np
import orjson

from neardup.errors import InputError
from neardup.kernels.arrays import U64
from neardup_app.errors import Problem
from neardup_app.store import keys
from neardup_app.store.collection import BOILERPLATE_FIELD, Collection
from neardup_app.store.collection_record import FORMAT, CollectionRecord, CollectionSettings, Generation, Rebuild
from neardup_app.store.index.prefilter import Prefilters
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.state import StaleCollection
from neardup_app.threads import gather_all

Result = TypeVar("Result")

SWITCH_SECONDS = 10
"""A rebuild that has kept writers waiting this long is taken for dead, and given up by the next of them."""
ORPHAN_SECONDS = 60
NO_BOILERPLATE: U64 = np.empty(0, np.uint64)


class Catalog:
    def __init__(self, redis: Redis, prefilters: Prefilters) -> None:
        self.redis, self.prefilters = redis, prefilters
        self._open: dict[str, Collection] = {}

    async def using(self, name: str, work: Callable[[Collection], Awaitable[Result]]) -> Result:
        """Run `work` on a collection as this process remembers it, and again if that turns out to be out of date."""
        collection = self._open.get(name) or await self.open(name)
        while True:
            try:
                return await work(collection)
            except (StaleCollection, InputError) as error:
                stale, collection = collection, await self.open(name)
                if collection is not stale:
                    continue
                if isinstance(error, InputError):
                    raise
                detail = f"A shard of {name!r} is not in Redis, which has lost or evicted data."
                raise Problem("shard_missing", f"{detail} Restore it, or delete and import the collection.") from None

    async def open(self, name: str) -> Collection:
        """The collection as it is now."""
        record = await self.record(name)
        if record is None:
            self._close(name)
            detail = f"There is no collection {name!r}. Create it with PUT, or by storing a document in it."
            raise Problem("collection_not_found", detail)
        generation, boilerplate = record.current, NO_BOILERPLATE
        if not self._is_open(name, generation):
            if generation.boilerplate_shingles:
                stored = await self.redis.call("HGET", ShardKeys.of(generation.tags[0]).pages, BOILERPLATE_FIELD)
                boilerplate = np.frombuffer(stored or b"", np.uint64).copy()
            if not self._is_open(name, generation):
                self._close(name)
                self._open[name] = self._handle(name, generation, boilerplate, record.created_at)
        return self._open[name]

    async def record(self, name: str) -> CollectionRecord | None:
        """A deletion that was begun, by whomever, is finished first."""
        record = _decode(name, await self.redis.call("HGET", keys.COLLECTIONS, name))
        while record and record.deleted:
            for generation in (record.current, *([record.rebuild.target] if record.rebuild else [])):
                await self.drop(generation.id, generation.tags)
            record = await self.update(name, partial(_unless, record))
        return record

    async def names(self) -> list[str]:
        return sorted(name.decode() for name in await self.redis.call("HKEYS", keys.COLLECTIONS))

    async def create(self, name: str, settings: CollectionSettings) -> bool:
        """False if the name is taken."""
        generation = (await self.new_generation(name, settings)).generation
        record = CollectionRecord(created_at=time.time(), current=generation)
        stands = await self.update(name, lambda existing: existing or record)
        if stands != record:
            await self.drop(generation.id, generation.tags)
        return stands == record

    async def delete(self, name: str) -> bool:
        existed = await self.update(name, lambda record: record and record.model_copy(update={"deleted": True}))
        self._close(name)
        await self.record(name)
        return existed is not None

    async def update(
        self, name: str, change: Callable[[CollectionRecord | None], CollectionRecord | None]
    ) -> CollectionRecord | None:
        """Apply `change` to the record atomically, and return the result. None stands for no record."""
        stored = await self.redis.call("HGET", keys.COLLECTIONS, name) or b""
        while (record := change(_decode(name, stored))) != _decode(name, stored):
            wanted = record.model_dump_json().encode() if record else b""
            stored = await self.redis.run(scripts.SWAP_RECORD, [keys.COLLECTIONS], (name, stored, wanted))
            if stored == wanted:
                await self.redis.replicate(keys.CATALOG_BARRIER)
                break
        return record

    async def new_generation(
        self, name: str, settings: CollectionSettings, boilerplate: U64 = NO_BOILERPLATE, job: str | None = None
    ) -> Collection:
        """Empty shards that no record names yet. They are listed first, so that a crash cannot leak them."""
        key = secrets.token_hex(8)
        tags = keys.spread_tags(key, settings.shards)
        generation = Generation(id=key, tags=tags, settings=settings, boilerplate_shingles=len(boilerplate), job=job)
        listing = orjson.dumps({"format": FORMAT, "tags": tags, "created_at": time.time()})
        await self.redis.call("HSET", keys.GENERATIONS, key, listing)
        collection = self._handle(name, generation, boilerplate)
        await collection.create_shards()
        return collection

    def preview(self, name: str, settings: CollectionSettings) -> Collection:
        """A collection with no shards, to check documents against before the real one is made."""
        return self._handle(name, Generation(id="", tags=[], settings=settings), NO_BOILERPLATE)

    async def drop(self, generation: str, tags: list[str]) -> None:
        await gather_all(self.redis.call("UNLINK", *ShardKeys.of(tag)) for tag in tags)
        await self.redis.call("HDEL", keys.EXPIRING, generation)
        await self.redis.call("HDEL", keys.GENERATIONS, generation)

    async def give_up_rebuild(self, name: str, target: Generation) -> CollectionRecord | None:
        """Make sure that a generation never becomes current, unless it already has."""
        return await self.update(name, partial(_with_rebuild, target, Rebuild(target=target, given_up=True)))

    async def forget_rebuild(self, name: str, target: Generation) -> None:
        await self.update(name, partial(_with_rebuild, target, None))

    async def note_expiring(self, collection: Collection) -> None:
        if not collection.may_expire:
            await self.redis.call("HSET", keys.EXPIRING, collection.generation.id, collection.name)
            collection.may_expire = True

    async def expiring(self) -> set[str]:
        """The names of the collections that have held a document with an expiry."""
        return {name.decode() for name in await self.redis.call("HVALS", keys.EXPIRING)}

    async def collect_garbage(self) -> dict[str, CollectionRecord]:
        """Drop the generations that a crash left without a record, and return the records in this format."""
        listed = await self.redis.hash_items(keys.GENERATIONS)
        stored = await self.redis.hash_items(keys.COLLECTIONS)
        readable = {name.decode(): raw for name, raw in stored.items() if orjson.loads(raw)["format"] == FORMAT}
        records = {name: CollectionRecord.model_validate_json(raw) for name, raw in readable.items()}
        for name, collection in list(self._open.items()):
            if name not in records or records[name].current.id != collection.generation.id:
                self._close(name)
        if len(records) == len(stored):  # a record that cannot be read may name any generation
            used = {record.current.id for record in records.values()}
            used |= {record.rebuild.target.id for record in records.values() if record.rebuild}
            for key, listing in ((key.decode(), orjson.loads(raw)) for key, raw in listed.items()):
                is_old = listing["format"] == FORMAT and listing["created_at"] < time.time() - ORPHAN_SECONDS
                if is_old and key not in used:
                    await self.drop(key, listing["tags"])
        return records

    def _handle(self, name: str, generation: Generation, boilerplate: U64, created_at: float = 0) -> Collection:
        is_switching = partial(self._is_switching, name, generation.id)
        return Collection(self.redis, self.prefilters, name, generation, boilerplate, is_switching, created_at)

    async def _is_switching(self, name: str, generation: str) -> bool:
        record = await self.record(name)
        if record and record.rebuild and (record.rebuild.switching_since or time.time()) < time.time() - SWITCH_SECONDS:
            record = await self.give_up_rebuild(name, record.rebuild.target)
        if record is None or record.current.id != generation:
            raise StaleCollection
        return bool(record.rebuild and record.rebuild.switching_since)

    def _is_open(self, name: str, generation: Generation) -> bool:
        return name in self._open and self._open[name].generation.id == generation.id

    def _close(self, name: str) -> None:
        if collection := self._open.pop(name, None):
            for shard in collection.shards:
                self.prefilters.forget(shard)


def _unless(unwanted: CollectionRecord, record: CollectionRecord | None) -> CollectionRecord | None:
    return None if record == unwanted else record


def _with_rebuild(target: Generation, new: Rebuild | None, record: CollectionRecord | None) -> CollectionRecord | None:
    is_it = record and record.rebuild and record.rebuild.target == target
    return record.model_copy(update={"rebuild": new}) if record and is_it else record


def _decode(name: str, stored: bytes | None) -> CollectionRecord | None:
    if not stored:
        return None
    if (found := orjson.loads(stored)["format"]) != FORMAT:
        detail = f"The collection {name!r} is stored in format {found}, and this release knows format {FORMAT}."
        raise Problem("unsupported_format", f"{detail} It has not been touched. Upgrade neardup.")
    return CollectionRecord.model_validate_json(stored)
