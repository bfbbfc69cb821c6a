"""Read two texts as alignment needs them: at each word, a term that survives inflection, and any sentence break.

A stem is the first `TERM_LETTERS` letters of a word. A word's term is its stem, except in scripts where every
character is a word: there the term runs on into the words that follow.
"""

from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Floats, Ints
from neardup.kernels.hashing import ODD, absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.passages.numbering import assign_ids
from neardup.passages.phrases import letter_offsets, letters_in
from neardup.text.code_points import Points
from neardup.text.normalise import END, START
from neardup.text.tables import MARKED, UNSPACED, kind_of
from neardup.text.words import Words

TERM_LETTERS = 5

# Full stops of Latin, Armenian, Arabic, Devanagari, Tibetan, Myanmar, Ethiopic, Khmer and Chinese, once normalised.
_STOPS = np.array([ord(stop) for stop in ".!?։؟۔।།။።។。"], np.int32)


class Terms(NamedTuple):
    """The words of `a` and then those of `b`, so that one position names a word of either."""

    ids: Ints
    """Shape (words,): the id of each word's term, equal for equal terms."""
    stems: U64
    """Shape (words,): the hash of each word's stem."""
    offsets: Ints
    """Shape (words + 1,): the letters before each word, and then the total."""
    shares: Floats
    """Shape (words,): how much of its term each word is. Less than 1 where terms span several words, and so overlap."""
    breaks: Flags
    """Shape (words + 1,): whether a sentence ends before each word, and after the last."""
    b_start: int
    """The position of the first word of `b`."""


def read_terms(a: Words, b: Words) -> Terms:
    b_start = len(a.hashes)
    word_count = b_start + len(b.hashes)
    # Each text writes its own part of these. Joining two parts afterwards would take twice the memory.
    terms = np.empty(word_count, np.uint64)
    stems = np.empty(word_count, np.uint64)
    shares = np.empty(word_count, np.float64)
    breaks = np.ones(word_count + 1, np.bool_)
    for words, part in ((a, slice(0, b_start)), (b, slice(b_start, word_count))):
        _read_words(words.hashes, words.marked, words.spans, terms[part], stems[part], shares[part], breaks[part])
    term_ids, _ = assign_ids(terms)
    del terms

    offsets = np.empty(word_count + 1, np.int64)
    offsets[: b_start + 1] = letter_offsets(a.marked, len(a.hashes))
    offsets[b_start:] = offsets[b_start] + letter_offsets(b.marked, len(b.hashes))
    return Terms(term_ids, stems, offsets, shares, breaks, b_start)


@kernel
def _read_words(
    word_hashes: U64, points: Points, spans: Ints, terms: U64, stems: U64, shares: Floats, breaks: Flags
) -> None:
    """From fields of `Words`, write each word's term hash, stem hash, share and sentence break, in shape (words,)."""
    for word in range(len(spans)):
        start = spans[word, START]
        end = spans[word, END]
        if _has_digit(points, start, end):
            stems[word] = word_hashes[word]  # numbers and codes that begin alike are not forms of one word
        else:
            stems[word] = _hash_first_letters(points, start, end)

        if kind_of(points[start]) == UNSPACED and points[start] < MARKED:
            terms[word] = _hash_first_letters(points, start, len(points))
            mark_count = end - start - 1
            shares[word] = min(1, (letters_in(points[start]) + mark_count) / TERM_LETTERS)
        else:
            terms[word] = stems[word]
            shares[word] = 1

        breaks[word] = word == 0 or _has_stop(points, spans[word - 1, END], start)


@inline
def _hash_first_letters(points: Points, start: int, end: int) -> np.uint64:
    """Hash the characters of `points[start:end]` up to the one that completes `TERM_LETTERS` letters."""
    state = ODD
    letters = 0
    index = start
    while index < end and letters < TERM_LETTERS:
        state = absorb(state, np.uint64(points[index]))
        letters += letters_in(points[index])
        index += 1
    return mix(state)


@inline
def _has_digit(points: Points, start: int, end: int) -> bool:
    found = False
    for index in range(start, end):
        # Branch-free: words are short, so the loop reads to the end and has no test for leaving early.
        found |= (points[index] >= ord("0")) & (points[index] <= ord("9"))
    return found


@inline
def _has_stop(points: Points, start: int, end: int) -> bool:
    for index in range(start, end):
        if points[index] != ord(" "):  # most gaps between words are one space, which needs no search
            for stop in _STOPS:
                if points[index] == stop:
                    return True
    return False
