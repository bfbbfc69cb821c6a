"""Measure text in letters, so that a phrase says about as much in one script as in another.

Fingerprints are built from this: every constant here is part of the stored format.
"""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import ODD, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.normalise import Points
from neardup.text.tables import LETTER, SYMBOL
from neardup.text.words import advance

MAX_WORD_LETTERS = 8
MAX_PHRASE_WORDS = 12

_FIRST_KANA, _FIRST_HAN = 0x3040, 0x3400
_POWERS = np.array([pow(int(ODD), power, 1 << 64) for power in range(MAX_PHRASE_WORDS + 1)], np.uint64)


@inline
def letters_in(point: int) -> int:
    """Kana count as two letters; Han, Hangul and all else beyond them as three."""
    return 1 + (point >= _FIRST_KANA) + (point >= _FIRST_HAN)


@kernel
def letter_offsets(points: Points, word_count: int) -> Ints:
    """The number of letters before each word of a normalised text, and then the total."""
    offsets = np.zeros(word_count + 1, np.int64)
    state, word = SYMBOL, 0
    for point in points:
        state, begins = advance(state, point)
        word += begins
        offsets[np.uint64(word)] += letters_in(point) * (state >= LETTER)
    for word in range(word_count):
        offsets[word + 1] = offsets[word] + min(offsets[word + 1], MAX_WORD_LETTERS)
    return offsets


@kernel
def hash_phrases(hashes: U64, offsets: Ints, letters: int) -> tuple[U64, Ints]:
    """The Karp-Rabin hash and the end of the phrase that starts at each word, for as long as the text has one.

    A phrase is the fewest words that hold `letters` letters, but at least two and at most `MAX_PHRASE_WORDS`.
    """
    keys, ends = np.empty(len(hashes), np.uint64), np.empty(len(hashes), np.int64)
    state, start = np.uint64(0), 0
    for end in range(1, len(hashes) + 1):
        state = state * ODD + hashes[end - 1]
        while (offsets[end] - offsets[start] >= letters and end - start > 1) or end - start == MAX_PHRASE_WORDS:
            keys[start], ends[start] = mix(state), end
            state -= hashes[start] * _POWERS[end - start - 1]
            start += 1
    return keys[:start], ends[:start]
