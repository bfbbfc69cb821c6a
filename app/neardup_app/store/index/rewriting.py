"""Rewrite pages in two kernels: `distribute` puts each entry on its page, and `settle` sorts pages and thins them.

Pages travel as two arrays: the page in row `r` is `entries[bounds[r]:bounds[r + 1]]`, and has the number
`page_numbers[r]`.
"""

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Ints
from neardup.kernels.bisection import first_at_least
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel
from neardup_app.store.index.addressing import address, address_mask
from neardup_app.store.index.entries import (
    MAX_IN_PAGE,
    crowded_marker,
    in_same_bucket,
    is_crowded_marker,
    key_of,
    make_entry,
    number_of,
)

_REMOVED = -1
"""Stands for the new row of an entry that goes to no page."""
_INSERTION_SORT_LENGTH = 64


@kernel
def distribute(
    entries: U64,
    bounds: Ints,
    page_numbers: Ints,
    page_count: int,
    added_keys: U64,
    added_numbers: Ints,
    added_rows: Ints,
    removed_keys: U64,
    removed_numbers: Ints,
) -> tuple[U64, Ints]:
    """Put the surviving entries, then the added ones, on their pages in an index of `page_count` pages.

    This is a counting sort by page. It returns the entries and bounds of the same rows, not yet sorted within a page.

    entries: (entries,)
    bounds: (pages + 1,)
    page_numbers: (pages,), in order. It must hold every page that an entry goes to.
    added_keys, added_numbers, added_rows: (added,)
    removed_keys, removed_numbers: (removed,)
    """
    removed = _identity_set(removed_keys, removed_numbers)
    has_removals = len(removed_keys) > 0
    mask = address_mask(page_count)

    new_rows = np.empty(len(entries), np.int32)
    new_sizes = np.zeros(len(page_numbers), np.int64)
    for row in range(len(page_numbers)):
        for index in range(bounds[row], bounds[row + 1]):
            key = key_of(entries[index], page_numbers[row])
            if has_removals and hashset.contains(removed, _identity(key, number_of(entries[index]))):
                new_rows[index] = _REMOVED
                continue
            new_row = row
            new_page = address(key, page_count, mask)
            if new_page != page_numbers[row]:  # its page splits or merges
                new_row = first_at_least(page_numbers, 0, len(page_numbers), new_page)
            new_rows[index] = new_row
            new_sizes[new_row] += 1
    for new_row in added_rows:
        new_sizes[new_row] += 1

    new_bounds = _bounds_from_sizes(new_sizes)
    new_entries = np.empty(new_bounds[-1], np.uint64)
    next_free = new_bounds[:-1].copy()
    for index in range(len(entries)):
        new_row = new_rows[index]
        if new_row != _REMOVED:
            new_entries[next_free[new_row]] = entries[index]
            next_free[new_row] += 1
    for index in range(len(added_keys)):
        new_row = added_rows[index]
        new_entries[next_free[new_row]] = make_entry(added_keys[index], added_numbers[index])
        next_free[new_row] += 1
    return new_entries, new_bounds


@kernel
def settle(entries: U64, bounds: Ints, page_numbers: Ints) -> tuple[int, U64, Ints]:
    """Sort each page, and replace the members of each crowded bucket by one marker, in place.

    Returns how many entries remain at the front of `entries`, and the index keys and document numbers that were
    taken out, each of the shape (spilled,).

    entries: (entries,), changed
    bounds: (pages + 1,), changed
    page_numbers: (pages,)
    """
    spilled_keys = np.empty(len(entries), np.uint64)
    spilled_numbers = np.empty(len(entries), np.int64)
    spilled_count = 0
    kept_count = 0  # never beyond `bucket_start`, so no entry is overwritten before it is read
    bucket_start = 0
    for row in range(len(page_numbers)):
        page_end = bounds[row + 1]
        _sort(entries[bucket_start:page_end])
        while bucket_start < page_end:
            bucket_end = bucket_start + 1
            while bucket_end < page_end and in_same_bucket(entries[bucket_end], entries[bucket_start]):
                bucket_end += 1

            if bucket_end - bucket_start > MAX_IN_PAGE or is_crowded_marker(entries[bucket_end - 1]):
                for entry in entries[bucket_start:bucket_end]:
                    if not is_crowded_marker(entry):
                        spilled_keys[spilled_count] = key_of(entry, page_numbers[row])
                        spilled_numbers[spilled_count] = number_of(entry)
                        spilled_count += 1
                entries[kept_count] = crowded_marker(entries[bucket_start])
                kept_count += 1
            else:
                for index in range(bucket_start, bucket_end):
                    entries[kept_count] = entries[index]
                    kept_count += 1
            bucket_start = bucket_end
        bounds[row + 1] = kept_count
    return kept_count, spilled_keys[:spilled_count], spilled_numbers[:spilled_count]


@inline
def _identity(key: np.uint64, number: np.uint64) -> np.uint64:
    """Hash an index key and a document number, which have 72 bits together, to one word."""
    return mix(mix(key) + number)


@inline
def _identity_set(keys: U64, numbers: Ints) -> U64:
    """Return a `hashset` table of the identities of some entries."""
    table = np.zeros(hashset.table_size(len(keys)), np.uint64)
    for index in range(len(keys)):
        hashset.add(table, _identity(keys[index], np.uint64(numbers[index])))
    return table


@inline
def _bounds_from_sizes(sizes: Ints) -> Ints:
    bounds = np.zeros(len(sizes) + 1, np.int64)
    for row in range(len(sizes)):
        bounds[row + 1] = bounds[row] + sizes[row]
    return bounds


@inline
def _sort(page: U64) -> None:
    """Shell-sort a page. That is plain insertion for a short, nearly sorted one, yet not quadratic under a flood."""
    gap = 1
    while _INSERTION_SORT_LENGTH * gap < len(page):
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, len(page)):
            entry = page[index]
            position = index
            while position >= gap and page[position - gap] > entry:
                page[position] = page[position - gap]
                position -= gap
            page[position] = entry
        gap //= 3
