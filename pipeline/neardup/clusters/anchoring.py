"""Give the members of crowded buckets further keys, their anchors, by which near duplicates find each other.

Texts with a long footer agree in many bands because of that footer alone, and two near duplicates among them may share
no other band. `lsh/anchors.py` has the remedy of an index that grows. Here all the documents are known, so their
shingles can be counted, and only those that have an anchor in common with a likely match need keep it.

A crowd is the documents that a chain of crowded buckets connects. Its anchors depend on nothing outside it, and not on
the memory that they were found in.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from neardup.clusters.forest import flatten, unite
from neardup.clusters.shared_shingles import ANCHOR_COLUMNS, COMMON, NO_ANCHOR, FeatureParts, pick_shared_shingles
from neardup.kernels.arrays import U32, U64, Flags, Ints
from neardup.kernels.hashing import ODD
from neardup.kernels.jit import inline, kernel
from neardup.lsh.anchors import has_anchors
from neardup.lsh.banding import KEY_MASK, Signed
from neardup.lsh.local_index import ANCHOR_CAP
from neardup.measures.fields import FieldsMeasure
from neardup.measures.protocol import Measure

BYTES_PER_DOCUMENT = 25 * ANCHOR_COLUMNS
"""What anchors add to a document that is in a `LocalIndex`."""

_LEAST_RARE_IN_COMMON = 2
_LEAST_IN_COMMON = 4
_ANCHOR_BITS = np.uint64(32)


class Source(Protocol):
    """Documents whose anchors can be found."""

    def key_columns(self, rows: Ints) -> Iterable[U64]:
        """Yield the keys of some rows, one column at a time."""

    def features(self, rows: Ints) -> FeatureParts | None:
        """Return the features of at least these rows, which are in ascending order, or None if none are kept."""

    @property
    def spare_memory(self) -> int:
        """The bytes that may be used before any block is loaded."""


class Anchors(NamedTuple):
    names: U32
    """Of shape (documents, `columns`). Equal anchors in a column have one name, and most are `NO_ANCHOR`."""

    @classmethod
    def none(cls, documents: int) -> "Anchors":
        return cls(np.empty((documents, 0), np.uint32))

    @property
    def columns(self) -> int:
        return int(self.names.shape[1])

    def keys(self, rows: Ints) -> U64:
        """Return the anchors of some rows as index keys. For each that it lacks, a row gets a key of its own."""
        names = self.names[rows]
        own = rows.astype(np.uint64) | np.uint64(1) << _ANCHOR_BITS
        keys: U64 = np.where(names == NO_ANCHOR, own[:, np.newaxis], names)
        keys *= ODD  # spreads them over the slots of a hash table, and leaves them distinct in `KEY_BITS`
        keys &= KEY_MASK
        return keys

    def added_to(self, signed: Signed, rows: Ints) -> Signed:
        """Append the anchors to the keys of the documents that have these rows."""
        return signed._replace(keys=np.hstack((signed.keys, self.keys(rows)))) if self.columns else signed


def find_anchors(measure: Measure, source: Source, documents: int, rows: Ints, bucket_cap: int) -> Anchors:
    """Find the anchors of those `rows` that are in a bucket of more than `bucket_cap` of them.

    `documents` counts all that the source has. The order of the rows matters where many have one anchor.
    """
    if len(rows) <= bucket_cap or not (has_anchors(measure) or isinstance(measure, FieldsMeasure)):
        return Anchors.none(documents)
    crowds, largest_buckets = _find_crowds(source.key_columns(rows), documents, rows, bucket_cap)
    members = rows[largest_buckets[rows] > 0]
    features = source.features(np.sort(members)) if len(members) else None
    if features is None:
        return Anchors.none(documents)
    # A row of `field_sets` starts with the size of each field.
    first_shingle = len(measure.fields) if isinstance(measure, FieldsMeasure) else 0
    anchors = pick_shared_shingles(features, first_shingle, crowds, largest_buckets, source.spare_memory)
    has_any = False
    for column in range(ANCHOR_COLUMNS):
        holders = members[anchors[members, column] != NO_ANCHOR]
        buckets = crowds[holders].astype(np.uint64) << _ANCHOR_BITS | anchors[holders, column]
        order = np.argsort(buckets, kind="stable")
        has_any |= _keep_promising(anchors, column, holders[order], buckets[order])
    return Anchors(anchors) if has_any else Anchors.none(documents)


def _find_crowds(key_columns: Iterable[U64], documents: int, rows: Ints, bucket_cap: int) -> tuple[Ints, Ints]:
    """Return for each document a row that stands for its crowd, and the size of its largest crowded bucket or 0."""
    crowds = np.arange(documents)
    largest_buckets = np.zeros(documents, np.int64)
    # Counting keys by their low bits rules out nearly all of an ordinary corpus, at a fraction of the cost of a sort.
    mask = (1 << (8 * len(rows) // max(1, bucket_cap)).bit_length()) - 1
    for keys in key_columns:
        slots = keys.view(np.int64) & mask
        is_full = np.bincount(slots) > bucket_cap
        if not is_full.any():
            continue
        suspects = np.flatnonzero(is_full[slots])
        _, firsts, buckets, sizes = np.unique(
            keys[suspects], return_index=True, return_inverse=True, return_counts=True
        )
        is_crowded = sizes[buckets] > bucket_cap
        members, buckets = rows[suspects[is_crowded]], buckets[is_crowded]
        largest_buckets[members] = np.maximum(largest_buckets[members], sizes[buckets])
        unite(members, rows[suspects[firsts]][buckets], crowds)
    flatten(crowds)
    return crowds, largest_buckets


@kernel
def _keep_promising(anchors: U32, column: int, holders: Ints, buckets: U64) -> bool:
    """Name the anchors of one column, and drop each whose holder shares too few others with its neighbours.

    Unrelated texts share a phrase now and then. Without this, each would be a candidate of hundreds, which a spilled
    batch would have to load. `holders` are sorted by their `buckets`. Return whether any anchor is left.
    """
    is_promising: Flags = np.zeros(len(holders), np.bool_)
    start = 0
    while start < len(holders):
        stop = start + 1
        while stop < len(holders) and buckets[stop] == buckets[start]:
            stop += 1
        for place in range(start, stop):
            for other in range(max(start, place - ANCHOR_CAP), min(stop, place + ANCHOR_CAP + 1)):
                if is_promising[place]:
                    break
                if other != place and _share_enough(anchors[holders[place]], anchors[holders[other]], column):
                    is_promising[place] = is_promising[other] = True
        name = (anchors[holders[start], column] & COMMON) | (holders[start] + 1)
        for place in range(start, stop):
            anchors[holders[place], column] = name if is_promising[place] else NO_ANCHOR
        start = stop
    return bool(is_promising.any())


@inline
def _share_enough(one: U32, other: U32, column: int) -> bool:
    """Tell whether the anchor that two documents share in a column has enough others to back it."""
    shared = shared_rare = 0
    for each in range(len(one)):
        is_shared = (one[each] == other[each]) & (one[each] != NO_ANCHOR)
        shared += is_shared
        shared_rare += is_shared & (one[each] < COMMON)
    return shared_rare >= _LEAST_RARE_IN_COMMON if one[column] < COMMON else shared >= _LEAST_IN_COMMON
