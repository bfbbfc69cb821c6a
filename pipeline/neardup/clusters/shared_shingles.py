"""Pick, for each member of a crowd, some of the shingles that it shares with others but not with its whole bucket.

Each shingle belongs to one of `ANCHOR_COLUMNS` columns by its hash, and a document takes the least of its own in each.
That is one-permutation MinHash over what is left without the template, so near duplicates pick alike. Rare shingles
come before common ones. A shingle that nobody else has could lead nowhere, and is passed over.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neardup.kernels import hashset
from neardup.kernels.arrays import U32, U64, Ints, Sets
from neardup.kernels.hashing import ODD, mix
from neardup.kernels.jit import inline, kernel
from neardup.lsh.local_index import ANCHOR_CAP

ANCHOR_COLUMNS = 16
NO_ANCHOR = 0
COMMON = 1 << 31
"""This bit marks an anchor that more than `ANCHOR_CAP` documents hold. The others are rare."""

_RANK_BITS = 4
_COMMON_HASH_BITS = 31 - _RANK_BITS
_HASH_RANGE = 1 << 32
_BYTES_PER_SLOT = 12
_LEAST_SLOTS = 1 << 12


class FeatureParts(NamedTuple):
    read: Callable[[], Iterable[tuple[Ints, Sets]]]
    """Yields some rows at a time, with their features. It is called many times."""
    size: int
    """At least the number of features that are wanted."""


def pick_shared_shingles(
    features: FeatureParts, first_shingle: int, crowds: Ints, largest_buckets: Ints, memory: int
) -> U32:
    """Return each document's picks, in shape (documents, `ANCHOR_COLUMNS`). A row's shingles begin at `first_shingle`.

    Only documents with a largest bucket above 0 take part. Counts are exact and for each crowd alone. If they do not
    fit in `memory`, they are made for one range of hashes after another.
    """
    picks = np.zeros((len(crowds), ANCHOR_COLUMNS), np.uint32)
    slots = _LEAST_SLOTS
    while slots < 2 * features.size and 2 * slots * _BYTES_PER_SLOT <= memory:
        slots *= 2
    low, width = 0, _HASH_RANGE
    while low < _HASH_RANGE:
        table, counts = np.zeros(slots, np.uint64), np.zeros(slots, np.int32)
        shared = first_shingle, crowds, largest_buckets, low, low + width, table, counts
        room = slots // 2
        for rows, sets in features.read():
            room = _count(rows, sets.values, sets.bounds, *shared, room)
            if room < 0:
                width //= 2
                break
        else:
            for rows, sets in features.read():
                _pick(rows, sets.values, sets.bounds, *shared, picks)
            low += width
        del table, counts, shared
    return picks


@inline
def _in_crowd(shingle: np.uint64, crowd: int) -> np.uint64:
    return shingle ^ (np.uint64(crowd) * ODD)


@inline
def _is_in_range(value: np.uint64, low: int, high: int) -> bool:
    """Go by the low half of a hash, since `hashset` goes by the high one."""
    return bool(low <= np.int64(value & np.uint64(_HASH_RANGE - 1)) < high)


@kernel
def _count(
    rows: Ints,
    shingles: U64,
    bounds: Ints,
    first_shingle: int,
    crowds: Ints,
    largest_buckets: Ints,
    low: int,
    high: int,
    table: U64,
    counts: NDArray[np.int32],
    room: int,
) -> int:
    """Add to the `counts` beside a `hashset` table. Return how many more shingles it has room for, or -1 if too few."""
    for index, row in enumerate(rows):
        if not largest_buckets[row]:
            continue
        for shingle in shingles[bounds[index] + first_shingle : bounds[index + 1]]:
            value = _in_crowd(shingle, crowds[row])
            if _is_in_range(value, low, high):
                room -= hashset.add(table, value)
                if room < 0:
                    return room
                counts[hashset.slot_of(table, value)] += 1
    return room


@kernel
def _pick(
    rows: Ints,
    shingles: U64,
    bounds: Ints,
    first_shingle: int,
    crowds: Ints,
    largest_buckets: Ints,
    low: int,
    high: int,
    table: U64,
    counts: NDArray[np.int32],
    picks: U32,
) -> None:
    for index, row in enumerate(rows):
        if not largest_buckets[row]:
            continue
        for shingle in shingles[bounds[index] + first_shingle : bounds[index + 1]]:
            value = _in_crowd(shingle, crowds[row])
            if not _is_in_range(value, low, high):
                continue
            holders = counts[hashset.slot_of(table, value)]
            if 1 < holders < largest_buckets[row]:
                hashed = int(np.int64(mix(shingle) >> np.uint64(1)))
                column, anchor = hashed % ANCHOR_COLUMNS, _as_anchor(hashed >> 32, holders)
                if picks[row, column] == NO_ANCHOR or anchor < picks[row, column]:
                    picks[row, column] = anchor


@inline
def _as_anchor(hashed: int, holders: int) -> int:
    """Turn 31 bits of a shingle's hash into a number by which the least is picked.

    Common shingles are ranked by the magnitude of their count, so that a header that thousands have does not displace
    the text of a hundred reprints. Rare ones are not, or a document's closest copy would displace its other ones.
    """
    if holders <= ANCHOR_CAP:
        return max(hashed, NO_ANCHOR + 1)
    rank = 0
    while rank < (1 << _RANK_BITS) - 1 and holders > ANCHOR_CAP << (rank + 1):
        rank += 1
    return COMMON | rank << _COMMON_HASH_BITS | hashed >> _RANK_BITS
