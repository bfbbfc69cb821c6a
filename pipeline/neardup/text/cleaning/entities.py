"""Decode HTML's named and numeric character references, however often they were escaped."""

from html.entities import html5

import numpy as np

from neardup.kernels.arrays import U8, Ints
from neardup.kernels.jit import ZERO, helper, kernel
from neardup.text.cleaning.editing import REPLACED, replace
from neardup.text.cleaning.names import hash_name, index_in, is_in, replace_by_meaning, table_of, table_of_names
from neardup.text.cleaning.scanning import (
    ALPHANUMERIC,
    EQUALS,
    HASH,
    NOT_FOUND,
    at,
    byte_of,
    byte_set,
    holds,
    phrase_end,
    phrases,
    skip,
    stands_at,
    utf8,
)

# The HTML standard has closed this list for good, and a test pins its digest. A plain space stands for `&nbsp;`, so
# that later steps see blank lines as blank.
NAMED = table_of({name[:-1]: value for name, value in html5.items() if name.endswith(";")} | {"nbsp": " "})
_NEED_NO_SEMICOLON = table_of_names("nbsp amp quot lt gt")

_AMPERSAND = byte_of("&")
_AN_AMPERSAND = utf8("&")
_SEMICOLON = byte_of(";")
_ESCAPED_AMPERSAND = phrases("amp;", "#38;", "#038;", "#x26;")
_X = byte_set("xX")

_DIGIT_VALUES = np.full(256, 16, np.int64)
_DIGIT_VALUES[utf8("0123456789abcdef")] = _DIGIT_VALUES[utf8("0123456789ABCDEF")] = np.arange(16)

# Browsers read the numbers of these control characters as bytes of Windows-1252.
_FIRST_CONTROL = 0x80
_WINDOWS_1252 = np.array([ord(character) for character in bytes(range(0x80, 0xA0)).decode("cp1252", "replace")])
_NO_BREAK_SPACE = 0xA0
_LAST_CODE_POINT = 0x10FFFF


@kernel
def decode_entities(data: U8, bounds: Ints) -> None:
    """Replace each reference by its characters."""
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        if holds(text, _AMPERSAND):
            _decode_in(text)


@helper
def _decode_in(text: U8) -> None:
    for position in range(len(text)):
        if text[position] == _AMPERSAND:
            _decode(text, position)


@helper
def _decode(text: U8, start: int) -> None:
    name = start + 1
    while stands_at(text, name, _ESCAPED_AMPERSAND):
        name = phrase_end(text, name, _ESCAPED_AMPERSAND)
    is_decoded = _decode_number(text, start, name + 1) if at(text, name) == HASH else _decode_name(text, start, name)
    if not is_decoded:
        replace(text, start, name, _AN_AMPERSAND)


@helper
def _decode_name(text: U8, start: int, name_start: int) -> bool:
    end = skip(text, name_start, ALPHANUMERIC)
    name = hash_name(text, name_start, end)
    if at(text, end) == _SEMICOLON:
        end += 1
    elif at(text, end) == EQUALS or not is_in(_NEED_NO_SEMICOLON, name):
        return False
    index = index_in(NAMED, name)
    # `&nGt;` and `&nLt;` are shorter than what they stand for, and stay.
    return index != NOT_FOUND and replace_by_meaning(text, start, end, NAMED, index)


@helper
def _decode_number(text: U8, start: int, end: int) -> bool:
    base = 10
    if _X[at(text, end)]:
        base = 16
        end += 1
    point = ZERO
    while point <= _LAST_CODE_POINT and _DIGIT_VALUES[at(text, end)] < base:
        point = point * base + _DIGIT_VALUES[at(text, end)]
        end += 1
    is_surrogate = 0xD800 <= point <= 0xDFFF
    if point == 0 or point > _LAST_CODE_POINT or is_surrogate or at(text, end) != _SEMICOLON:
        return False
    if _FIRST_CONTROL <= point < _NO_BREAK_SPACE:
        point = _WINDOWS_1252[point - _FIRST_CONTROL]
    elif point == _NO_BREAK_SPACE:
        point = 0x20
    _replace_by_code_point(text, start, end + 1, point)
    return True


@helper
def _replace_by_code_point(text: U8, start: int, end: int, point: int) -> None:
    """Write a code point as UTF-8. No numeric reference is shorter than the four bytes that this may take."""
    width = 1 + (point >= 0x80) + (point >= 0x800) + (point >= 0x10000)
    for position in range(start + width, end):
        text[position] = REPLACED
    for position in range(start + width - 1, start, -1):
        text[position] = 0x80 | (point & 0x3F)
        point >>= 6
    # The lead byte of a longer sequence starts with one set bit for each byte.
    text[start] = point if width == 1 else point | ((0xFF00 >> width) & 0xFF)
