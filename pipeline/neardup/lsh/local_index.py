"""An LSH index over documents that are all in memory, for comparing a batch with itself."""

import numpy as np
from numpy.typing import NDArray

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Flags, Floats, Ints
from neardup.kernels.jit import kernel
from neardup.measures.jaccard import estimate, jaccard_of_rows
from neardup.measures.recipe import Recipe, Signed

Links = NDArray[np.int32]

BUCKET_CAP = 256
"""A document is compared with the newest this many in each of its buckets, which keeps a flood linear."""


def contested(keys: U64) -> Ints:
    """The rows that share a key with another row. No other can have a match among them."""
    return np.flatnonzero(_group(keys)[1])


class LocalIndex:
    """Starts empty: `add` makes a row of the batch findable, `matches` finds a row's near duplicates among those."""

    def __init__(self, recipe: Recipe, batch: Signed, threshold: float) -> None:
        self._leaders, self.contested = _group(batch.keys)
        self._newest, self._older = np.full((2, *batch.keys.shape), -1, np.int32)
        self._seen = np.full(len(batch.keys), -1, np.int32)
        shingles, bounds = batch.sets or (np.empty(0, np.uint64), np.empty(0, np.int64))
        least = recipe.least_estimate(threshold, exact=batch.sets is not None)
        self._scoring = (batch.sketches, recipe.width, float(least), shingles, bounds, float(threshold))
        self.capped = 0
        """How many calls of `matches` met a bucket beyond `BUCKET_CAP`."""

    def add(self, row: int) -> None:
        _link(row, self._leaders, self._newest, self._older)

    def matches(self, row: int) -> tuple[Ints, Floats]:
        """Rows and their scores, in no order. Ask once for each row."""
        others, scores, capped = _matches(row, self._leaders, self._newest, self._older, self._seen, *self._scoring)
        self.capped += capped
        return others, scores


@kernel
def _group(keys: U64) -> tuple[Links, Flags]:
    """For each key the first row that has it in that column, and for each row whether it shares any."""
    leaders, shares = np.empty(keys.shape, np.int32), np.zeros(len(keys), np.bool_)
    table, column_keys = np.empty(hashset.table_size(len(keys)), np.int32), np.empty(len(keys), np.uint64)
    mask = len(table) - 1
    for column in range(keys.shape[1]):
        table[:] = -1
        for row in range(len(keys)):
            key = column_keys[row] = keys[row, column]
            slot = np.int64(key) & mask
            while table[slot] >= 0 and column_keys[table[slot]] != key:
                slot = (slot + 1) & mask
            if table[slot] < 0:
                table[slot] = row
            else:
                shares[row] = shares[table[slot]] = True
            leaders[row, column] = table[slot]
    return leaders, shares


@kernel
def _link(row: int, leaders: Links, newest: Links, older: Links) -> None:
    for column in range(leaders.shape[1]):
        older[row, column] = newest[leaders[row, column], column]
        newest[leaders[row, column], column] = row


@kernel
def _matches(
    row: int,
    leaders: Links,
    newest: Links,
    older: Links,
    seen: Links,
    sketches: U8,
    width: int,
    least: float,
    shingles: U64,
    bounds: Ints,
    threshold: float,
) -> tuple[Ints, Floats, bool]:
    others, count, capped = np.empty(min(len(seen), BUCKET_CAP * leaders.shape[1]), np.int64), 0, False
    for column in range(leaders.shape[1]):
        other = newest[leaders[row, column], column]
        for _ in range(BUCKET_CAP):
            if other < 0:
                break
            if seen[other] != row:
                seen[other], others[count] = row, other
                count += 1
            other = older[other, column]
        capped |= other >= 0
    rows = np.full(count, row, np.int64)
    others, scores = _at_least(others[:count], estimate(sketches, sketches, rows, others[:count], width), least)
    if len(bounds):
        scores = jaccard_of_rows(shingles, bounds, shingles, bounds, rows[: len(others)], others)
        others, scores = _at_least(others, scores, threshold)
    return others, scores, capped


@kernel
def _at_least(rows: Ints, scores: Floats, least: float) -> tuple[Ints, Floats]:
    count = 0
    for index in range(len(rows)):
        if scores[index] >= least:
            rows[count], scores[count] = rows[index], scores[index]
            count += 1
    return rows[:count], scores[:count]
