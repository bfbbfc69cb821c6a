"""Verify that a shard's documents, index and counts agree, in memory that does not grow with the shard."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import zstandard

from neardup.errors import InputError
from neardup.kernels.arrays import Ints
from neardup_app.store.collection import BOILERPLATE_FIELD, Collection
from neardup_app.store.index import pages
from neardup_app.store.index.addressing import addresses
from neardup_app.store.index.entries import CROWDED, ENTRY_BYTES
from neardup_app.store.index.overflow import Overflow
from neardup_app.store.index.pages import Entries, Pages
from neardup_app.store.records import MAX_INLINE_BODY, StoredRecord, number_fields
from neardup_app.store.shard import BLOCK_SIZE, UNCAPPED, Shard, split_by_size
from neardup_app.store.state import FENCING_TOKEN_FIELD, LOCK_EXPIRY_FIELD, STATE_FIELD, ShardState
from neardup_app.threads import in_thread

_PAGES_AT_ONCE = 4096
_NAMED_FIELDS = (STATE_FIELD, FENCING_TOKEN_FIELD, LOCK_EXPIRY_FIELD, BOILERPLATE_FIELD)
"""What the `pages` hash may hold besides pages and overflow."""


class ChangedMeanwhile(Exception):
    """The shard was written to during the audit, so that no verdict can be given."""


async def audit_shard(collection: Collection, shard: Shard) -> list[str]:
    """Read a whole shard, and return one sentence for each fault."""
    state = await shard.refresh()
    faults = _Faults()
    claimed = await _DocumentAudit(collection, shard, state, faults).run()
    indexed = await _IndexAudit(shard, state, faults).run()
    if indexed.count != claimed.count or indexed.hash_sum != claimed.hash_sum:
        faults.add(f"The index does not hold the documents' keys ({indexed.count - claimed.count:+} entries).")
    if await shard.has_changed_since(state.version):
        raise ChangedMeanwhile
    return faults.sentences


class _Faults:
    def __init__(self) -> None:
        self.sentences: list[str] = []

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def expect(self, what: str, found: float, expected: float) -> None:
        """Add a fault if a count is not what it should be."""
        if found != expected:
            self.add(f"{what.capitalize()}: {found:.0f}, where there should be {expected:.0f}.")


class _EntryChecksum:
    """A count and a sum of hashes, by which two sets of entries are compared in any order without being kept."""

    def __init__(self) -> None:
        self.count = 0
        self.hash_sum = 0

    def add(self, entries: Entries) -> None:
        # Without the mixing, two entries that had swapped their document numbers would give the same sum.
        hashes = entries.keys * np.uint64(0x9E3779B97F4A7C15) + entries.numbers.astype(np.uint64)
        hashes = (hashes ^ (hashes >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
        hashes = hashes ^ (hashes >> np.uint64(29))
        self.hash_sum = (self.hash_sum + int(hashes.sum())) % 2**64
        self.count += len(hashes)


class _DocumentAudit:
    """A check of every stored record, and of the Redis keys that count or accompany them."""

    def __init__(self, collection: Collection, shard: Shard, state: ShardState, faults: _Faults) -> None:
        self._collection = collection
        self._shard = shard
        self._state = state
        self._faults = faults
        self._checksum = _EntryChecksum()
        self._documents_by_block: Counter[int] = Counter()
        self._expiring_count = 0
        self._long_body_count = 0

    async def run(self) -> _EntryChecksum:
        """Check the documents, and return the checksum of the entries that the index should hold for them."""
        async for records in self._shard.scan():
            self._documents_by_block.update(record.number // BLOCK_SIZE for record in records)
            await self._check_expiry(records)
            await self._check_ids(records)
            for run in split_by_size(records):
                await self._check_bodies(run)
        await self._check_totals()
        return self._checksum

    async def _check_expiry(self, records: Sequence[StoredRecord]) -> None:
        expiring = [record for record in records if record.expires_ms]
        if not expiring:
            return
        self._expiring_count += len(expiring)
        fields = number_fields([record.number for record in expiring])
        scores = await self._shard.redis.call("ZMSCORE", self._shard.keys.expiry, *fields)
        wrong_count = 0
        for record, score in zip(expiring, scores, strict=True):
            if score is None or float(score) != record.expires_ms:
                wrong_count += 1
        self._faults.expect("documents with a wrong expiry entry", wrong_count, 0)

    async def _check_ids(self, records: Sequence[StoredRecord]) -> None:
        """Check that each document's id leads to this shard, and there to this very record."""
        document_ids = [record.id for record in records]
        found = await self._shard.find(document_ids)
        lost_count = 0
        for record in records:
            if record.id not in found or found[record.id].number != record.number:
                lost_count += 1
        self._faults.expect("documents that their id does not lead to", lost_count, 0)

        belonging_here = self._collection.partition(document_ids).get(self._shard, [])
        self._faults.expect("documents on the right shard", len(belonging_here), len(document_ids))

    async def _check_bodies(self, records: Sequence[StoredRecord]) -> None:
        complete = await self._shard.with_bodies(records)
        self._faults.expect("documents with their text", len(complete), len(records))
        self._long_body_count += sum(len(record.body) > MAX_INLINE_BODY for record in complete)
        self._checksum.add(self._shard.layout.entries(complete))
        if complete and (self._shard.layout.stores_content or self._collection.has_rules):
            await in_thread(self._check_contents, complete)

    def _check_contents(self, records: Sequence[StoredRecord]) -> None:
        """Sign the stored contents again, and compare the result with the stored index keys and sketches."""
        layout = self._shard.layout
        try:
            labels = self._collection.stored_labels(records)
        except (InputError, ValueError):
            span = f"{records[0].number} to {records[-1].number}"
            self._faults.add(f"Among documents {span} is one whose metadata is unreadable or has no scope.")
            return
        if not layout.stores_content:
            return
        try:
            signed = self._collection.sign(layout.contents(records), labels)
        except (zstandard.ZstdError, ValueError):
            self._faults.add(f"A text among documents {records[0].number} to {records[-1].number} is unreadable.")
            return
        keys_differ = (signed.keys != layout.band_keys(records)).any(axis=1)
        sketch_differs = (signed.sketches != layout.sketches(records)).any(axis=1)
        self._faults.expect("documents whose text gives other hashes", (keys_differ | sketch_differs).sum(), 0)

    async def _check_totals(self) -> None:
        """Compare what the scan has counted with the state, and with the size of each Redis key."""
        redis = self._shard.redis
        keys = self._shard.keys
        expect = self._faults.expect
        expect("documents in counted blocks", self._documents_by_block.total(), self._state.documents)
        expect("document records", await redis.call("HLEN", keys.documents), self._state.documents)
        expect("long bodies", await redis.call("HLEN", keys.bodies), self._long_body_count)
        expect("expiry entries", await redis.call("ZCARD", keys.expiry), self._expiring_count)
        expect("blocks", await redis.call("ZCARD", keys.blocks), len(self._documents_by_block))
        for block, document_count in self._documents_by_block.items():
            stored_count = await redis.call("ZSCORE", keys.blocks, block)
            expect(f"the count of block {block}", float(stored_count or 0), document_count)


class _IndexAudit:
    """A check of every page and crowded bucket, and that the `pages` hash holds nothing that they do not explain."""

    def __init__(self, shard: Shard, state: ShardState, faults: _Faults) -> None:
        self._shard = shard
        self._state = state
        self._faults = faults
        self._checksum = _EntryChecksum()
        self._field_count = 0
        self._entry_count = 0
        self._crowded_count = 0

    async def run(self) -> _EntryChecksum:
        """Check the index, and return the checksum of the entries that it holds."""
        for start in range(0, self._state.pages, _PAGES_AT_ONCE):
            stop = min(self._state.pages, start + _PAGES_AT_ONCE)
            await self._check_pages(np.arange(start, stop))
        await self._check_totals()
        return self._checksum

    async def _check_pages(self, page_numbers: Ints) -> None:
        _, stored_pages = await self._shard.read_pages(page_numbers)
        filled_pages = [page for page in stored_pages if page]
        if any(len(page) % ENTRY_BYTES for page in filled_pages):
            self._faults.add(f"A page among {page_numbers[0]} to {page_numbers[-1]} is cut short.")
            return
        joined = pages.join_pages(stored_pages)
        entries = pages.entries_of(joined, page_numbers)
        self._check_placement(joined, page_numbers, entries)

        is_marker = entries.numbers == CROWDED
        self._checksum.add(Entries(entries.keys[~is_marker], entries.numbers[~is_marker]))
        self._field_count += len(filled_pages)
        self._entry_count += len(entries.keys)
        await self._check_overflow(entries.keys[is_marker].tolist())

    def _check_placement(self, joined: Pages, page_numbers: Ints, entries: Entries) -> None:
        """Check that each entry is on the page of its index key, and in order there."""
        page_of_entry = np.repeat(page_numbers, joined.sizes())
        is_misplaced = addresses(entries.keys, self._state.pages) != page_of_entry
        self._faults.expect("entries on the wrong page", is_misplaced.sum(), 0)

        is_below_previous = joined.values[1:] < joined.values[:-1]
        shares_page_with_previous = page_of_entry[1:] == page_of_entry[:-1]
        self._faults.expect("entries out of order", (is_below_previous & shares_page_with_previous).sum(), 0)

    async def _check_overflow(self, crowded_keys: list[int]) -> None:
        self._crowded_count += len(crowded_keys)
        overflow = Overflow(self._shard.redis, self._shard.keys)
        await overflow.read_directories(crowded_keys)
        await overflow.read_newest_members(crowded_keys, UNCAPPED)
        for key, bucket in overflow.buckets.items():
            numbers = np.frombuffer(bucket.packed_members(), np.uint32).astype(np.int64)
            # A bucket that its page marks as crowded must have a member, even if its directory is missing.
            self._faults.expect(f"members of crowd {key:x}", len(numbers), max(1, bucket.size))
            self._checksum.add(Entries(np.full(len(numbers), key, np.uint64), numbers))
            self._field_count += 1 + len(bucket.chunks)  # the directory and the chunks

    async def _check_totals(self) -> None:
        redis = self._shard.redis
        keys = self._shard.keys
        named_values = await redis.call("HMGET", keys.pages, *_NAMED_FIELDS)
        field_count = self._field_count + sum(value is not None for value in named_values)
        self._faults.expect("page entries", self._entry_count, self._state.entries)
        self._faults.expect("index fields", await redis.call("HLEN", keys.pages), field_count)
        self._faults.expect("listed crowds", await redis.call("ZCARD", keys.crowds), self._crowded_count)
