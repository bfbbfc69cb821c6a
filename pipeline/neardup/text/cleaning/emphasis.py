"""Erase Markdown's marks of emphasis and of code, where they come in pairs."""

import numpy as np

from neardup.kernels.arrays import U8, Ints
from neardup.kernels.jit import ZERO, helper, kernel
from neardup.text.cleaning.editing import erase
from neardup.text.cleaning.scanning import (
    ALPHANUMERIC,
    BLANKS,
    LETTERS,
    NEWLINE,
    NOT_FOUND,
    WHITESPACE,
    at,
    byte_of,
    holds,
    skip,
    utf8,
)

_STAR = byte_of("*")
_TILDE = byte_of("~")
_MARKS = utf8("*_~`")
_MAX_RUN = 3

_MARK_INDEXES = np.full(256, NOT_FOUND, np.int8)
_MARK_INDEXES[_MARKS] = np.arange(len(_MARKS))


@kernel
def erase_emphasis(data: U8, bounds: Ints) -> None:
    """Erase equal runs of a mark around words of one paragraph. `2*3*4` and `snake_case_name` have none."""
    openings = np.empty(len(_MARKS) * _MAX_RUN, np.int64)
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        for mark in _MARKS:
            if holds(text, mark):
                _erase_in(text, openings)
                break


@helper
def _erase_in(text: U8, openings: Ints) -> None:
    """`openings` is room for the start of the latest open run of each mark and length."""
    for slot in range(len(openings)):
        openings[slot] = NOT_FOUND
    paragraph = 0
    end = ZERO
    for start in range(len(text)):
        mark = text[start]
        if mark == NEWLINE and at(text, skip(text, start + 1, BLANKS)) == NEWLINE:
            paragraph = start
        if _MARK_INDEXES[mark] == NOT_FOUND or start < end:
            continue
        end = start + 1
        while at(text, end) == mark:
            end += 1
        length = end - start
        if length > _MAX_RUN or (mark == _TILDE and length != 2):
            continue

        slot = _MARK_INDEXES[mark] * _MAX_RUN + length - 1
        opening = openings[slot]
        before, after = at(text, start - 1), at(text, end)
        # Only bold may begin or end inside a word, and only among letters: `x**2 + y**2` is a formula.
        is_bold = mark == _STAR and length == 2
        closes = not WHITESPACE[before] and (not ALPHANUMERIC[after] or (is_bold and LETTERS[after]))
        if opening >= paragraph and closes:
            erase(text, opening, opening + length)
            erase(text, start, end)
            openings[slot] = NOT_FOUND
        elif not WHITESPACE[after] and (not ALPHANUMERIC[before] or (is_bold and _bolds_letters(text, end))):
            openings[slot] = start


@helper
def _bolds_letters(text: U8, start: int) -> bool:
    end = skip(text, start, LETTERS)
    return bool(end > start + 1 and at(text, end) == _STAR and at(text, end + 1) == _STAR)
