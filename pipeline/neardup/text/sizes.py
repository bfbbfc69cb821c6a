"""Measure what normalising will make of a text, without the memory that normalising takes."""

from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U8
from neardup.kernels.jit import kernel
from neardup.text.code_points import decode_utf8, write_mapped
from neardup.text.normalise import MAX_GROWTH
from neardup.text.options import PLAIN, TextOptions
from neardup.text.preparing import prepare_texts
from neardup.text.tables import FOLDED, INVISIBLE, LENGTH_MASK, SYMBOL, entry, kind_of, traits
from neardup.text.words import OUTSIDE_WORD, advance, is_in_word

_MAX_WORDS_PER_BYTE = 2


class TextSize(NamedTuple):
    """The size of a text once it is normalised."""

    characters: int
    words: int
    letters: int
    """The characters that are part of a word."""

    @classmethod
    def at_most(cls, byte_count: int) -> "TextSize":
        """Return a size that no text of so many bytes exceeds."""
        return cls(MAX_GROWTH * byte_count, _MAX_WORDS_PER_BYTE * byte_count, MAX_GROWTH * byte_count)

    @classmethod
    def of(cls, text: bytes, options: TextOptions = PLAIN) -> "TextSize":
        """Measure valid UTF-8. Each character is taken alone, so an accent that would join its letter counts too.

        With `symbols`, so does all punctuation, as if it were words.

        >>> TextSize.of("Straße, ﬁn".encode())
        TextSize(characters=12, words=2, letters=10)
        """
        return cls(*_count(prepare_texts([text], options).values, options.symbols))


@kernel
def _count(data: U8, with_symbols: bool) -> tuple[int, int, int]:
    mapped = np.empty(LENGTH_MASK + 1, np.int32)
    characters = words = letters = position = 0
    state = OUTSIDE_WORD
    while position < len(data):
        point, width = decode_utf8(data, position)
        position += width
        if traits(point) & INVISIBLE:
            continue
        length = write_mapped(point, FOLDED[entry(point)], mapped, 0)
        characters += length
        for index in range(length):
            state, begins_word = advance(state, mapped[index])
            is_symbol = with_symbols and kind_of(mapped[index]) == SYMBOL
            words += begins_word or is_symbol
            letters += is_in_word(state) or is_symbol
    return characters, words, letters
