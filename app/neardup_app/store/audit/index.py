"""Audit a shard's pages and overflow."""

import numpy as np

from neardup.kernels.arrays import Ints
from neardup_app.store.audit.findings import EntryChecksum, Faults
from neardup_app.store.collection import BOILERPLATE_FIELD
from neardup_app.store.index import pages
from neardup_app.store.index.addressing import addresses
from neardup_app.store.index.entries import CROWDED, ENTRY_BYTES
from neardup_app.store.index.overflow import Overflow
from neardup_app.store.index.pages import Entries, Pages
from neardup_app.store.shard import UNCAPPED, Shard
from neardup_app.store.state import FENCING_TOKEN_FIELD, LOCK_EXPIRY_FIELD, STATE_FIELDS, ShardState

_PAGES_AT_ONCE = 4096
_NAMED_FIELDS = (*STATE_FIELDS, FENCING_TOKEN_FIELD, LOCK_EXPIRY_FIELD, BOILERPLATE_FIELD)
"""What the `pages` hash may hold besides the index."""


class IndexAudit:
    """A check of every page and crowded bucket, and that the `pages` hash holds nothing that they do not explain."""

    def __init__(self, shard: Shard, state: ShardState, faults: Faults, checksum: EntryChecksum) -> None:
        self._shard = shard
        self._state = state
        self._faults = faults
        self._checksum = checksum
        self._field_count = 0
        self._entry_count = 0
        self._crowded_count = 0

    async def run(self, other_field_count: int) -> None:
        """Check the pages, and add their entries to the checksum. The log and the anchors have the other fields."""
        self._field_count = other_field_count
        for start in range(0, self._state.pages, _PAGES_AT_ONCE):
            stop = min(self._state.pages, start + _PAGES_AT_ONCE)
            await self._check_pages(np.arange(start, stop))
        await self._check_totals()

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
        overflow = Overflow(self._shard.read_fields, self._shard.keys)
        await overflow.read_directories(crowded_keys)
        await overflow.read_newest_members(crowded_keys, UNCAPPED)
        for key, bucket in overflow.buckets.items():
            numbers = np.frombuffer(bucket.packed_members(), np.uint32).astype(np.int64)
            # A bucket that its page marks as crowded must have a member, even if its directory is missing.
            self._faults.expect(f"members of crowd {key:x}", len(numbers), max(1, bucket.size))
            self._faults.expect(f"members of crowd {key:x} out of order", (np.diff(numbers) < 0).sum(), 0)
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
