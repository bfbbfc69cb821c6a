"""Keep the shingle sets of all a document's fields in one row of features, and compare such rows field by field.

A row starts with the size of each field's set, and the sets follow. A document without any field has an empty row.
Each shingle is XORed with a salt of its field, so that one hash table can hold a whole row.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Floats, Ints, Ragged, Sets, concatenate_ragged
from neardup.kernels.hashing import ODD, mix
from neardup.kernels.jit import kernel
from neardup.measures.protocol import Features, Pairs

_CHANCE_OF_EQUAL_BYTES = 1 / 256


def pack(sets_by_field: Sequence[Sets]) -> tuple[Features, U64]:
    """Return the row and the digest of each document. The digests are part of the stored format."""
    values, bounds, digests = _pack(*concatenate_ragged(sets_by_field), len(sets_by_field))
    return Ragged(values, bounds), digests


def jaccard_by_field(left: Features, right: Features, pairs: Pairs, field_count: int) -> Floats:
    """Score each field of each pair, in shape (pairs, fields). A field that either side lacks scores NaN."""
    return _jaccard_by_field(*left, *right, *pairs, field_count)


@kernel
def _pack(shingles: U64, set_bounds: Ints, field_count: int) -> tuple[U64, Ints, U64]:
    """The sets are those of the first field for every document, then those of the second, and so on."""
    count = (len(set_bounds) - 1) // field_count
    values = np.empty(len(shingles) + count * field_count, np.uint64)
    bounds = np.zeros(count + 1, np.int64)
    digests = np.zeros(count, np.uint64)
    for document in range(count):
        start = bounds[document]
        end = start + field_count
        for field in range(field_count):
            row = field * count + document
            salt = np.uint64(field + 1) * ODD
            values[start + field] = set_bounds[row + 1] - set_bounds[row]
            for shingle in shingles[set_bounds[row] : set_bounds[row + 1]]:
                values[end] = shingle ^ salt
                digests[document] += mix(values[end])  # a sum, because the order of a set means nothing
                end += 1
        bounds[document + 1] = end if end > start + field_count else start
    return values[: bounds[count]], bounds, digests


@kernel
def _jaccard_by_field(
    left: U64, left_bounds: Ints, right: U64, right_bounds: Ints, left_rows: Ints, right_rows: Ints, field_count: int
) -> Floats:
    """It is quickest when equal `left_rows` stand together."""
    scores = np.empty((len(left_rows), field_count), np.float64)
    table = np.empty(0, np.uint64)
    row_in_table = -1
    for pair in range(len(left_rows)):
        one = left[left_bounds[left_rows[pair]] : left_bounds[left_rows[pair] + 1]]
        other = right[right_bounds[right_rows[pair]] : right_bounds[right_rows[pair] + 1]]
        if left_rows[pair] != row_in_table:
            row_in_table = left_rows[pair]
            table = np.zeros(hashset.table_size(len(one)), np.uint64)
            for shingle in one[field_count:]:
                hashset.add(table, shingle)

        start = field_count
        for field in range(field_count):
            size = int(np.int64(one[field])) if len(one) else 0
            other_size = int(np.int64(other[field])) if len(other) else 0
            shared = 0
            for shingle in other[start : start + other_size]:
                shared += hashset.contains(table, shingle)
            start += other_size
            scores[pair, field] = shared / (size + other_size - shared) if size and other_size else np.nan
    return scores


@kernel
def weighted_means(scores: Floats, weights: Floats) -> Floats:
    """Average each row of `scores`, leaving out NaN. A row of NaN alone gives 0.

    Means are rounded up to 12 places. Sums of floats are a little off, and a mean of exactly 0.7 has to reach 0.7.
    """
    means = np.zeros(len(scores), np.float64)
    for pair in range(len(scores)):
        total = total_weight = 0.0
        for field in range(len(weights)):
            if not np.isnan(scores[pair, field]):
                total += weights[field] * scores[pair, field]
                total_weight += weights[field]
        if total > 0:
            means[pair] = np.ceil(total / total_weight * 1e12 - 0.01) / 1e12
    return means


@kernel
def estimate_means(left: U8, right: U8, left_rows: Ints, right_rows: Ints, weights: Floats) -> Floats:
    """Estimate each pair's weighted mean from sketches, which have an equal part for each of the `weights`.

    The part of a missing field is all zeros. Sketches without a field in common say nothing, and give 1 so that the
    pair is verified: in a very short sketch a field can be all zeros by chance.
    """
    hashes = left.shape[1] // len(weights)
    estimates = np.ones(len(left_rows), np.float64)
    for pair in range(len(estimates)):
        total = total_weight = 0.0
        for field in range(len(weights)):
            one = left[left_rows[pair], field * hashes : (field + 1) * hashes]
            other = right[right_rows[pair], field * hashes : (field + 1) * hashes]
            agreeing = one_bits = other_bits = 0
            for index in range(hashes):
                agreeing += one[index] == other[index]
                one_bits |= one[index]
                other_bits |= other[index]
            if one_bits and other_bits:
                total += weights[field] * (agreeing / hashes)
                total_weight += weights[field]
        if total_weight > 0:
            estimates[pair] = max(0.0, (total / total_weight - _CHANCE_OF_EQUAL_BYTES) / (1 - _CHANCE_OF_EQUAL_BYTES))
    return estimates
