"""The packed pages that hold the index, grown and shrunk a page at a time by linear hashing.

The low bits of a 40-bit key pick its page. An entry is one 64-bit word: the key's high 32 bits, then a document
number. There are at least 256 pages, so a page's own number gives the key's other 8 bits. Entries are sorted.
A bucket beyond `MAX_IN_PAGE` documents leaves a single entry with the number `CROWDED`, and moves to `crowds.py`.
"""

from typing import NamedTuple

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Ints, Ragged, bounds_of, concatenate_sets
from neardup.kernels.bisection import first_at_least
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel

MIN_PAGES = 256
MAX_IN_PAGE = 32
CROWDED = 0xFFFFFFFF

# Entries a page, on average. Redis spends some 70 bytes on each page, and a write sends a whole page both ways.
_MIN_LOAD, _MAX_LOAD = 32, 44

_LOW_BITS, _NUMBER_BITS = np.uint64(8), np.uint64(32)
_NUMBER_MASK = np.uint64(0xFFFFFFFF)

Pages = Ragged[np.uint64]


class Entries(NamedTuple):
    keys: U64
    numbers: Ints


def join_pages(stored: list[bytes | None]) -> Pages:
    pages = [page or b"" for page in stored]
    return Ragged(np.frombuffer(b"".join(pages), np.uint64), bounds_of(pages) >> 3)


def concatenate(pieces: list[Pages]) -> Pages:
    whole = concatenate_sets(pieces)
    whole.values.flags.writeable = False  # like all pages that were read, or numba would compile the kernels again
    return whole


def fitting_count(pages: int, entries: int) -> int:
    """The nearest page count that keeps the load in range."""
    return max(MIN_PAGES, -(-entries // _MAX_LOAD), min(pages, entries // _MIN_LOAD))


def touched_pages(keys: U64, old_count: int, new_count: int) -> Ints:
    """The pages that hold some keys, and those that split or merge, in order."""
    if old_count == new_count:
        return distinct_pages(addresses(keys, old_count))
    resized = np.arange(min(old_count, new_count), max(old_count, new_count), dtype=np.uint64)
    both = np.concatenate((keys, resized))
    return distinct_pages(np.concatenate((addresses(both, old_count), addresses(both, new_count))))


def distinct_pages(page_numbers: Ints) -> Ints:
    ordered = np.sort(page_numbers.astype(np.uint32))
    is_new = np.ones(len(ordered), np.bool_)
    is_new[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_new].astype(np.int64)


@kernel
def places_of(page_numbers: Ints, wanted: Ints) -> Ints:
    """Where each wanted page stands among the distinct `page_numbers`, which must hold it."""
    table = np.full(hashset.table_size(len(page_numbers)), -1, np.int32)
    mask, places = len(table) - 1, np.empty(len(wanted), np.int64)
    for place in range(len(page_numbers)):
        slot = np.int64(mix(np.uint64(page_numbers[place]))) & mask
        while table[slot] >= 0:
            slot = (slot + 1) & mask
        table[slot] = place
    for index in range(len(wanted)):
        slot = np.int64(mix(np.uint64(wanted[index]))) & mask
        while page_numbers[table[slot]] != wanted[index]:
            slot = (slot + 1) & mask
        places[index] = table[slot]
    return places


def entries_of(pages: Pages, page_numbers: Ints) -> Entries:
    low = np.repeat(page_numbers.astype(np.uint64) & np.uint64(MIN_PAGES - 1), pages.sizes())
    return Entries(
        np.bitwise_or(pages.values >> _NUMBER_BITS << _LOW_BITS, low), (pages.values & _NUMBER_MASK).astype(np.int64)
    )


def rewrite(pages: Pages, page_numbers: Ints, count: int, added: Entries, removed: Entries) -> tuple[Pages, Entries]:
    """The same pages after a write, laid out for `count` pages, and the entries that belong to crowded buckets."""
    places = places_of(page_numbers, addresses(added.keys, count))
    values, bounds = _scatter(*pages, page_numbers, count, *added, places, *removed)
    size, spilled_keys, spilled_numbers = _settle(values, bounds, page_numbers)
    return Ragged(values[:size], bounds), Entries(spilled_keys, spilled_numbers)


@inline
def _mask(count: int) -> int:
    mask = count - 1
    for shift in (1, 2, 4, 8, 16):
        mask |= mask >> shift
    return mask


@inline
def _address(key: np.uint64, count: int, mask: int) -> int:
    page = int(np.int64(key)) & mask
    return page if page < count else page & (mask >> 1)


@kernel
def addresses(keys: U64, count: int) -> Ints:
    pages, mask = np.empty(len(keys), np.int64), _mask(count)
    for index in range(len(keys)):
        pages[index] = _address(keys[index], count, mask)
    return pages


@inline
def _key(entry: np.uint64, page: int) -> np.uint64:
    return entry >> _NUMBER_BITS << _LOW_BITS | np.uint64(page & (MIN_PAGES - 1))


@kernel
def find(entries: U64, bounds: Ints, rows: Ints, keys: U64) -> tuple[Ints, Ints]:
    """Each key's bucket in the page `rows` names for it, as the fields of `Buckets`. A crowded one has size -1."""
    spans, total = np.empty((len(keys), 3), np.int64), 0
    for index in range(len(keys)):
        high, end = keys[index] >> _LOW_BITS, bounds[rows[index] + 1]
        start = stop = first_at_least(entries, bounds[rows[index]], end, high << _NUMBER_BITS)
        while stop < end and entries[stop] >> _NUMBER_BITS == high:
            stop += 1
        crowded = stop > start and entries[start] & _NUMBER_MASK == CROWDED
        spans[index, 0], spans[index, 2] = start, -1 if crowded else stop - start
        total += max(0, spans[index, 2])
    numbers, total = np.empty(total, np.int64), 0
    for index in range(len(keys)):
        start, spans[index, 0] = spans[index, 0], total
        for offset in range(spans[index, 2]):
            numbers[total] = entries[start + offset] & _NUMBER_MASK
            total += 1
        spans[index, 1] = total
    return numbers, spans


@inline
def _identity(key: np.uint64, number: np.uint64) -> np.uint64:
    return mix(mix(key) + number)


@kernel
def _scatter(
    entries: U64,
    bounds: Ints,
    page_numbers: Ints,
    count: int,
    added_keys: U64,
    added_numbers: Ints,
    added_places: Ints,
    removed_keys: U64,
    removed_numbers: Ints,
) -> tuple[U64, Ints]:
    """Deal the surviving entries, then the added ones, to their pages."""
    removed = np.zeros(hashset.table_size(len(removed_keys)), np.uint64)
    for index in range(len(removed_keys)):
        hashset.add(removed, _identity(removed_keys[index], np.uint64(removed_numbers[index])))
    places, cursors, mask = np.empty(len(entries), np.int32), np.zeros(len(bounds) + 1, np.int64), _mask(count)
    for row in range(len(page_numbers)):
        for index in range(bounds[row], bounds[row + 1]):
            key = _key(entries[index], page_numbers[row])
            page = _address(key, count, mask)
            place = row if page == page_numbers[row] else first_at_least(page_numbers, 0, len(page_numbers), page)
            if len(removed_keys) and hashset.contains(removed, _identity(key, entries[index] & _NUMBER_MASK)):
                place = -1
            else:
                cursors[place + 2] += 1
            places[index] = place
    for place in added_places:
        cursors[place + 2] += 1
    for row in range(2, len(cursors)):
        cursors[row] += cursors[row - 1]
    values = np.empty(cursors[-1], np.uint64)
    for index in range(len(entries)):
        if places[index] >= 0:
            values[cursors[places[index] + 1]] = entries[index]
            cursors[places[index] + 1] += 1
    for index in range(len(added_keys)):
        entry = added_keys[index] >> _LOW_BITS << _NUMBER_BITS | np.uint64(added_numbers[index])
        values[cursors[added_places[index] + 1]] = entry
        cursors[added_places[index] + 1] += 1
    return values, cursors[:-1]


@inline
def _sort(page: U64) -> None:
    """Shell sort: plain insertion for a page that is short and nearly sorted, yet not quadratic under a flood."""
    gap = 1
    while 64 * gap < len(page):
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, len(page)):
            entry, at = page[index], index
            while at >= gap and page[at - gap] > entry:
                page[at] = page[at - gap]
                at -= gap
            page[at] = entry
        gap //= 3


@kernel
def _settle(values: U64, bounds: Ints, page_numbers: Ints) -> tuple[int, U64, Ints]:
    """Sort each page and take crowded buckets out of it, in place. Returns the new length and what was taken."""
    spilled_keys, spilled_numbers = np.empty(len(values), np.uint64), np.empty(len(values), np.int64)
    written = spilled = start = 0
    for row in range(len(page_numbers)):
        end = bounds[row + 1]
        _sort(values[start:end])
        while start < end:
            stop = start + 1
            while stop < end and values[stop] >> _NUMBER_BITS == values[start] >> _NUMBER_BITS:
                stop += 1
            if stop - start > MAX_IN_PAGE or values[stop - 1] & _NUMBER_MASK == CROWDED:
                for entry in values[start:stop]:
                    if entry & _NUMBER_MASK != CROWDED:
                        spilled_keys[spilled] = _key(entry, page_numbers[row])
                        spilled_numbers[spilled] = entry & _NUMBER_MASK
                        spilled += 1
                values[written] = values[start] | _NUMBER_MASK
                written += 1
            else:
                for index in range(start, stop):
                    values[written] = values[index]
                    written += 1
            start = stop
        bounds[row + 1] = written
    return written, spilled_keys[:spilled], spilled_numbers[:spilled]
