"""Verify that a shard's documents, index and counts agree, in memory that does not grow with the shard."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import zstandard

from neardup_app.store.collection import BOILERPLATE_FIELD, Collection
from neardup_app.store.index import pages
from neardup_app.store.index.overflow import OverflowBuckets
from neardup_app.store.index.pages import CROWDED, Entries
from neardup_app.store.records import MAX_INLINE_BODY, StoredRecord, number_fields
from neardup_app.store.shard import BLOCK, UNCAPPED, Shard, split_by_size
from neardup_app.store.state import FIELD, ShardState
from neardup_app.threads import HEAVY, offload

_PAGES_AT_ONCE = 4096
_OWN_FIELDS = (FIELD, b"fence", b"lease", BOILERPLATE_FIELD)


class ChangedMeanwhile(Exception):
    """The shard was written to during the audit, so that no verdict can be given."""


async def audit_shard(collection: Collection, shard: Shard) -> list[str]:
    """One sentence for each fault."""
    audit = _Audit(collection, shard, await shard.refresh())
    await audit.documents()
    await audit.index()
    if (await shard.refresh()).version != audit.state.version:
        raise ChangedMeanwhile
    return audit.faults


class _Audit:
    def __init__(self, collection: Collection, shard: Shard, state: ShardState) -> None:
        self.collection, self.shard, self.state = collection, shard, state
        self.faults: list[str] = []
        self._balance = self._entry_balance = 0
        """Over what documents claim less what the index holds: a sum of entry hashes, and a count."""

    async def documents(self) -> None:
        shard, keys, call = self.shard, self.shard.keys, self.shard.redis.call
        blocks: Counter[int] = Counter()
        expiring = apart = 0
        async for batch in shard.scan():
            blocks.update(record.number // BLOCK for record in batch)
            expiring += await self._expiry(batch)
            await self._ids(batch)
            for wave in split_by_size(batch):
                whole = await shard.with_bodies(wave)
                self._expect("documents with their text", len(whole), len(wave))
                apart += sum(len(record.body) > MAX_INLINE_BODY for record in whole)
                self._weigh(shard.layout.entries(whole), 1)
                await offload(HEAVY, self._contents, whole)
        self._expect("documents in counted blocks", blocks.total(), self.state.documents)
        self._expect("document records", await call("HLEN", keys.documents), self.state.documents)
        self._expect("long bodies", await call("HLEN", keys.bodies), apart)
        self._expect("expiry entries", await call("ZCARD", keys.expiry), expiring)
        self._expect("blocks", await call("ZCARD", keys.blocks), len(blocks))
        for block, count in blocks.items():
            self._expect(f"the count of block {block}", float(await call("ZSCORE", keys.blocks, block) or 0), count)

    async def index(self) -> None:
        shard, keys, call = self.shard, self.shard.keys, self.shard.redis.call
        fields = entries = crowds = 0
        for start in range(0, self.state.pages, _PAGES_AT_ONCE):
            numbers = np.arange(start, min(self.state.pages, start + _PAGES_AT_ONCE))
            stored = (await shard.read_pages(numbers))[1]
            if any(len(page) % 8 for page in stored if page):
                self.faults.append(f"A page among {start} to {numbers[-1]} is cut short.")
                continue
            joined = pages.join_pages(stored)
            found, homes = pages.entries_of(joined, numbers), np.repeat(numbers, joined.sizes())
            self._expect("entries on the wrong page", (pages.addresses(found.keys, self.state.pages) != homes).sum(), 0)
            unsorted = (joined.values[1:] < joined.values[:-1]) & (homes[1:] == homes[:-1])
            self._expect("entries out of order", unsorted.sum(), 0)
            marks = found.numbers == CROWDED
            self._weigh(Entries(found.keys[~marks], found.numbers[~marks]), -1)
            fields += sum(map(bool, stored)) + await self._crowds(found.keys[marks].tolist())
            entries, crowds = entries + len(marks), crowds + int(marks.sum())
        fields += sum(value is not None for value in await call("HMGET", keys.pages, *_OWN_FIELDS))
        self._expect("page entries", entries, self.state.entries)
        self._expect("index fields", await call("HLEN", keys.pages), fields)
        self._expect("listed crowds", await call("ZCARD", keys.crowds), crowds)
        if self._balance % 2**64 or self._entry_balance:
            self.faults.append(f"The index does not hold the documents' keys ({-self._entry_balance:+} entries).")

    async def _crowds(self, keys: list[int]) -> int:
        """Returns the number of fields that these crowds take."""
        crowds = OverflowBuckets(self.shard.redis, self.shard.keys)
        await crowds.read_directories(keys)
        await crowds.read_chunks((crowd, crowd.newest_chunks(UNCAPPED)) for crowd in crowds.values())
        for key, crowd in crowds.items():
            numbers = np.frombuffer(b"".join(crowd.chunks.values()), np.uint32).astype(np.int64)
            self._expect(f"members of crowd {key:x}", len(numbers), max(1, len(crowd)))
            self._weigh(Entries(np.full(len(numbers), key, np.uint64), numbers), -1)
        return sum(1 + len(crowd.chunks) for crowd in crowds.values())

    async def _ids(self, records: Sequence[StoredRecord]) -> None:
        ids = [record.id for record in records]
        found = await self.shard.find(ids)
        lost = sum(record.id not in found or found[record.id].number != record.number for record in records)
        self._expect("documents that their id does not lead to", lost, 0)
        self._expect("documents on the right shard", len(self.collection.partition(ids).get(self.shard, ())), len(ids))

    async def _expiry(self, records: Sequence[StoredRecord]) -> int:
        if expiring := [record for record in records if record.expires_ms]:
            fields = number_fields([record.number for record in expiring])
            scores = await self.shard.redis.call("ZMSCORE", self.shard.keys.expiry, *fields)
            wrong = sum(float(score or 0) != record.expires_ms for score, record in zip(scores, expiring, strict=True))
            self._expect("documents with a wrong expiry entry", wrong, 0)
        return len(expiring)

    def _contents(self, records: Sequence[StoredRecord]) -> None:
        layout = self.shard.layout
        if not layout.stores_content or not records:
            return
        try:
            signed = self.collection.recipe.sign(layout.contents(records))
        except (zstandard.ZstdError, ValueError):
            self.faults.append(f"A text among documents {records[0].number} to {records[-1].number} is unreadable.")
            return
        wrong = (signed.keys != layout.band_keys(records)).any(1) | (signed.sketches != layout.sketches(records)).any(1)
        self._expect("documents whose text gives other hashes", wrong.sum(), 0)

    def _weigh(self, entries: Entries, sign: int) -> None:
        mixed = entries.keys * np.uint64(0x9E3779B97F4A7C15) + entries.numbers.astype(np.uint64)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
        self._balance += sign * int((mixed ^ (mixed >> np.uint64(29))).sum())
        self._entry_balance += sign * len(mixed)

    def _expect(self, what: str, found: float, expected: float) -> None:
        if found != expected:
            self.faults.append(f"{what.capitalize()}: {found:.0f}, where there should be {expected:.0f}.")
