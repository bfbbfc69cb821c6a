"""An LSH index over documents that are all in memory, for comparing them with each other.

A bucket is the rows that have one key in one column. It is named by the first such row, and kept as a linked list
from its newest member to its oldest. The last columns may be the anchors of `clusters/anchoring.py`, which a row looks
up only if one of its other buckets is crowded.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Flags, Ints
from neardup.kernels.jit import inline, kernel
from neardup.lsh.banding import Signed
from neardup.lsh.scoring import ScoredPairs, Scorer
from neardup.measures.protocol import Measure, Pairs

RowNumbers = NDArray[np.int32]

BUCKET_CAP = 256
"""A document is compared with at most this many of the newest in each of its buckets, which keeps a flood linear."""
ANCHOR_CAP = 64
"""The same for the buckets of its anchors."""
_PAIRS_AT_ONCE = 200_000
_NO_ROW = -1


class LocalIndex:
    """Knows all the documents from the start, but finds only those that have been added."""

    def __init__(
        self,
        measure: Measure,
        documents: Signed,
        threshold: float,
        bucket_cap: int = BUCKET_CAP,
        anchor_columns: int = 0,
    ) -> None:
        count = len(documents.keys)
        self._documents = documents
        self._bucket_cap = bucket_cap
        self._first_anchor = documents.keys.shape[1] - anchor_columns
        self._scorer = Scorer(measure, documents, np.full(count, threshold, np.float64))
        self.buckets, self.shares_a_key = _name_buckets(documents.keys)
        self._newest = np.full(documents.keys.shape, _NO_ROW, np.int32)
        self._next_older = np.full(documents.keys.shape, _NO_ROW, np.int32)
        self._proposed_in = np.zeros(count, np.int64)
        """For each row, the latest look-up that it was a candidate in."""
        self._lookups = 0
        self.is_crowded = np.zeros(count, np.bool_)
        """For each row, whether its latest look-up met a bucket of more than the cap."""
        self.candidate_count = 0
        """How many candidate pairs all the look-ups have made."""

    def add(self, rows: Ints) -> None:
        _add(rows, self.buckets, self._newest, self._next_older)

    def remove(self, row: int) -> None:
        """Take out a row that was added. It takes a step for each newer member of its buckets."""
        _remove(row, self.buckets, self._newest, self._next_older)

    def matches(self, rows: Ints) -> ScoredPairs:
        """Find the near duplicates of some rows among those added so far."""
        parts = list(self.matches_in_parts(rows, adding=False))
        return parts[0] if len(parts) == 1 else ScoredPairs.concatenate(parts)

    def matches_in_parts(self, rows: Ints, *, adding: bool) -> Iterator[ScoredPairs]:
        """Do as `matches` does, some pairs at a time. With `adding`, each row is added after its turn."""
        while len(rows):
            lists = self.buckets, self._newest, self._next_older
            queries, candidates, done = _candidate_pairs(
                rows,
                *lists,
                self._proposed_in,
                self._lookups,
                self._bucket_cap,
                self._first_anchor,
                adding,
                self.is_crowded,
            )
            self._lookups += done
            self.candidate_count += len(queries)
            rows = rows[done:]
            yield self._scorer.matches(self._documents, Pairs(queries, candidates))


def independent_rounds(rows: Ints, keys: U64) -> list[Ints]:
    """Split rows into rounds, such that handling a whole round at once gives what handling the rows in order would.

    The rows of one round share no key, so none can find another. Each row comes in a later round than all the rows
    before it with which it shares a key.
    """
    buckets, _ = _name_buckets(keys[rows])
    rounds = _round_of_each_row(buckets)
    by_round = rows[np.argsort(rounds, kind="stable")]
    ends = np.cumsum(np.bincount(rounds)).tolist()
    return [by_round[start:end] for start, end in pairwise([0, *ends])]


@kernel
def _name_buckets(keys: U64) -> tuple[RowNumbers, Flags]:
    """Find, for each key, the first row that has it in that column, and for each row whether it shares any key."""
    first_rows = np.empty(keys.shape, np.int32)
    shares_a_key = np.zeros(len(keys), np.bool_)
    table = np.empty(hashset.table_size(len(keys)), np.int32)
    mask = len(table) - 1
    column_keys = np.empty(len(keys), np.uint64)  # a copy of one column, so that probing stays in the cache
    for column in range(keys.shape[1]):
        table[:] = _NO_ROW
        for row in range(len(keys)):
            key = column_keys[row] = keys[row, column]
            slot = np.int64(key) & mask
            while table[slot] != _NO_ROW and column_keys[table[slot]] != key:
                slot = (slot + 1) & mask
            if table[slot] == _NO_ROW:
                table[slot] = row
            else:
                shares_a_key[row] = shares_a_key[table[slot]] = True
            first_rows[row, column] = table[slot]
    return first_rows, shares_a_key


@kernel
def _round_of_each_row(buckets: RowNumbers) -> Ints:
    rounds = np.zeros(len(buckets), np.int64)
    first_free_round = np.zeros(buckets.shape, np.int64)  # of each bucket
    for row in range(len(buckets)):
        for column in range(buckets.shape[1]):
            rounds[row] = max(rounds[row], first_free_round[buckets[row, column], column])
        for column in range(buckets.shape[1]):
            first_free_round[buckets[row, column], column] = rounds[row] + 1
    return rounds


@kernel
def _add(rows: Ints, buckets: RowNumbers, newest: RowNumbers, next_older: RowNumbers) -> None:
    for row in rows:
        for column in range(buckets.shape[1]):
            bucket = buckets[row, column]
            next_older[row, column] = newest[bucket, column]
            newest[bucket, column] = row


@kernel
def _remove(row: int, buckets: RowNumbers, newest: RowNumbers, next_older: RowNumbers) -> None:
    for column in range(buckets.shape[1]):
        member = newest[buckets[row, column], column]
        if member == row:
            newest[buckets[row, column], column] = next_older[row, column]
            continue
        while next_older[member, column] != row:
            member = next_older[member, column]
        next_older[member, column] = next_older[row, column]


@kernel
def _candidate_pairs(
    rows: Ints,
    buckets: RowNumbers,
    newest: RowNumbers,
    next_older: RowNumbers,
    proposed_in: Ints,
    earlier_lookups: int,
    cap: int,
    first_anchor: int,
    adding: bool,
    is_crowded: Flags,
) -> tuple[Ints, Ints, int]:
    """Pair the first rows, each once, with the members of their buckets, and set their places in `is_crowded`.

    Also return how many rows that were.
    """
    most_for_a_row = min(len(buckets), cap * first_anchor + ANCHOR_CAP * (buckets.shape[1] - first_anchor))
    queries, candidates = np.empty(most_for_a_row, np.int64), np.empty(most_for_a_row, np.int64)
    count = done = 0
    while done < len(rows) and count < _PAIRS_AT_ONCE:
        row, lookup = rows[done], earlier_lookups + done + 1
        if count + most_for_a_row > len(queries):
            queries, candidates = _doubled(queries, count), _doubled(candidates, count)
        is_crowded[row] = False
        for column in range(buckets.shape[1]):
            if column == first_anchor and not is_crowded[row]:
                break
            member = newest[buckets[row, column], column]
            for _ in range(cap if column < first_anchor else ANCHOR_CAP):
                if member == _NO_ROW:
                    break
                if proposed_in[member] != lookup:
                    proposed_in[member] = lookup
                    queries[count], candidates[count] = row, member
                    count += 1
                member = next_older[member, column]
            is_crowded[row] |= member != _NO_ROW
        if adding:
            _add(rows[done : done + 1], buckets, newest, next_older)
        done += 1
    return queries[:count], candidates[:count], done


@inline
def _doubled(values: Ints, used: int) -> Ints:
    larger = np.empty(2 * len(values), np.int64)
    for index in range(used):
        larger[index] = values[index]
    return larger
