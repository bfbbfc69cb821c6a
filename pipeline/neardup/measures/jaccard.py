"""Score pairs of documents: estimated from sketches, or exactly from shingle sets."""

import math

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Floats, Ints, Sets
from neardup.kernels.jit import inline, kernel


def shared_counts(left: Sets, right: Sets, left_rows: Ints, right_rows: Ints) -> Ints:
    """The size of the intersection for each pair of rows. Quickest when equal `left_rows` stand together."""
    return _shared_counts(*left, *right, left_rows, right_rows)


def jaccard(left: Sets, right: Sets, left_rows: Ints, right_rows: Ints) -> Floats:
    return jaccard_of_rows(*left, *right, left_rows, right_rows)


@kernel
def jaccard_of_rows(left: U64, left_bounds: Ints, right: U64, right_bounds: Ints, lefts: Ints, rights: Ints) -> Floats:
    shared = _shared_counts(left, left_bounds, right, right_bounds, lefts, rights)
    scores = np.empty(len(shared), np.float64)
    for pair in range(len(shared)):
        left_size = left_bounds[lefts[pair] + 1] - left_bounds[lefts[pair]]
        right_size = right_bounds[rights[pair] + 1] - right_bounds[rights[pair]]
        scores[pair] = shared[pair] / (left_size + right_size - shared[pair])
    return scores


@kernel
def _shared_counts(left: U64, left_bounds: Ints, right: U64, right_bounds: Ints, lefts: Ints, rights: Ints) -> Ints:
    counts = np.zeros(len(lefts), np.int64)
    table, loaded = np.empty(0, np.uint64), -1
    for pair in range(len(lefts)):
        if lefts[pair] != loaded:
            loaded = lefts[pair]
            members = left[left_bounds[loaded] : left_bounds[loaded + 1]]
            table = np.zeros(hashset.table_size(len(members)), np.uint64)
            for member in members:
                hashset.add(table, member)
        count = 0
        for member in right[right_bounds[rights[pair]] : right_bounds[rights[pair] + 1]]:
            count += hashset.contains(table, member)
        counts[pair] = count
    return counts


@kernel
def estimate(left: U8, right: U8, left_rows: Ints, right_rows: Ints, width: int) -> Floats:
    """The share of agreeing values, each `width` bytes, between pairs of sketches, less what chance explains."""
    hashes, chance = left.shape[1] // width, 1 / 256 if width == 1 else 0.0
    scores = np.empty(len(left_rows), np.float64)
    for pair in range(len(scores)):
        share = _agreeing(left[left_rows[pair]], right[right_rows[pair]], width) / hashes
        scores[pair] = max(0.0, (share - chance) / (1 - chance))
    return scores


@inline
def _agreeing(left: U8, right: U8, width: int) -> int:
    count = 0
    if width == 1:
        for index in range(len(left)):
            count += left[index] == right[index]
        return count
    for start in range(0, len(left), width):
        difference = 0
        for index in range(start, start + width):
            difference |= left[index] ^ right[index]
        count += difference == 0
    return count


def least_estimate(threshold: float, hashes: int) -> float:
    """An estimate below this is not worth verifying: a pair at the threshold has one less than once in a million."""
    return threshold - 5 * math.sqrt(threshold * (1 - threshold) / hashes) - 4 / hashes
