"""Normalise a batch of texts under some options, for code that reads them as characters or as words in order."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Ints, Ragged, join_bytes
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points
from neardup.text.normalise import MAX_GROWTH, no_origins, normalise, points_buffer
from neardup.text.options import PLAIN, TextOptions
from neardup.text.preparing import prepare_texts
from neardup.text.symbols import mark_symbols
from neardup.text.words import hash_words

_NO_DATA = np.frombuffer(b"", np.uint8)
_NO_POINTS = np.empty(0, np.int32)


def normalised_texts(texts: Sequence[bytes], options: TextOptions) -> Ragged[np.int32]:
    """Return the code points of each text, which must be valid UTF-8, as they are compared. No symbol is marked."""
    return Ragged(*_normalise_rows(*prepare_texts(texts, options)))


def words_in_order(texts: Sequence[bytes], options: TextOptions) -> Ragged[np.uint64]:
    """Return the hash of each word of each text, repeats included."""
    normalised = normalised_texts(texts, options)
    return Ragged(*_hash_rows(*(mark_symbols(normalised) if options.symbols else normalised)))


def kernel_input(texts: Sequence[bytes], options: TextOptions) -> tuple[U8, Points, Ints]:
    """Return a batch as `read_row` takes it: UTF-8, code points, and the bounds of whichever of the two is not empty.

    A kernel is quickest if it normalises each text as it comes to it. But symbols are marked in text that is
    normalised already, by a kernel that no other run should have to compile.
    """
    if options is PLAIN:
        data, bounds = join_bytes(texts)
    elif options.symbols:
        return _NO_DATA, *mark_symbols(normalised_texts(texts, options))
    else:
        data, bounds = prepare_texts(texts, options)
    return data, _NO_POINTS, bounds


@inline
def read_row(data: U8, marked: Points, start: int, end: int, buffer: Points, origins: Points) -> Points:
    """Return one normalised text of a `kernel_input`. `buffer` is from `row_buffer`, and `origins` has no rows."""
    if len(marked) > 0:
        return marked[start:end]
    return buffer[: normalise(data[start:end], buffer, origins)]


@inline
def row_buffer(data: U8, bounds: Ints) -> Points:
    """Allocate the room that `read_row` needs for any text of the batch."""
    return points_buffer(min(len(data), hashset.longest_row(bounds)))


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
