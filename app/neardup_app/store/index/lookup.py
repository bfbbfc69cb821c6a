"""Read the buckets of some index keys from Redis: from the log, their pages, and overflow.

An entry only ever moves on in that order, so reading in that order cannot miss one that is merged meanwhile. But a
document that is replaced can go the other way, from the pages to the log. Then the log is read once more.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.lsh.candidates import SPAN_END, SPAN_START, Buckets
from neardup_app.store.index import pages, runs
from neardup_app.store.index.addressing import addresses, distinct_pages, rows_of
from neardup_app.store.index.log import PARTITIONS
from neardup_app.store.index.log_view import LogView
from neardup_app.store.index.overflow import Overflow
from neardup_app.store.keys import ShardKeys
from neardup_app.store.state import ShardState
from neardup_app.threads import Workload, run_stage

_MAX_KEYS_IN_ONE_READ = 50_000
_MANY_KEYS = 256
"""From this many index keys on, it pays to find those that share a page, and to read that page once."""
_NUMBER_BYTES = 4


class PageSource(Protocol):
    """What a look-up needs of a shard. `Shard` documents each member."""

    keys: ShardKeys
    state: ShardState

    async def read_fields(self, fields: Sequence[bytes]) -> tuple[ShardState, list[bytes | None]]: ...

    async def read_pages(self, page_numbers: Ints) -> tuple[ShardState, list[bytes | None]]: ...

    def known_log(self, state: ShardState) -> LogView | None: ...

    async def fresh_log(self, keys: U64) -> LogView: ...


class _Reads:
    """The reads of one look-up from a shard's pages and overflow."""

    def __init__(self, shard: PageSource) -> None:
        self.shard = shard
        self.states: list[ShardState] = []
        """The state at each read."""

    async def read_fields(self, fields: Sequence[bytes]) -> tuple[ShardState, list[bytes | None]]:
        state, stored = await self.shard.read_fields(fields)
        self.states.append(state)
        return state, stored

    async def read_pages(self, page_numbers: Ints) -> tuple[ShardState, list[bytes | None]]:
        state, stored = await self.shard.read_pages(page_numbers)
        self.states.append(state)
        return state, stored


async def read_buckets(shard: PageSource, keys: U64, cap: int, *, whole_only: bool) -> Buckets:
    """Read each key's bucket. Of a crowded one beyond `cap`, read about the newest `cap`, or with `whole_only` none."""
    reads = _Reads(shard)
    log, before = None, shard.state
    if shard.known_log(before):
        # The log is probably as this process knows it. The state that comes with the pages will tell.
        buckets = await _read_from_all_pages(reads, keys)
        before = reads.states[0]
        log = shard.known_log(before)
    if log is None:
        log = await shard.fresh_log(keys)
        buckets = await _read_from_all_pages(reads, keys)

    (crowded_rows,) = pages.is_crowded(buckets.spans).nonzero()
    if len(crowded_rows):
        crowded = await _read_from_overflow(reads, keys[crowded_rows], cap, whole_only)
        buckets = replace_buckets(buckets, crowded_rows, crowded)
    if log.directory.segments:
        buckets = await run_stage(Workload(entries=len(keys)), _with_logged_members, buckets, log, keys, cap)

    after = reads.states[-1]
    if after.has_log_entries and after.removed_documents != before.removed_documents:
        return await _with_replacements(shard, buckets, log, keys, cap, whole_only)
    return buckets


async def _with_replacements(
    shard: PageSource, buckets: Buckets, log: LogView, keys: U64, cap: int, whole_only: bool
) -> Buckets:
    """Add what has come to the log since the view `log`. The few keys that were merged meanwhile start over."""
    later_log = await shard.fresh_log(keys)
    buckets = await run_stage(Workload(entries=len(keys)), _with_logged_members, buckets, later_log, keys, cap)
    merged_rows = np.flatnonzero(np.isin(keys % np.uint64(PARTITIONS), later_log.directory.merged_since(log.directory)))
    if not len(merged_rows):
        return buckets
    merged = await read_buckets(shard, keys[merged_rows], cap, whole_only=whole_only)
    return replace_buckets(buckets, merged_rows, merged)


def empty_buckets(count: int) -> Buckets:
    return Buckets(np.empty(0, np.int64), np.zeros((count, 3), np.int64))


def replace_buckets(buckets: Buckets, rows: Ints, replacements: Buckets) -> Buckets:
    """Return `buckets` with `replacements` in the given rows. Both arguments are used up: their spans are changed."""
    numbers, replacement_spans = _pool_numbers(buckets, replacements)
    buckets.spans[rows] = replacement_spans
    return Buckets(numbers, buckets.spans)


def _pool_numbers(first: Buckets, second: Buckets) -> tuple[Ints, Ints]:
    """Return the numbers of both in one array, and the spans of `second`, shifted in place to point into it."""
    second.spans[:, SPAN_START : SPAN_END + 1] += len(first.numbers)
    return np.concatenate((first.numbers, second.numbers)), second.spans


def _with_logged_members(buckets: Buckets, log: LogView, keys: U64, cap: int) -> Buckets:
    if len(keys) < _MANY_KEYS:
        return runs.unite(buckets, log.buckets(keys, cap))
    # In a flood, thousands of queries name the same buckets. Those are united once, and the queries share the span.
    distinct_keys, first_rows, rows = np.unique(keys, return_index=True, return_inverse=True)
    united = runs.unite(Buckets(buckets.numbers, buckets.spans[first_rows]), log.buckets(distinct_keys, cap))
    return Buckets(united.numbers, united.spans[rows])


async def _read_from_all_pages(reads: _Reads, keys: U64) -> Buckets:
    """Read what the pages hold for any number of keys."""
    buckets = await _read_from_pages(reads, keys[:_MAX_KEYS_IN_ONE_READ])
    for start in range(_MAX_KEYS_IN_ONE_READ, len(keys), _MAX_KEYS_IN_ONE_READ):
        more = await _read_from_pages(reads, keys[start : start + _MAX_KEYS_IN_ONE_READ])
        numbers, more_spans = _pool_numbers(buckets, more)
        buckets = Buckets(numbers, np.concatenate((buckets.spans, more_spans)))
    return buckets


async def _read_from_pages(reads: _Reads, keys: U64) -> Buckets:
    """Read what the pages hold for some keys.

    The page count is guessed from the state last seen, which saves a round trip. If the guess was wrong, the keys
    that have moved to other pages are read again.
    """
    guessed_count = reads.shard.state.pages
    key_pages = addresses(keys, guessed_count)
    if len(keys) < _MANY_KEYS:
        page_numbers = key_pages
        rows = np.arange(len(keys))
    else:
        page_numbers = distinct_pages(key_pages)
        rows = rows_of(page_numbers, key_pages)
    state, stored_pages = await reads.read_pages(page_numbers)
    buckets = await run_stage(Workload(entries=len(keys)), _find_buckets, stored_pages, rows, keys)
    if state.pages == guessed_count:
        return buckets

    moved_rows = np.flatnonzero(addresses(keys, state.pages) != key_pages)
    if not len(moved_rows):
        return buckets
    return replace_buckets(buckets, moved_rows, await _read_from_pages(reads, keys[moved_rows]))


def _find_buckets(stored_pages: list[bytes | None], rows: Ints, keys: U64) -> Buckets:
    joined = pages.join_pages(stored_pages)
    return Buckets(*pages.find(joined.values, joined.bounds, rows, keys))


async def _read_from_overflow(reads: _Reads, keys: U64, cap: int, whole_only: bool) -> Buckets:
    """Read crowded buckets. One that several of the keys name is read once, and they share its span."""
    distinct_keys, rows = np.unique(keys, return_inverse=True)
    overflow = Overflow(reads.read_fields, reads.shard.keys)
    await overflow.read_directories(distinct_keys.tolist())
    wanted_keys = [key for key, bucket in overflow.buckets.items() if not whole_only or bucket.size <= cap]
    await overflow.read_newest_members(wanted_keys, cap)

    packed_numbers = bytearray()
    spans = []
    for bucket in overflow.buckets.values():
        start = len(packed_numbers) // _NUMBER_BYTES
        packed_numbers += bucket.packed_members()
        end = len(packed_numbers) // _NUMBER_BYTES
        spans.append((start, end, bucket.size))
    numbers = np.frombuffer(packed_numbers, np.uint32).astype(np.int64)
    return Buckets(numbers, np.array(spans, np.int64)[rows])
