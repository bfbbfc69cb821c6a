"""Find the numbers of normalised texts. Their hashes go into index keys, so these rules are part of the stored format.

A number is a run of digits in any script, wherever it stands, so "B12" has the number 12. Where a spelling leaves
doubt, two numbers are different, because that loses no document: 2.50 is not 2.5.

- A point, comma, colon, slash or hyphen between digits joins them. 3.5 is not 5.3, and a date is one number.
- 3.5 is 3,5, but neither 3/5, 3:5 nor 3-5. Between three parts or more, as in a date, any of these marks is as good.
- A mark between thousands is left out: 1,000 and 1.000 are 1000.
- .5 is 0.5.
- A minus sign belongs to the number, even across a currency sign, unless it joins the number to what stands before.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U8, U64, Ints, Ragged
from neardup.kernels.hashing import ODD, absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points
from neardup.text.normalised import normalised_texts
from neardup.text.options import TextOptions
from neardup.text.tables import LETTER, MARK, SPACE, kind_of

# The zero of each run of ten digits in Unicode 14 that normalising leaves as it is.
_ZEROS = (
    "0030 0660 06F0 07C0 0966 09E6 0A66 0AE6 0B66 0BE6 0C66 0CE6 0D66 0DE6 0E50 0ED0 0F20 1040 1090 17E0 1810 "
    "1946 19D0 1A80 1A90 1B50 1BB0 1C40 1C50 A620 A8D0 A900 A9D0 A9F0 AA50 ABF0 "
    "104A0 10D30 11066 110F0 11136 111D0 112F0 11450 114D0 11650 116C0 11730 "
    "118E0 11950 11C50 11D50 11DA0 16A60 16AC0 16B50 1E140 1E2F0 1E950"
)
_BLOCK_BITS = 4  # each run of digits lies within a block of 16 code points
_NO_ZERO = 16
_NOT_A_DIGIT = -1


def _place_of_zero_by_block() -> U8:
    """Return where the zero lies in each block, up to one block past the last that has digits."""
    zeros = np.array([int(zero, 16) for zero in _ZEROS.split()])
    places = np.full((zeros[-1] >> _BLOCK_BITS) + 2, _NO_ZERO, np.uint8)
    places[zeros >> _BLOCK_BITS] = zeros % (1 << _BLOCK_BITS)
    return places


_PLACE_OF_ZERO = _place_of_zero_by_block()

_POINT = ord(".")
_HYPHEN = ord("-")
_COLON = ord(":")
_THOUSANDS_MARKS = tuple(map(ord, ".,'\N{RIGHT SINGLE QUOTATION MARK}\N{ARABIC THOUSANDS SEPARATOR}"))
_DECIMAL_MARKS = tuple(map(ord, ".,\N{ARABIC DECIMAL SEPARATOR}"))
_SLASHES = tuple(map(ord, "/\N{FRACTION SLASH}"))
_DASHES = tuple(map(ord, "-\N{HYPHEN}\N{FIGURE DASH}\N{EN DASH}\N{MINUS SIGN}"))
_CURRENCIES = tuple(map(ord, "$£¥€₹"))
_BEFORE_A_BARE_POINT = (*map(ord, "([=<>+±~"), *_DASHES, *_CURRENCIES)
_ENDS_OF_A_QUANTITY = tuple(map(ord, "%°)]"))
_DIGITS_IN_A_GROUP = 3

# What is hashed besides the digits 0 to 9.
_JOINER = np.uint64(10)
_MINUS = np.uint64(11)
_NO_MARK, _DECIMAL_MARK, _COLON_MARK, _SLASH_MARK, _DASH_MARK, _SEVERAL_MARKS = range(12, 18)


def hash_numbers(texts: Sequence[bytes], options: TextOptions) -> Ragged[np.uint64]:
    """Return the hash of each number of each text, in order.

    >>> from neardup.text.options import PLAIN
    >>> numbers = hash_numbers([b"1,250.5 on 2026-01-02", b"1250,5"], PLAIN)
    >>> numbers.sizes().tolist(), bool(numbers.row(0)[0] == numbers.row(1)[0])
    ([2, 1], True)
    """
    # A space parts two numbers under any options, and their signs are read whether or not symbols count.
    return Ragged(*_hash_rows(*normalised_texts(texts, options._replace(ignore_spaces=False, symbols=False))))


@kernel
def next_number(text: Points, position: int) -> tuple[int, int, np.uint64]:
    """Return the start, the end and the hash of the first number from `position` on. If there is none, start is end."""
    while position < len(text) and _digit_at(text, position) == _NOT_A_DIGIT:
        position += 1
    if position == len(text):
        return position, position, ODD

    has_bare_point = _has_bare_point(text, position)
    unsigned_start = position - has_bare_point
    start = _start_of_sign(text, unsigned_start)
    state = absorb(ODD, _MINUS) if start < unsigned_start else ODD
    marks = _NO_MARK
    if has_bare_point:
        state = absorb(absorb(state, np.uint64(0)), _JOINER)
        marks = _DECIMAL_MARK

    may_have_thousands = _digit_at(text, position) > 0 and _run_length(text, position) <= _DIGITS_IN_A_GROUP
    thousands_mark = 0
    while _digit_at(text, position) != _NOT_A_DIGIT:
        state = absorb(state, np.uint64(_digit_at(text, position)))
        position += 1
        if position + 1 >= len(text) or _digit_at(text, position) != _NOT_A_DIGIT:
            continue
        mark = text[position]
        after_mark = position + (2 if mark == _HYPHEN and text[position + 1] == _HYPHEN else 1)  # LaTeX has "10--12"
        digits_after = _run_length(text, after_mark)
        is_group_mark = digits_after == _DIGITS_IN_A_GROUP and mark in _THOUSANDS_MARKS
        is_first_group = thousands_mark == 0
        if is_group_mark and may_have_thousands and marks == _NO_MARK and (is_first_group or mark == thousands_mark):
            thousands_mark = int(mark)
            position = after_mark
        elif digits_after > 0 and _kind_of_mark(mark) != _NO_MARK:
            state = absorb(state, _JOINER)
            marks = _kind_of_mark(mark) if marks == _NO_MARK else _SEVERAL_MARKS
            position = after_mark
    return start, position, mix(absorb(state, np.uint64(marks)))


@inline
def is_currency(point: int) -> bool:
    """Return whether a character is a currency sign that may stand within a number, as in -$5."""
    return point in _CURRENCIES


@inline
def _digit_at(text: Points, position: int) -> int:
    if position >= len(text):
        return _NOT_A_DIGIT
    point = int(text[np.uint64(position)])
    block = min(point >> _BLOCK_BITS, len(_PLACE_OF_ZERO) - 1)
    digit = (point & ((1 << _BLOCK_BITS) - 1)) - int(np.int64(_PLACE_OF_ZERO[np.uint64(block)]))
    return digit if 0 <= digit < 10 else _NOT_A_DIGIT


@inline
def _run_length(text: Points, start: int) -> int:
    """Count the digits from `start` on, up to one more than a group of thousands has."""
    length = 0
    while length <= _DIGITS_IN_A_GROUP and _digit_at(text, start + length) != _NOT_A_DIGIT:
        length += 1
    return length


@inline
def _kind_of_mark(mark: int) -> int:
    if mark in _DECIMAL_MARKS:
        return _DECIMAL_MARK
    if mark in _SLASHES:
        return _SLASH_MARK
    if mark in _DASHES:
        return _DASH_MARK
    return _COLON_MARK if mark == _COLON else _NO_MARK


@inline
def _has_bare_point(text: Points, first_digit: int) -> bool:
    """Return whether a decimal point stands before the first digit. That of "No.5" or "...5" is none."""
    if first_digit == 0 or text[first_digit - 1] != _POINT:
        return False
    return first_digit == 1 or kind_of(text[first_digit - 2]) == SPACE or text[first_digit - 2] in _BEFORE_A_BARE_POINT


@inline
def _start_of_sign(text: Points, start: int) -> int:
    """Return where the minus sign of the number at `start` stands, or `start` if it has none."""
    sign = start - 2 if start > 0 and is_currency(text[start - 1]) else start - 1
    if sign < 0 or text[sign] not in _DASHES:
        return start
    if sign == 0:
        return sign
    before = text[sign - 1]
    follows_word = kind_of(before) in (LETTER, MARK) or _digit_at(text, sign - 1) != _NOT_A_DIGIT
    return start if follows_word or before in _DASHES or before in _ENDS_OF_A_QUANTITY else sign


@kernel
def _hash_rows(points: Points, bounds: Ints) -> tuple[U64, Ints]:
    hashes = np.empty(len(points) // 2 + len(bounds), np.uint64)  # something stands between any two numbers
    hash_bounds = np.zeros(len(bounds), np.int64)
    count = 0
    for row in range(len(bounds) - 1):
        text = points[bounds[row] : bounds[row + 1]]
        position = int(np.int64(0))  # for a literal, numba would compile `next_number` a second time
        while position < len(text):
            start, position, number = next_number(text, position)
            if start < position:
                hashes[count] = number
                count += 1
        hash_bounds[row + 1] = count
    return hashes[:count].copy(), hash_bounds
