"""Search and rewrite the pages that hold the index. Nothing here talks to Redis.

A page is a sorted run of entries (see `entries.py`), stored as one field of a hash. The number of pages follows the
number of entries by linear hashing (see `addressing.py`).
"""

from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints, Ragged, bounds_of, concatenate_ragged
from neardup.kernels.bisection import first_at_least
from neardup.kernels.jit import kernel
from neardup.lsh.candidates import BUCKET_SIZE, SPAN_END, SPAN_START
from neardup_app.store.index.addressing import addresses, distinct_pages, rows_of
from neardup_app.store.index.entries import (
    ENTRY_BYTES,
    in_same_bucket,
    is_crowded_marker,
    make_entry,
    number_of,
    split_entries,
)
from neardup_app.store.index.rewriting import distribute, settle
from neardup_app.store.state import INITIAL_PAGES

MIN_PAGES = INITIAL_PAGES
"""An index never shrinks below the size of an empty one."""

# The range of the load: the entries in a page, on average. Redis spends some 70 bytes on each page, which speaks for
# large pages. A write sends a whole page both ways, which speaks for small ones.
_MIN_LOAD = 32
_MAX_LOAD = 44

_SIZE_IN_OVERFLOW = -1

Pages = Ragged[np.uint64]
"""Some pages, with the entries of one in each row."""


class Entries(NamedTuple):
    """Index entries, unpacked: the document `numbers[i]` is in the bucket of the index key `keys[i]`."""

    keys: U64
    numbers: Ints

    def joined_with(self, other: "Entries") -> "Entries":
        return Entries(np.concatenate((self.keys, other.keys)), np.concatenate((self.numbers, other.numbers)))


NO_ENTRIES = Entries(np.empty(0, np.uint64), np.empty(0, np.int64))


def join_pages(stored: list[bytes | None]) -> Pages:
    """Turn pages as Redis returns them into arrays. An empty page is not stored, and so comes as None."""
    page_bytes = [page or b"" for page in stored]
    entries = np.frombuffer(b"".join(page_bytes), np.uint64)
    return Ragged(entries, bounds_of(page_bytes) // ENTRY_BYTES)


def concatenate(pieces: list[Pages]) -> Pages:
    whole = concatenate_ragged(pieces)
    # `join_pages` gives read-only arrays, and numba would compile the kernels again for a writable one.
    whole.values.flags.writeable = False
    return whole


def entries_of(pages: Pages, page_numbers: Ints) -> Entries:
    """Unpack every entry of some pages, the markers of crowded buckets included."""
    page_of_each_entry = np.repeat(page_numbers, pages.sizes())
    return Entries(*split_entries(pages.values, page_of_each_entry))


def fitting_page_count(page_count: int, entry_count: int) -> int:
    """Return the page count nearest to the present one that keeps the load in range."""
    fewest = (entry_count + _MAX_LOAD - 1) // _MAX_LOAD
    most = entry_count // _MIN_LOAD
    return max(MIN_PAGES, fewest, min(page_count, most))


def touched_pages(keys: U64, old_count: int, new_count: int) -> Ints:
    """Return in order the pages that a write must read: those of its keys, and those that split or merge."""
    if old_count == new_count:
        return distinct_pages(addresses(keys, old_count))
    # A page's number, used as a key, leads to that page where it exists, and to its partner where it does not.
    added_or_removed_pages = np.arange(min(old_count, new_count), max(old_count, new_count), dtype=np.uint64)
    all_keys = np.concatenate((keys, added_or_removed_pages))
    pages_before = addresses(all_keys, old_count)
    pages_after = addresses(all_keys, new_count)
    return distinct_pages(np.concatenate((pages_before, pages_after)))


def rewrite(
    pages: Pages, page_numbers: Ints, page_count: int, added: Entries, removed: Entries
) -> tuple[Pages, Entries]:
    """Apply a write to the pages that it touches, and lay them out for an index of `page_count` pages.

    Returns the same pages as they are afterwards, and the spilled entries: those that belong in overflow.
    """
    added_rows = rows_of(page_numbers, addresses(added.keys, page_count))
    entries, bounds = distribute(
        pages.values,
        pages.bounds,
        page_numbers,
        page_count,
        added.keys,
        added.numbers,
        added_rows,
        removed.keys,
        removed.numbers,
    )
    kept_count, spilled_keys, spilled_numbers = settle(entries, bounds, page_numbers)
    return Ragged(entries[:kept_count], bounds), Entries(spilled_keys, spilled_numbers)


@kernel
def find(entries: U64, bounds: Ints, rows: Ints, keys: U64) -> tuple[Ints, Ints]:
    """Find the bucket of each key, and return the fields of `Buckets`: numbers (found,) and spans (keys, 3).

    A crowded bucket comes back with no members, and `is_crowded` tells it from an empty one.

    entries: (entries,) and bounds: (pages + 1,), the fields of `Pages`
    rows: (keys,), the row of each key's page
    keys: (keys,)
    """
    spans = np.empty((len(keys), 3), np.int64)
    bucket_starts = np.empty(len(keys), np.int64)
    found_count = 0
    for index in range(len(keys)):
        page_start = bounds[rows[index]]
        page_end = bounds[rows[index] + 1]
        lowest_entry = make_entry(keys[index], 0)
        bucket_start = first_at_least(entries, page_start, page_end, lowest_entry)
        bucket_end = bucket_start
        while bucket_end < page_end and in_same_bucket(entries[bucket_end], lowest_entry):
            bucket_end += 1

        bucket_starts[index] = bucket_start
        spans[index, SPAN_START] = found_count
        if bucket_end > bucket_start and is_crowded_marker(entries[bucket_start]):
            spans[index, BUCKET_SIZE] = _SIZE_IN_OVERFLOW
        else:
            spans[index, BUCKET_SIZE] = bucket_end - bucket_start
            found_count += bucket_end - bucket_start
        spans[index, SPAN_END] = found_count

    numbers = np.empty(found_count, np.int64)
    for index in range(len(keys)):
        for offset in range(spans[index, SPAN_END] - spans[index, SPAN_START]):
            numbers[spans[index, SPAN_START] + offset] = number_of(entries[bucket_starts[index] + offset])
    return numbers, spans


def is_crowded(spans: Ints) -> Flags:
    """Tell, for each bucket that `find` returned, whether its members are in overflow."""
    crowded: Flags = spans[:, BUCKET_SIZE] == _SIZE_IN_OVERFLOW
    return crowded
