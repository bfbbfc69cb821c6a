"""Find the numbers of normalised texts. Their hashes go into index keys, so these rules are part of the stored format.

A number is a run of digits in any script, wherever it stands, so "B12" has the number 12.

- One point, comma, colon, slash or hyphen between digits joins them. 3.5 is not 5.3, and a date is one number.
- Which of those it is makes no difference: 3.5 is 3,5.
- A mark between thousands is left out: 1,000 is 1000.
- A minus sign before the first digit belongs to the number, unless it joins the number to a word.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U64, Ints, Ragged
from neardup.kernels.hashing import ODD, absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points
from neardup.text.normalised import normalised_texts
from neardup.text.options import TextOptions
from neardup.text.tables import LETTER, kind_of

# The zero of each run of ten digits in the Basic Multilingual Plane of Unicode 14, beside ASCII's.
_ZEROS_IN_HEX = (
    "0660 06F0 07C0 0966 09E6 0A66 0AE6 0B66 0BE6 0C66 0CE6 0D66 0DE6 0E50 0ED0 0F20 1040 1090 17E0 1810 "
    "1946 19D0 1A80 1A90 1B50 1BB0 1C40 1C50 A620 A8D0 A900 A9D0 A9F0 AA50 ABF0 "
)
_ZEROS = np.array([int(zero, 16) for zero in _ZEROS_IN_HEX.split()], np.int32)
_ASCII_ZERO = ord("0")
_NOT_A_DIGIT = -1

_THOUSANDS_MARKS = tuple(map(ord, ".,'\N{RIGHT SINGLE QUOTATION MARK}\N{ARABIC THOUSANDS SEPARATOR}"))
_MINUS_SIGNS = tuple(map(ord, "-\N{HYPHEN}\N{EN DASH}\N{MINUS SIGN}"))
_JOINERS = (*map(ord, ".,:/\N{FRACTION SLASH}\N{ARABIC DECIMAL SEPARATOR}"), *_MINUS_SIGNS)
_DIGITS_IN_A_GROUP = 3

# What is hashed besides the digits 0 to 9.
_JOINER = np.uint64(10)
_MINUS = np.uint64(11)


def hash_numbers(texts: Sequence[bytes], options: TextOptions) -> Ragged[np.uint64]:
    """Return the hash of each number of each text, in order.

    >>> from neardup.text.options import PLAIN
    >>> numbers = hash_numbers([b"1,250.5 on 2026-01-02", b"1250,5"], PLAIN)
    >>> numbers.sizes().tolist(), bool(numbers.row(0)[0] == numbers.row(1)[0])
    ([2, 1], True)
    """
    return Ragged(*_hash_rows(*normalised_texts(texts, options)))


@kernel
def next_number(text: Points, position: int) -> tuple[int, int, np.uint64]:
    """Return the start, the end and the hash of the first number from `position` on. If there is none, start is end."""
    while position < len(text) and _digit_at(text, position) == _NOT_A_DIGIT:
        position += 1
    start = position
    state = ODD
    if position < len(text) and _has_minus_sign(text, position):
        start -= 1
        state = absorb(state, _MINUS)

    may_have_thousands = _digit_at(text, position) > 0 and _run_length(text, position) <= _DIGITS_IN_A_GROUP
    thousands_mark = 0
    while _digit_at(text, position) != _NOT_A_DIGIT:
        state = absorb(state, np.uint64(_digit_at(text, position)))
        position += 1
        if _digit_at(text, position) != _NOT_A_DIGIT or _digit_at(text, position + 1) == _NOT_A_DIGIT:
            continue
        mark = text[position]
        is_group_mark = mark in _THOUSANDS_MARKS and _run_length(text, position + 1) == _DIGITS_IN_A_GROUP
        if may_have_thousands and is_group_mark and (thousands_mark == 0 or mark == thousands_mark):
            thousands_mark = mark
            position += 1
        elif mark in _JOINERS:
            may_have_thousands = False
            state = absorb(state, _JOINER)
            position += 1
    return start, position, mix(state)


@inline
def _digit_at(text: Points, position: int) -> int:
    if position >= len(text):
        return _NOT_A_DIGIT
    point = int(text[position])
    if point < _ZEROS[0]:
        return point - _ASCII_ZERO if _ASCII_ZERO <= point < _ASCII_ZERO + 10 else _NOT_A_DIGIT
    if kind_of(point) >= LETTER:
        for zero in _ZEROS:
            if point < zero + 10:
                return int(point - zero) if point >= zero else _NOT_A_DIGIT
    return _NOT_A_DIGIT


@inline
def _run_length(text: Points, start: int) -> int:
    """Count the digits from `start` on, up to one more than a group of thousands has."""
    length = 0
    while length <= _DIGITS_IN_A_GROUP and _digit_at(text, start + length) != _NOT_A_DIGIT:
        length += 1
    return length


@inline
def _has_minus_sign(text: Points, first_digit: int) -> bool:
    if first_digit == 0 or text[first_digit - 1] not in _MINUS_SIGNS:
        return False
    if first_digit == 1:
        return True
    before_sign = text[first_digit - 2]
    return kind_of(before_sign) != LETTER and before_sign not in _MINUS_SIGNS  # "10--12" is a range in LaTeX


@kernel
def _hash_rows(points: Points, bounds: Ints) -> tuple[U64, Ints]:
    hashes = np.empty(len(points) // 2 + len(bounds), np.uint64)  # something stands between any two numbers
    hash_bounds = np.zeros(len(bounds), np.int64)
    count = 0
    for row in range(len(bounds) - 1):
        text = points[bounds[row] : bounds[row + 1]]
        position = 0
        while position < len(text):
            start, position, number = next_number(text, position)
            if start < position:
                hashes[count] = number
                count += 1
        hash_bounds[row + 1] = count
    return hashes[:count].copy(), hash_bounds
