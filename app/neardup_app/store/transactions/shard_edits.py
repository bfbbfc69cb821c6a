"""Work out the commands of a write: those for its documents, and those for the index pages that they change."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Ints
from neardup_app.store.index import pages
from neardup_app.store.index.addressing import addresses, rows_of
from neardup_app.store.index.entries import CROWDED
from neardup_app.store.index.overflow import NumbersByKey, Overflow, group_by_key
from neardup_app.store.index.pages import Entries, Pages
from neardup_app.store.records import MAX_INLINE_BODY, StoredRecord, number_fields
from neardup_app.store.redis.edits import Edits
from neardup_app.store.redis.wire import Argument
from neardup_app.store.shard import BLOCK_SIZE, Shard
from neardup_app.store.state import NO_WATCHER, ShardState
from neardup_app.store.transactions.commit import WriteConflict
from neardup_app.threads import Workload, gather_all, in_thread, run_stage

_PAGES_IN_ONE_READ = 4000


def edit_documents(
    edits: Edits, shard: Shard, state: ShardState, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> None:
    """Give `added` the next document numbers of `state`, and add the edits that store them and delete `removed`."""
    for number, record in enumerate(added, start=state.next_number):
        record.number = number

    edits.add("HDEL", shard.keys.documents, _fields_of(removed))
    edits.set_fields(shard.keys.documents, _fields_of(added), [shard.layout.encode(record) for record in added])
    _edit_expiry(edits, shard, added, removed)
    if shard.layout.stores_content:
        _edit_long_bodies(edits, shard, added, removed)
    _edit_block_counts(edits, shard, added, removed)
    if state.watcher != NO_WATCHER:
        changed_ids = {record.id for record in (*added, *removed)}
        edits.add("RPUSH", shard.keys.changes, list(changed_ids))


def _edit_expiry(edits: Edits, shard: Shard, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]) -> None:
    edits.add("ZREM", shard.keys.expiry, _fields_of([record for record in removed if record.expires_ms]))

    expiring = [record for record in added if record.expires_ms]
    times_and_fields: list[Argument] = []
    for record, field in zip(expiring, _fields_of(expiring), strict=True):
        times_and_fields += (record.expires_ms, field)
    edits.add("ZADD", shard.keys.expiry, times_and_fields)


def _edit_long_bodies(
    edits: Edits, shard: Shard, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> None:
    # A record that comes with no body has a long one that was not read.
    removed_long = [record for record in removed if not record.body or len(record.body) > MAX_INLINE_BODY]
    edits.add("HDEL", shard.keys.bodies, _fields_of(removed_long))

    added_long = [record for record in added if len(record.body) > MAX_INLINE_BODY]
    edits.set_fields(shard.keys.bodies, _fields_of(added_long), [record.body for record in added_long])


def _edit_block_counts(
    edits: Edits, shard: Shard, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> None:
    """Keep the count of documents in each block, and drop the blocks that become empty."""
    change_by_block = Counter([record.number // BLOCK_SIZE for record in added])
    change_by_block.subtract([record.number // BLOCK_SIZE for record in removed])
    for block, change in change_by_block.items():
        edits.add("ZINCRBY", shard.keys.blocks, (change, block))
    if removed:
        edits.add("ZREMRANGEBYSCORE", shard.keys.blocks, (0, 0))


def _fields_of(records: Sequence[StoredRecord]) -> list[bytes]:
    """Return the document number of each record, as Redis stores it."""
    if not records:
        return []
    return number_fields([record.number for record in records])


class EditedPages(NamedTuple):
    """The pages after a write."""

    entries: int
    pages: int
    crowded_sizes: dict[int, int]
    """By index key, the size in overflow of each crowded bucket that has grown."""


async def edit_pages(edits: Edits, shard: Shard, state: ShardState, added: Entries, removed: Entries) -> EditedPages:
    """Add the edits that put some entries into the pages and overflow, and take out those of `removed` that are there.

    Raise `WriteConflict` if the shard turns out to have left `state`.
    """
    if not len(added.keys) and not len(removed.keys):
        return EditedPages(state.entries, state.pages, {})
    workload = Workload(entries=len(added.keys) + len(removed.keys))
    # Entries that leave overflow were never in pages, so shrinking waits for the true count of the next write.
    growth = max(0, len(added.keys) - len(removed.keys))
    page_count = pages.fitting_page_count(state.pages, state.entries + growth)

    changed_keys = np.concatenate((added.keys, removed.keys))
    page_numbers = await run_stage(workload, pages.touched_pages, changed_keys, state.pages, page_count)
    old_pages = await _read_pages(shard, state, page_numbers)

    overflow = Overflow(shard.read_fields, shard.keys)
    if len(removed.keys):
        leaving = _entries_in_overflow(removed, old_pages, page_numbers, state.pages)
        if leaving:
            await _remove_from_overflow(overflow, leaving)
            removed = _with_markers_of_emptied_buckets(removed, overflow)

    new_pages, joining = await run_stage(workload, _rewrite, old_pages, page_numbers, page_count, added, removed)
    await overflow.read_directories(joining)
    await overflow.read_chunks_holding(joining)

    def write_back() -> None:
        overflow.add(joining)
        overflow.write_back(edits)
        edits.set_fields(shard.keys.pages, number_fields(page_numbers), new_pages.row_bytes())

    await run_stage(workload, write_back)
    entry_count = state.entries + len(new_pages.values) - len(old_pages.values)
    return EditedPages(entry_count, page_count, {key: overflow.buckets[key].size for key in joining})


async def _read_pages(shard: Shard, state: ShardState, page_numbers: Ints) -> Pages:
    """Read pages as they are in `state`. They come in pieces, so that one is unpacked while Redis finds the next."""

    async def read_piece(start: int) -> Pages:
        seen_state, stored_pages = await shard.read_pages(page_numbers[start : start + _PAGES_IN_ONE_READ])
        if seen_state.version != state.version:
            raise WriteConflict
        return pages.join_pages(stored_pages)

    pieces = await gather_all(read_piece(start) for start in range(0, len(page_numbers), _PAGES_IN_ONE_READ))
    if len(pieces) == 1:
        return pieces[0]
    return await in_thread(pages.concatenate, pieces)


def _entries_in_overflow(entries: Entries, read_pages: Pages, page_numbers: Ints, page_count: int) -> NumbersByKey:
    """Pick out the entries whose buckets the pages mark as crowded."""
    rows = rows_of(page_numbers, addresses(entries.keys, page_count))
    _, spans = pages.find(read_pages.values, read_pages.bounds, rows, entries.keys)
    is_crowded = pages.is_crowded(spans)
    return group_by_key(Entries(entries.keys[is_crowded], entries.numbers[is_crowded]))


async def _remove_from_overflow(overflow: Overflow, leaving: NumbersByKey) -> None:
    await overflow.read_directories(leaving)
    await overflow.read_chunks_holding(leaving)
    await run_stage(Workload(entries=overflow.loaded_member_count), overflow.remove, leaving)


def _with_markers_of_emptied_buckets(removed: Entries, overflow: Overflow) -> Entries:
    """Add to `removed` the marker that each crowded bucket with no members left has in its page."""
    emptied_keys = np.array([key for key, bucket in overflow.buckets.items() if not bucket.size], np.uint64)
    marker_numbers = np.full(len(emptied_keys), CROWDED)
    return removed.joined_with(Entries(emptied_keys, marker_numbers))


def _rewrite(
    old_pages: Pages, page_numbers: Ints, page_count: int, added: Entries, removed: Entries
) -> tuple[Pages, NumbersByKey]:
    """Return the pages after the write, and the members that join overflow."""
    new_pages, spilled = pages.rewrite(old_pages, page_numbers, page_count, added, removed)
    return new_pages, group_by_key(spilled)
