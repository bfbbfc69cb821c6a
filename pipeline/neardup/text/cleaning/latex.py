"""Turn LaTeX's accents, letters and signs into characters, and erase its formatting commands and braces."""

import numpy as np

from neardup.kernels.arrays import U8, Ints
from neardup.kernels.jit import helper, kernel
from neardup.text.cleaning.editing import erase
from neardup.text.cleaning.latex_tables import ACCENTS, FORMATTING, SIGNS, SPECIAL_LETTERS, USUAL_BASES
from neardup.text.cleaning.names import hash_name, index_in, is_in, replace_by_meaning
from neardup.text.cleaning.scanning import (
    ALPHANUMERIC,
    BACKSLASH,
    COLON,
    DOT,
    DOUBLE_QUOTE,
    LETTERS,
    LOWER_CASE,
    NOT_FOUND,
    SPACE,
    WHITESPACE,
    at,
    byte_of,
    byte_set,
    holds,
    phrases,
    skip,
    skip_back,
    stands_at,
)

_OPEN = byte_of("{")
_CLOSE = byte_of("}")
_DOLLAR = byte_of("$")
_ESCAPED = byte_set("&%$#_")
_DOTLESS = byte_set("ij")
_IN_PATH = ~WHITESPACE
_POSSESSIVE = phrases("\\'s")
_SCRIPT_MARKS = byte_set("_^")
_IN_SCRIPT = ALPHANUMERIC | byte_set("{}+-")
_SIGNS_OF_CODE = byte_set(';="')
_BEFORE_OTHER_BRACE = byte_set("\\$)}")  # an escape, a variable, a block of code, or a command's second argument
_MAX_DEPTH = 16


@kernel
def decode_latex(data: U8, bounds: Ints) -> None:
    """Decode the commands that the tables know. All others stay, with their braces."""
    openings = np.empty(_MAX_DEPTH, np.int64)
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        if holds(text, _DOLLAR):
            _erase_script_marks(text)
        if holds(text, BACKSLASH):
            _decode_commands(text)
        if holds(text, _OPEN):
            _erase_braces(text, openings)


@helper
def _erase_script_marks(text: U8) -> None:
    """Join a lone subscript or superscript to its word, as in `CO$_2$`."""
    for start in range(len(text)):
        if text[start] == _DOLLAR and _SCRIPT_MARKS[at(text, start + 1)]:
            end = skip(text, start + 2, _IN_SCRIPT)
            if end > start + 2 and at(text, end) == _DOLLAR:
                erase(text, start, start + 2)
                erase(text, end, end + 1)


@helper
def _decode_commands(text: U8) -> None:
    escapes_quotes = _escapes_quotes(text)
    path_end = 0
    for start in range(len(text)):
        if text[start] != BACKSLASH or start < path_end:
            continue
        before = at(text, start - 1)
        follows_drive = before == COLON and LETTERS[at(text, start - 2)] and not LETTERS[at(text, start - 3)]
        if follows_drive or at(text, start + 1) == BACKSLASH:
            path_end = skip(text, start, _IN_PATH)
        elif _ESCAPED[at(text, start + 1)]:
            erase(text, start, start + 1)
        elif escapes_quotes and at(text, start + 1) == DOUBLE_QUOTE and not LETTERS[before] and before != _OPEN:
            continue
        else:
            name_end = min(max(skip(text, start + 1, LETTERS), start + 2), len(text))
            name = hash_name(text, start + 1, name_end)
            if is_in(ACCENTS, name):
                _decode_accent(text, start, name)
            else:
                _decode_word(text, start, name_end, name)


@helper
def _escapes_quotes(text: U8) -> bool:
    r"""Return whether some `\"` cannot be an accent, which shows that the text escapes its quotation marks."""
    for position in range(len(text)):
        if text[position] == BACKSLASH and at(text, position + 1) == DOUBLE_QUOTE:
            after = at(text, position + 2)
            if not LETTERS[after] and after not in (_OPEN, BACKSLASH):
                return True
    return False


@helper
def _decode_accent(text: U8, start: int, name: np.uint64) -> None:
    r"""Turn `\"u`, `\"{u}`, `\c c` or `\'{\i}` into the letter and a combining mark, which normalising composes."""
    base = start + 2
    has_braces = at(text, base) == _OPEN
    if has_braces or (at(text, base) == SPACE and LETTERS[text[start + 1]]):
        base += 1
    is_dotless = at(text, base) == BACKSLASH and _DOTLESS[at(text, base + 1)] and not LETTERS[at(text, base + 2)]
    if is_dotless:
        base += 1
    letter = at(text, base)
    end = base + 1
    if not LETTERS[letter] or (has_braces and at(text, end) != _CLOSE):
        return

    if has_braces or (is_dotless and at(text, end) == SPACE):
        end += 1
    elif at(text, start - 1) != _OPEN or at(text, end) != _CLOSE:
        index = index_in(USUAL_BASES, name)
        is_usual = holds(
            USUAL_BASES.values[USUAL_BASES.bounds[index] : USUAL_BASES.bounds[index + 1]], LOWER_CASE[letter]
        )
        if not is_usual or (stands_at(text, start, _POSSESSIVE) and not LETTERS[at(text, end)]):
            return
    text[start] = letter
    replace_by_meaning(text, start + 1, end, ACCENTS, index_in(ACCENTS, name))


@helper
def _decode_word(text: U8, start: int, end: int, name: np.uint64) -> None:
    """Decode a command that is no accent."""
    before, after = at(text, start - 1), at(text, end)
    is_in_path = LETTERS[before] and after in (BACKSLASH, DOT) and LETTERS[at(text, end + 1)]
    if is_in_path:
        return
    # In TeX a space only ends the command's name.
    end_with_space = end + 1 if after == SPACE else end
    letter, sign = index_in(SPECIAL_LETTERS, name), index_in(SIGNS, name)
    if letter != NOT_FOUND:
        replace_by_meaning(text, start, end_with_space, SPECIAL_LETTERS, letter)
    elif sign != NOT_FOUND:
        is_whole_formula = int(before == _DOLLAR and after == _DOLLAR)
        replace_by_meaning(text, start - is_whole_formula, end + is_whole_formula, SIGNS, sign)
    elif is_in(FORMATTING, name) and _OPEN in (before, after):
        erase(text, start, end_with_space)


@helper
def _erase_braces(text: U8, openings: Ints) -> None:
    """Erase the pairs that only group, as in `{B}ayes`. `openings` is room for a stack of open braces."""
    depth = 0
    last_kept = NOT_FOUND  # a pair stays if it opens at or before this position
    for position in range(len(text)):
        byte = text[position]
        if byte == _OPEN:
            follows_command = at(text, skip_back(text, position, LETTERS) - 1) == BACKSLASH
            if follows_command or _BEFORE_OTHER_BRACE[at(text, position - 1)]:
                last_kept = position
            if depth < _MAX_DEPTH:
                openings[depth] = position
            depth += 1
        elif byte == _CLOSE and depth > 0:
            depth -= 1
            if depth < _MAX_DEPTH and openings[depth] > last_kept:
                erase(text, openings[depth], openings[depth] + 1)
                erase(text, position, position + 1)
        elif _SIGNS_OF_CODE[byte]:
            last_kept = position
