"""Winnowing: of the phrases inside each window of text, keep the one of least rank.

Two texts that share a whole window choose the same phrase in it. Every constant here is part of the stored format.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Ints, Ragged, Sets, join_bytes
from neardup.kernels.hashing import ODD, hash_sequence
from neardup.kernels.jit import kernel
from neardup.passages.phrases import hash_phrases, letter_offsets
from neardup.text.normalise import MAX_GROWTH, Points, normalise
from neardup.text.words import hash_words

GUARANTEED_WORDS = 25
"""A shared run of this many words shares a fingerprint, and `align` covers it."""

PHRASE_LETTERS = 14
WINDOW_LETTERS = 52


def fingerprints(texts: Sequence[bytes]) -> Sets:
    """The distinct fingerprints of each valid UTF-8 text. Only a text without words has none.

    >>> fingerprints([b"Shorter than one window", b"Hi", b"?!"]).sizes().tolist()
    [1, 1, 0]
    """
    return Ragged(*_fingerprint_rows(*join_bytes(texts)))


@kernel
def winnow(points: Points, hashes: U64) -> tuple[U64, U64, Ints, Ints]:
    """The hash and rank of the phrase at each word; the chosen phrase and the end of the window at each word.

    A window is the fewest words that hold `WINDOW_LETTERS`, or `GUARANTEED_WORDS` if those are fewer. A text shorter
    than a phrase is one phrase, and a text shorter than a window is one window.
    """
    offsets = letter_offsets(points, len(hashes))
    keys, ends = hash_phrases(hashes, offsets, int(np.int64(PHRASE_LETTERS)))  # a literal would compile it anew
    if len(hashes) and not len(keys):
        keys, ends = np.empty(1, np.uint64), np.empty(1, np.int64)
        keys[0], ends[0] = hash_sequence(hashes, ODD), len(hashes)
    ranks = np.empty(len(keys), np.uint64)
    for start in range(len(keys)):
        # Phrases of few words come first: fewer edits can break them. Multiplying keeps the winners' hashes even.
        ranks[start] = (np.uint64(ends[start] - start) << np.uint64(60)) | ((keys[start] * ODD) >> np.uint64(4))
    choices, window_ends = np.empty(len(hashes), np.int64), np.empty(len(hashes), np.int64)
    start = least = entered = 0
    for end in range(1, len(hashes) + 1):
        while (
            offsets[end] - offsets[start] >= WINDOW_LETTERS
            or end - start == GUARANTEED_WORDS
            or (start == 0 and end == len(hashes))
        ):
            if least < start:
                least = entered = start
            while entered < len(keys) and ends[entered] <= end:
                least = entered if ranks[entered] <= ranks[least] else least
                entered += 1
            choices[start], window_ends[start] = least, end
            start += 1
    return keys, ranks, choices[:start], window_ends[:start]


@kernel
def _fingerprint_rows(data: U8, bounds: Ints) -> tuple[U64, Ints]:
    room = MAX_GROWTH * hashset.longest_row(bounds) + 1
    points, units, no_origins = np.empty(room, np.int32), np.empty(room, np.uint64), np.empty((0, 2), np.int32)
    # No text normalises to more than two words a byte. The pages that are never written cost nothing.
    values, value_bounds = np.empty(2 * len(data), np.uint64), np.zeros(len(bounds), np.int64)
    for row in range(len(bounds) - 1):
        text = points[: normalise(data[bounds[row] : bounds[row + 1]], points, no_origins)]
        keys, _, choices, _ = winnow(text, hash_words(text, units))
        start = end = value_bounds[row]
        for window in range(len(choices)):
            values[end] = keys[choices[window]]
            end += window == 0 or choices[window] != choices[window - 1]
        scratch = np.empty(hashset.table_size(end - start), np.uint64)
        value_bounds[row + 1] = start + hashset.keep_distinct(values[start:end], scratch)
    return values[: value_bounds[-1]].copy(), value_bounds
