"""Measure text in letters, so that a phrase says about as much in one script as in another.

Fingerprints are built from this: every constant here is part of the stored format.
"""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import ODD, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points
from neardup.text.words import OUTSIDE_WORD, advance, is_in_word

MAX_WORD_LETTERS = 8  # a longer word counts as this many
MIN_PHRASE_WORDS = 2
MAX_PHRASE_WORDS = 12

_FIRST_KANA = 0x3040
_FIRST_HAN = 0x3400
_POWERS_OF_ODD = np.array([pow(int(ODD), power, 1 << 64) for power in range(MAX_PHRASE_WORDS + 1)], np.uint64)


@inline
def letters_in(point: int) -> int:
    """Return the letters that a character counts as: two for kana, three for Han, Hangul and all beyond, else one."""
    return 1 + (point >= _FIRST_KANA) + (point >= _FIRST_HAN)  # branch-free: each comparison adds 0 or 1


@kernel
def letter_offsets(points: Points, word_count: int) -> Ints:
    """Return the letters before each word of a normalised text, and then the total, in shape (word_count + 1,)."""
    # First, `offsets[n + 1]` collects the letters of word n.
    offsets = np.zeros(word_count + 1, np.int64)
    state = OUTSIDE_WORD
    words_begun = 0
    for point in points:
        state, begins_word = advance(state, point)
        # Branch-free: the flags count as 0 or 1, so a character between words adds nothing.
        words_begun += begins_word
        offsets[np.uint64(words_begun)] += letters_in(point) * is_in_word(state)

    for word in range(word_count):
        word_letters = min(offsets[word + 1], MAX_WORD_LETTERS)
        offsets[word + 1] = offsets[word] + word_letters
    return offsets


@kernel
def hash_phrases(word_hashes: U64, offsets: Ints, letters: int) -> tuple[U64, Ints]:
    """Return the Karp-Rabin hash and the exclusive end of the phrase that starts at each word, in shape (phrases,).

    A phrase is the fewest words that hold `letters` letters, from `MIN_PHRASE_WORDS` to `MAX_PHRASE_WORDS`. The last
    words of a text are too few to start one. `offsets` is the result of `letter_offsets`.
    """
    phrase_hashes = np.empty(len(word_hashes), np.uint64)
    phrase_ends = np.empty(len(word_hashes), np.int64)
    state = np.uint64(0)  # the polynomial hash of the words from `start` to `end`
    start = 0
    for end in range(1, len(word_hashes) + 1):
        state = state * ODD + word_hashes[end - 1]
        while _is_phrase(end - start, offsets[end] - offsets[start], letters):
            phrase_hashes[start] = mix(state)
            phrase_ends[start] = end
            state -= word_hashes[start] * _POWERS_OF_ODD[end - start - 1]
            start += 1
    return phrase_hashes[:start], phrase_ends[:start]


@inline
def _is_phrase(word_count: int, letter_count: int, letters_needed: int) -> bool:
    if letter_count >= letters_needed and word_count >= MIN_PHRASE_WORDS:
        return True
    return word_count == MAX_PHRASE_WORDS
