"""Normalise a batch of texts under some options, for code that reads them as characters or as words in order."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Ints, Ragged, join_bytes
from neardup.kernels.jit import kernel
from neardup.text.code_points import Points
from neardup.text.normalise import MAX_GROWTH, no_origins, normalise
from neardup.text.options import TextOptions
from neardup.text.words import hash_words


def normalised_texts(texts: Sequence[bytes], options: TextOptions) -> Ragged[np.int32]:
    """Return the code points of each text, which must be valid UTF-8, as they are compared."""
    return Ragged(*_normalise_rows(*join_bytes(texts)))


def words_in_order(texts: Sequence[bytes], options: TextOptions) -> Ragged[np.uint64]:
    """Return the hash of each word of each text, repeats included."""
    return Ragged(*_hash_rows(*normalised_texts(texts, options)))


@kernel
def _normalise_rows(data: U8, bounds: Ints) -> tuple[Points, Ints]:
    points = np.empty(MAX_GROWTH * len(data) + 1, np.int32)
    point_bounds = np.zeros(len(bounds), np.int64)
    for row in range(len(bounds) - 1):
        start = point_bounds[row]
        point_bounds[row + 1] = start + normalise(data[bounds[row] : bounds[row + 1]], points[start:], no_origins())
    return points[: point_bounds[-1]], point_bounds


@kernel
def _hash_rows(points: Points, bounds: Ints) -> tuple[U64, Ints]:
    hashes = np.empty(len(points), np.uint64)
    hash_bounds = np.zeros(len(bounds), np.int64)
    scratch = np.empty(hashset.longest_row(bounds) + 1, np.uint64)
    count = 0
    for row in range(len(bounds) - 1):
        for word in hash_words(points[bounds[row] : bounds[row + 1]], scratch):
            hashes[count] = word
            count += 1
        hash_bounds[row + 1] = count
    return hashes[:count], hash_bounds
