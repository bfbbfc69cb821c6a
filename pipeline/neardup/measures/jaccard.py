"""Jaccard similarity, exact from sets of hashes and estimated from MinHash sketches. Three measures build on it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Floats, Ints, Sets
from neardup.kernels.jit import helper, inline, kernel
from neardup.measures.protocol import Hashed, Pairs
from neardup.sketches.minhash import byte_sketches, minhash
from neardup.text.boilerplate import Boilerplate
from neardup.text.shingles import Shingled


@dataclass(frozen=True, kw_only=True)
class MinHashMeasure:
    """What follows from MinHash, whoever computes the signatures."""

    reads_metadata: ClassVar[bool] = False

    hashes: int

    @property
    def signature_count(self) -> int:
        return 1

    def collision_chance(self, similarity: float) -> float:
        return similarity

    def least_estimates(self, thresholds: Floats) -> Floats:
        return least_estimates(thresholds, self.hashes)


@dataclass(frozen=True, kw_only=True)
class ShingleMeasure(MinHashMeasure, ABC):
    """Compares documents as sets of shingles. A subclass says how content is cut into them.

    Shingles can be counted and ignored, so only these measures have frequent shingles and boilerplate.
    """

    sketch_is_content: ClassVar[bool] = False

    boilerplate: Boilerplate | None = field(default=None, compare=False)

    @property
    def sketch_bytes(self) -> int:
        return self.hashes

    @property
    @abstractmethod
    def least_own_shingles(self) -> int:
        """How many uncommon shingles in a row show that a document has text of its own, and is not a reprint."""

    @abstractmethod
    def shingle(self, contents: Sequence[bytes]) -> Shingled:
        """Cut each content into its set of shingles, boilerplate included."""

    @abstractmethod
    def sequence(self, content: bytes) -> U64:
        """Return the shingle at each position of one document, repeats and boilerplate included."""

    @abstractmethod
    def spell(self, content: bytes, positions: Sequence[int]) -> list[str]:
        """Return the normalised text of the shingles at some positions of `sequence`."""

    def hash(self, contents: Sequence[bytes]) -> Hashed:
        shingled = self.shingle(contents)
        sets = self._without_boilerplate(shingled.sets)
        signatures = minhash(sets, self.hashes)
        return Hashed(signatures, shingled.digests, byte_sketches(signatures), sets)

    def features(self, contents: Sequence[bytes]) -> Sets:
        return self._without_boilerplate(self.shingle(contents).sets)

    def score(self, queries: Sets, candidates: Sets, pairs: Pairs) -> Floats:
        return jaccard(queries, candidates, *pairs)

    def score_against(self, queries: Sets, candidates: Sets, pairs: Pairs, thresholds: Floats) -> Floats:
        """Do as `score` does, but give a pair 0 as soon as it cannot reach the threshold of its query."""
        return _jaccard_against(*queries, *candidates, *pairs, thresholds)

    def estimate(self, queries: U8, candidates: U8, pairs: Pairs) -> Floats:
        return estimate_jaccard(queries, candidates, *pairs, 1)

    def _without_boilerplate(self, sets: Sets) -> Sets:
        return self.boilerplate.strip(sets) if self.boilerplate else sets


def shared_counts(left: Sets, right: Sets, left_rows: Ints, right_rows: Ints) -> Ints:
    """Count the members that each pair of rows shares. It is quickest when equal `left_rows` stand together."""
    return _shared_counts(*left, *right, left_rows, right_rows)


def jaccard(left: Sets, right: Sets, left_rows: Ints, right_rows: Ints) -> Floats:
    """Divide the intersection of each pair of rows by its union."""
    return _jaccard(*left, *right, left_rows, right_rows)


@kernel
def _jaccard(left: U64, left_bounds: Ints, right: U64, right_bounds: Ints, left_rows: Ints, right_rows: Ints) -> Floats:
    shared = _shared_counts(left, left_bounds, right, right_bounds, left_rows, right_rows)
    scores = np.empty(len(shared), np.float64)
    for pair in range(len(shared)):
        left_size = left_bounds[left_rows[pair] + 1] - left_bounds[left_rows[pair]]
        right_size = right_bounds[right_rows[pair] + 1] - right_bounds[right_rows[pair]]
        scores[pair] = shared[pair] / (left_size + right_size - shared[pair])
    return scores


@kernel
def _jaccard_against(
    left: U64, left_bounds: Ints, right: U64, right_bounds: Ints, left_rows: Ints, right_rows: Ints, thresholds: Floats
) -> Floats:
    """`thresholds` has an entry for each row of `left`."""
    scores = np.zeros(len(left_rows), np.float64)
    table = np.empty(0, np.uint64)
    row_in_table = -1
    for pair in range(len(left_rows)):
        left_row, right_row = left_rows[pair], right_rows[pair]
        left_size = left_bounds[left_row + 1] - left_bounds[left_row]
        right_size = right_bounds[right_row + 1] - right_bounds[right_row]
        # Rounded down, so that an error in the last digit cannot rule out a pair that is right at the threshold.
        least_shared = int(thresholds[left_row] * (left_size + right_size) / (1 + thresholds[left_row]))
        if min(left_size, right_size) < max(1, least_shared):
            continue
        if left_row != row_in_table:
            row_in_table = left_row
            table = _table_of(left[left_bounds[left_row] : left_bounds[left_row + 1]])
        misses = _count_misses(table, right, right_bounds[right_row], right_size, right_size - least_shared)
        shared = right_size - misses
        if shared >= least_shared:
            scores[pair] = shared / (left_size + right_size - shared)
    return scores


@helper
def _count_misses(table: U64, values: U64, start: int, count: int, most: int) -> int:
    """Count those of `count` values from `start` on that a table lacks, and stop once they are more than `most`.

    Shingles are in the order of their text. If the first is shared, as under a header, the count begins at the end.
    """
    step = -1 if hashset.contains(table, values[start]) else 1
    position = start if step == 1 else start + count - 1
    misses = 0
    for _ in range(count):
        misses += not hashset.contains(table, values[np.uint64(position)])
        if misses > most:
            break
        position += step
    return misses


@inline
def _table_of(members: U64) -> U64:
    table = np.zeros(hashset.table_size(len(members)), np.uint64)
    for member in members:
        hashset.add(table, member)
    return table


@kernel
def _shared_counts(
    left: U64, left_bounds: Ints, right: U64, right_bounds: Ints, left_rows: Ints, right_rows: Ints
) -> Ints:
    counts = np.zeros(len(left_rows), np.int64)
    table = np.empty(0, np.uint64)
    row_in_table = -1
    for pair in range(len(left_rows)):
        if left_rows[pair] != row_in_table:
            row_in_table = left_rows[pair]
            table = _table_of(left[left_bounds[row_in_table] : left_bounds[row_in_table + 1]])
        right_row = right_rows[pair]
        count = 0
        for member in right[right_bounds[right_row] : right_bounds[right_row + 1]]:
            count += hashset.contains(table, member)
        counts[pair] = count
    return counts


@kernel
def estimate_jaccard(left: U8, right: U8, left_rows: Ints, right_rows: Ints, value_bytes: int) -> Floats:
    """Estimate each pair's similarity as the share of sketch values that agree, less what chance explains.

    `left` and `right` have the shape (documents, hashes * value_bytes).
    """
    hashes = left.shape[1] // value_bytes
    chance = 1 / 256 if value_bytes == 1 else 0.0
    scores = np.empty(len(left_rows), np.float64)
    for pair in range(len(scores)):
        share = _agreeing_values(left[left_rows[pair]], right[right_rows[pair]], value_bytes) / hashes
        scores[pair] = max(0.0, (share - chance) / (1 - chance))
    return scores


@inline
def _agreeing_values(left: U8, right: U8, value_bytes: int) -> int:
    count = 0
    if value_bytes == 1:  # the usual case, in a loop that the compiler can vectorise
        for index in range(len(left)):
            count += left[index] == right[index]
        return count
    for start in range(0, len(left), value_bytes):
        difference = 0
        for index in range(start, start + value_bytes):
            difference |= left[index] ^ right[index]
        count += difference == 0
    return count


@kernel
def least_estimates(thresholds: Floats, hashes: int) -> Floats:
    """Return bounds that the estimate of a pair at each threshold falls below less than once in a million times."""
    bounds = np.empty(len(thresholds), np.float64)
    for index in range(len(thresholds)):
        threshold = thresholds[index]
        standard_error = math.sqrt(threshold * (1 - threshold) / hashes)
        # The last term covers the binomial's skew, which the standard error misses near a threshold of 1.
        bounds[index] = threshold - 5 * standard_error - 4 / hashes
    return bounds
