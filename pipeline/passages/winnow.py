"""Winnowing: of the phrases inside each window of words, keep the one with the least hash.

Two texts that share a whole window choose the same phrase in it. Every constant here is part of the stored format.
"""

from collections.abc import Sequence

import numpy as np

from pipeline import hashset
from pipeline.arrays import U8, U64, Flags, Ints, Ragged, Sets, join_bytes
from pipeline.hashing import ODD, hash_sequence, mix
from pipeline.jit import kernel
from pipeline.passages.phrases import hash_phrases, letter_offsets
from pipeline.text.normalise import MAX_GROWTH, Points, normalise
from pipeline.text.words import hash_words

GUARANTEED_WORDS = 24
"""A shared run of this many words shares a fingerprint, and `align` covers it."""

PHRASE_LETTERS = 18


def fingerprints(texts: Sequence[bytes]) -> Sets:
    """The distinct fingerprints of each valid UTF-8 text. Only a text without words has none.

    >>> fingerprints([b"Shorter than one window", b"Hi", b"?!"]).sizes().tolist()
    [1, 1, 0]
    """
    return Ragged(*_fingerprint_rows(*join_bytes(texts)))


@kernel
def winnow(points: Points, hashes: U64) -> tuple[U64, U64, Flags]:
    """For the phrase at each word: its fingerprint, the hash it competes with, and whether a window chose it.

    The two hashes differ because the winners of a contest for the least are not evenly spread. A text shorter than a
    phrase is one phrase, and a text shorter than a window is one window.
    """
    keys, ends = hash_phrases(hashes, letter_offsets(points, len(hashes)), np.int64(PHRASE_LETTERS))
    if len(hashes) and not len(keys):
        keys, ends = np.empty(1, np.uint64), np.zeros(1, np.int64)
        keys[0] = hash_sequence(hashes, ODD)
    prints, chosen = np.empty(len(keys), np.uint64), np.zeros(len(keys), np.bool_)
    least, entered = -1, 0
    for start in range(max(len(hashes) - GUARANTEED_WORDS + 1, min(len(hashes), 1))):
        if least < start:
            least = entered = start
        while entered < len(keys) and ends[entered] <= start + GUARANTEED_WORDS:
            if keys[entered] <= keys[least]:
                least = entered
            entered += 1
        chosen[least] = True
    for index in range(len(keys)):
        prints[index] = mix(keys[index])
    return prints, keys, chosen


@kernel
def _fingerprint_rows(data: U8, bounds: Ints) -> tuple[U64, Ints]:
    room = MAX_GROWTH * hashset.longest_row(bounds) + 1
    points, units, no_origins = np.empty(room, np.int32), np.empty(room, np.uint64), np.empty((0, 2), np.int32)
    # No character of two bytes or more becomes more words than twice its bytes; pages never written cost nothing.
    values, value_bounds = np.empty(2 * len(data), np.uint64), np.zeros(len(bounds), np.int64)
    for row in range(len(bounds) - 1):
        text = points[: normalise(data[bounds[row] : bounds[row + 1]], points, no_origins)]
        prints, _, chosen = winnow(text, hash_words(text, units))
        start = end = value_bounds[row]
        for index in range(len(prints)):
            if chosen[index]:
                values[end] = prints[index]
                end += 1
        scratch = np.empty(hashset.table_size(end - start), np.uint64)
        value_bounds[row + 1] = start + hashset.keep_distinct(values[start:end], scratch)
    return values[: value_bounds[-1]].copy(), value_bounds
