"""Cut texts into the phrases by which one is found inside another.

These are the phrases of `neardup.passages`, but all of them: winnowing would miss a question of eight words.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Flags, Ints, Ragged, Sets
from neardup.kernels.jit import inline, kernel
from neardup.measures.text import TextMeasure
from neardup.passages.phrases import hash_phrases, letters_in
from neardup.text.code_points import Points
from neardup.text.normalise import no_origins
from neardup.text.normalised import kernel_input, read_row, row_buffer
from neardup.text.tables import LETTER, MARKED
from neardup.text.words import OUTSIDE_WORD, advance, hash_words, is_in_word

LEAST_WORDS = 8
"""A shorter text is never said to lie inside another, since it may stand there by chance."""
WORD_LENGTH = 6
"""The length of a word. That of a Han character is 4, of a kana 3, and of a Thai character or a symbol 2."""
LEAST_LENGTH = LEAST_WORDS * WORD_LENGTH

_PHRASE_LENGTH = 5 * WORD_LENGTH
_SYMBOL_LENGTH = 2
_MAX_WORDS_PER_BYTE = 2  # no text normalises to more


class Phrased(NamedTuple):
    phrases: Sets
    lengths: Ints
    is_long_enough: Flags
    """Whether the text can lie inside another: it has `LEAST_LENGTH`, and a whole shingle."""


def phrases_of(measure: TextMeasure, contents: Sequence[bytes]) -> Phrased:
    values, bounds, lengths, words, characters = _phrase_rows(*kernel_input(contents, measure.options))
    units = words
    if measure.unit == "char":
        units = characters if measure.options.ignore_spaces else characters + words - 1
    return Phrased(Ragged(values, bounds), lengths, (lengths >= LEAST_LENGTH) & (units >= measure.size))


def smallest_of_each(sets: Sets, count: int) -> Sets:
    """Return a random sample of each set, which is the same in every run: its smallest hashes."""
    return Ragged(*_smallest(*sets, count))


@kernel
def _phrase_rows(data: U8, marked: Points, bounds: Ints) -> tuple[U64, Ints, Ints, Ints, Ints]:
    """Return the values and bounds of the phrases of a `kernel_input`, and each text's length, words and characters."""
    count = len(bounds) - 1
    values = np.empty(_MAX_WORDS_PER_BYTE * len(data) + len(marked), np.uint64)  # unwritten pages cost nothing
    value_bounds = np.zeros(count + 1, np.int64)
    lengths, words, characters = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)

    # All the texts share these buffers.
    points = row_buffer(data, bounds)
    origins = no_origins()
    word_buffer = np.empty(max(len(points), hashset.longest_row(bounds) + 1), np.uint64)

    for row in range(count):
        text = read_row(data, marked, bounds[row], bounds[row + 1], points, origins)
        word_hashes = hash_words(text, word_buffer)
        offsets = np.zeros(len(word_hashes) + 1, np.int64)
        characters[row] = _measure_words(text, offsets)
        lengths[row], words[row] = offsets[-1], len(word_hashes)

        phrases, _ = hash_phrases(word_hashes, offsets, int(np.int64(_PHRASE_LENGTH)))
        distinct = hashset.keep_distinct(phrases, np.empty(hashset.table_size(len(phrases)), np.uint64))
        start = value_bounds[row]
        for index in range(distinct):
            values[start + index] = phrases[index]
        value_bounds[row + 1] = start + distinct
    return values[: value_bounds[-1]].copy(), value_bounds, lengths, words, characters


@inline
def _measure_words(text: Points, offsets: Ints) -> int:
    """Write the length before each word, and then the total, to `offsets`. Return the characters in words."""
    state = OUTSIDE_WORD
    word = characters = 0
    for point in text:
        state, begins_word = advance(state, point)
        characters += is_in_word(state)
        if begins_word:
            length = WORD_LENGTH if state == LETTER else 1 + letters_in(point)
            offsets[word + 1] = offsets[word] + (_SYMBOL_LENGTH if point >= MARKED else length)
            word += 1
    return characters


@kernel
def _smallest(values: U64, bounds: Ints, count: int) -> tuple[U64, Ints]:
    chosen = np.empty(min(len(values), count * len(bounds)), np.uint64)
    chosen_bounds = np.zeros_like(bounds)
    for row in range(len(bounds) - 1):
        start = end = chosen_bounds[row]
        for value in values[bounds[row] : bounds[row + 1]]:
            if end - start < count:
                end += 1
            elif value >= chosen[end - 1]:
                continue
            place = end - 1  # an insertion sort, from whose end the largest drops out
            while place > start and chosen[place - 1] > value:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = value
        chosen_bounds[row + 1] = end
    return chosen[: chosen_bounds[-1]], chosen_bounds
