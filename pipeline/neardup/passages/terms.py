"""A text as alignment sees it: at each word a term that survives inflection, and whether a sentence starts there."""

from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Floats, Ints
from neardup.kernels.hashing import ODD, absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.passages.numbering import number
from neardup.passages.phrases import letter_offsets, letters_in
from neardup.text.normalise import Points
from neardup.text.tables import KIND_MASK, UNSPACED, traits
from neardup.text.words import Words

TERM_LETTERS = 5

# Full stops of Latin, Armenian, Arabic, Devanagari, Tibetan, Myanmar, Ethiopic, Khmer and Chinese, once normalised.
_STOPS = np.array([ord(stop) for stop in ".!?։؟۔।།။።។。"], np.int32)


class Terms(NamedTuple):
    """The words of `a` and then those of `b`, so that one position names a word of either."""

    ids: Ints
    """Equal for equal terms."""
    stems: U64
    offsets: Ints
    """The letters before each word, and then the total."""
    shares: Floats
    """How much of its term each word is: less than 1 where terms span several words, and so overlap."""
    breaks: Flags
    """Whether a sentence ends before each word, and after the last."""
    b_start: int


def read_terms(a: Words, b: Words) -> Terms:
    sides = (_read(words.hashes, words.points, words.spans) for words in (a, b))
    keys, stems, shares, breaks = (np.concatenate(pair) for pair in zip(*sides, strict=True))
    a_offsets, b_offsets = (letter_offsets(words.points, len(words.hashes)) for words in (a, b))
    offsets = np.concatenate((a_offsets[:-1], a_offsets[-1] + b_offsets))
    return Terms(number(keys)[0], stems, offsets, shares, np.append(breaks, True), len(a.hashes))


@kernel
def _read(hashes: U64, points: Points, spans: Ints) -> tuple[U64, U64, Floats, Flags]:
    """A stem is the first letters of a word. A term is a stem, which runs on where every character is a word."""
    keys, stems = np.empty(len(spans), np.uint64), np.empty(len(spans), np.uint64)
    shares, breaks = np.empty(len(spans), np.float64), np.empty(len(spans), np.bool_)
    for word in range(len(spans)):
        start, end = spans[word, 0], spans[word, 1]
        keys[word] = stems[word] = hashes[word] if _has_digit(points, start, end) else _hash_letters(points, start, end)
        shares[word] = 1
        if traits(points[start]) & KIND_MASK == UNSPACED:
            keys[word] = _hash_letters(points, start, len(points))
            shares[word] = min(1, (letters_in(points[start]) + end - start - 1) / TERM_LETTERS)
        breaks[word] = word == 0 or _has_stop(points, spans[word - 1, 1], start)
    return keys, stems, shares, breaks


@inline
def _hash_letters(points: Points, start: int, end: int) -> np.uint64:
    state, letters = ODD, 0
    while start < end and letters < TERM_LETTERS:
        state = absorb(state, np.uint64(points[start]))
        letters += letters_in(points[start])
        start += 1
    return mix(state)


@inline
def _has_digit(points: Points, start: int, end: int) -> bool:
    """Numbers and codes that begin alike are not forms of one word."""
    found = False
    for index in range(start, end):
        found |= (points[index] >= ord("0")) & (points[index] <= ord("9"))
    return found


@inline
def _has_stop(points: Points, start: int, end: int) -> bool:
    for index in range(start, end):
        if points[index] != ord(" "):
            for stop in _STOPS:
                if points[index] == stop:
                    return True
    return False
