"""Make words of the symbols in normalised text. These rules are part of the stored format.

Each symbol is a word of its own, so `a>=b` is `a >= b`. It is *marked*, by adding `MARKED` to its code point. The
tables describe marked points as letters of a script without spaces, so all code that reads words takes them for words.

Operators, signs, currencies and emoji are always symbols. A few characters are punctuation in prose and operators in
formulas, and their neighbours decide. There an *operand* is a single letter, or a word that begins with a digit.
"""

import numpy as np

from neardup.kernels.arrays import U8, Ints, Ragged
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points
from neardup.text.normalise import END, START
from neardup.text.option_tables import (
    APOSTROPHE,
    CLOSING,
    COLON,
    DASH,
    DESCRIBED_POINTS,
    EXCLAMATION,
    NO_ROLE,
    OPENING,
    OPERATOR,
    SIGN,
    option_tables,
)
from neardup.text.tables import LETTER, MARK, MARKED, SPACE, UNSPACED, kind_of

_TEXT_STYLE, _EMOJI_STYLE = 0xFE0E, 0xFE0F  # variation selectors
_END_OF_GREEK = 0x400  # a single letter of a later script is no variable
_MINUS_SIGN = ord("\N{MINUS SIGN}")
_SLASHES = (ord("\N{FRACTION SLASH}"), ord("\N{DIVISION SLASH}"))
_ASTERISK_OPERATOR = ord("\N{ASTERISK OPERATOR}")
_PRIME = ord("\N{PRIME}")
_APOSTROPHES = (ord("'"), ord("\N{RIGHT SINGLE QUOTATION MARK}"))
_BEFORE_NEGATION = tuple(map(ord, "&|=("))
_LISTING = tuple(map(ord, ",:[{"))  # like a space, these come before a term
_NO_ORIGINS = np.empty((0, 2), np.int32)


def mark_symbols(texts: Ragged[np.int32], origins: Points = _NO_ORIGINS) -> Ragged[np.int32]:
    """Mark the symbols of normalised texts and drop emoji variation selectors, overwriting the texts.

    `origins`, if given, has a row for each code point, and is kept in step.
    """
    return Ragged(*_mark_rows(texts.values, texts.bounds, option_tables().roles, origins))


@kernel
def _mark_rows(points: Points, bounds: Ints, roles: U8, origins: Points) -> tuple[Points, Ints]:
    new_bounds = np.zeros(len(bounds), np.int64)
    for row in range(len(bounds) - 1):
        start = end = new_bounds[row]
        for index in range(bounds[row], bounds[row + 1]):
            point = points[np.uint64(index)]
            is_kept = point != _TEXT_STYLE and point != _EMOJI_STYLE
            points[np.uint64(end)] = point
            if len(origins) > 0 and is_kept:
                origins[end, START] = origins[index, START]
            end += is_kept
            if len(origins) > 0 and end > start:
                origins[end - 1, END] = origins[index, END]
        _mark(points[start:end], roles)
        new_bounds[row + 1] = end
    return points[: new_bounds[-1]], new_bounds


@inline
def _mark(text: Points, roles: U8) -> None:
    start = 0
    while start < len(text):
        point = text[np.uint64(start)]
        role = roles[np.uint64(point)] if point < DESCRIBED_POINTS else NO_ROLE
        end = start + 1
        if role != NO_ROLE:
            if role in (DASH, EXCLAMATION, APOSTROPHE):  # a run such as -- or !! is judged as one
                while _role_at(text, end, roles) == role:
                    end += 1
            if role <= OPERATOR or _is_symbol_here(text, start, end, roles):
                for index in range(start, end):
                    text[index] = MARKED + _usual_form(text[index], role)
        start = end


@inline
def _usual_form(point: int, role: int) -> int:
    if role == DASH or point == _MINUS_SIGN:
        return ord("-")
    if role == APOSTROPHE:
        return _PRIME
    if point in _SLASHES:
        return ord("/")
    return ord("*") if point == _ASTERISK_OPERATOR else point


@kernel
def _is_symbol_here(text: Points, start: int, end: int, roles: U8) -> bool:
    """Decide on `text[start:end]`, whose role depends on its neighbours. Symbols before it are marked already."""
    role = _role_at(text, start, roles)
    left, right = start - 1, end  # the nearest characters that are not spaces
    while left >= 0 and kind_of(text[left]) == SPACE:
        left -= 1
    while right < len(text) and kind_of(text[right]) == SPACE:
        right += 1

    if role == DASH:
        return _is_minus(text, start, end, left, right, roles)
    if role == EXCLAMATION:
        return _is_negation_or_factorial(text, start, end, left, right, roles)
    if role == COLON:
        return _at(text, end) == ord("=")
    if role == APOSTROPHE:  # f'(x)
        return _at(text, end) == ord("(") and _ends_operand(text, start - 1)
    if _is_smiley(text, start):
        return True
    # A round bracket counts if an operator applies to what it encloses, as in `(a + b) * c`. An aside's does not.
    return _follows_operator(text, left, roles) if role == OPENING else _precedes_operator(text, start, right, roles)


@inline
def _is_minus(text: Points, start: int, end: int, left: int, right: int, roles: U8) -> bool:
    """Tell `-250`, `12 - 4`, `a -= b`, `i--` and `A-` from "well-known", "COVID-19" and a dash between clauses."""
    if end - start > 2:
        return False
    left_role, right_role = _role_at(text, left, roles), _role_at(text, right, roles)
    if left_role == OPERATOR or right_role in (OPERATOR, OPENING):
        return True

    before = _kind_at(text, start - 1)
    follows_word = before in (LETTER, MARK) or _role_at(text, start - 1, roles) in (SIGN, CLOSING)
    starts_number = _is_digit(_at(text, end)) or (_at(text, end) == ord(".") and _is_digit(_at(text, end + 1)))
    starts_term = _kind_at(text, end) == LETTER or _role_at(text, end, roles) == SIGN
    may_begin_term = before == SPACE or _role_at(text, start - 1, roles) == OPENING or _at(text, start - 1) in _LISTING
    if (starts_number and not follows_word) or (starts_term and may_begin_term):
        return True

    if end - start == 2:  # after a word, two dashes are prose unless the statement or the text ends there
        return follows_word and (_at(text, end) in (ord(";"), ord(")")) or (right == len(text) and before == LETTER))
    has_left_operand = _ends_operand(text, left - 1 if left_role in (SIGN, CLOSING) else left)
    if has_left_operand and follows_word and not starts_term and _kind_at(text, end) != UNSPACED:
        return True
    return has_left_operand and _begins_operand(text, right + 1 if right_role == SIGN else right)


@inline
def _is_negation_or_factorial(text: Points, start: int, end: int, left: int, right: int, roles: U8) -> bool:
    """Tell `x != y`, `!c` and `5!` from "Hello!"."""
    if _at(text, end) == ord("="):
        return True
    if _ends_operand(text, start - 2 if _role_at(text, start - 1, roles) == CLOSING else start - 1):
        return True
    has_term = _kind_at(text, right) == LETTER or _at(text, right) in (ord("("), ord("$"), ord("_"), ord("*"))
    stands_before_it = right == end and (_kind_at(text, start - 1) == SPACE or _at(text, start - 1) in _LISTING)
    return has_term and (stands_before_it or _at(text, left) in _BEFORE_NEGATION)


@inline
def _follows_operator(text: Points, left: int, roles: U8) -> bool:
    return _role_at(text, left, roles) in (OPERATOR, DASH, EXCLAMATION) and bool(text[left] >= MARKED)


@inline
def _precedes_operator(text: Points, bracket: int, right: int, roles: U8) -> bool:
    role = _role_at(text, right, roles)
    if role == EXCLAMATION:
        return _at(text, right + 1) == ord("=") or _ends_operand(text, bracket - 1)
    if role == DASH:
        return _begins_operand(text, right + 2 if _kind_at(text, right + 1) == SPACE else right + 1)
    return role == OPERATOR


@inline
def _is_smiley(text: Points, mouth: int) -> bool:
    eyes = mouth - 2 if _at(text, mouth - 1) == ord("-") else mouth - 1
    return _at(text, eyes) in (ord(":"), ord(";"))


@kernel
def _ends_operand(text: Points, last: int) -> bool:
    first = last + 1
    while _kind_at(text, first - 1) == LETTER:
        first -= 1
    if first > last:
        return False
    is_variable = first == last and _at(text, first) < _END_OF_GREEK and _at(text, first - 1) not in _APOSTROPHES
    return is_variable or _is_digit(_at(text, first))


@kernel
def _begins_operand(text: Points, first: int) -> bool:
    point = _at(text, first)
    if _is_digit(point):
        return True
    if _kind_at(text, first) != LETTER or point >= _END_OF_GREEK or _kind_at(text, first + 1) == LETTER:
        return False
    is_before_word = _kind_at(text, first + 2) == LETTER
    is_elided = is_before_word and _at(text, first + 1) in _APOSTROPHES
    is_english_word = is_before_word and _kind_at(text, first + 1) == SPACE and point in (ord("a"), ord("i"))
    return not (is_elided or is_english_word)


@inline
def _at(text: Points, index: int) -> int:
    """Return a character as it was before marking. Beyond the text are spaces."""
    if index < 0 or index >= len(text):
        return ord(" ")
    point = int(text[np.uint64(index)])
    return point - MARKED if point >= MARKED else point


@inline
def _kind_at(text: Points, index: int) -> int:
    return kind_of(_at(text, index))


@inline
def _role_at(text: Points, index: int, roles: U8) -> int:
    point = _at(text, index)
    return int(np.int64(roles[np.uint64(point)])) if point < DESCRIBED_POINTS else NO_ROLE


@inline
def _is_digit(point: int) -> bool:
    """Return whether it is a digit of ASCII, Arabic, Persian or Devanagari."""
    return 0x30 <= point <= 0x39 or 0x660 <= point <= 0x669 or 0x6F0 <= point <= 0x6F9 or 0x966 <= point <= 0x96F
