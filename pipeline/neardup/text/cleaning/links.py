"""Erase the targets of Markdown's links and images, and its reference definitions. The text of a link stays."""

import numpy as np

from neardup.kernels.arrays import U8, U64, Ints
from neardup.kernels.jit import ZERO, helper, kernel
from neardup.text.cleaning.editing import erase, replace
from neardup.text.cleaning.names import MAX_SEEN, hash_in_lower_case, is_among, remember
from neardup.text.cleaning.scanning import (
    A_SPACE,
    ALPHANUMERIC,
    BLANKS,
    COLON,
    DOT,
    DOUBLE_QUOTE,
    HASH,
    LESS,
    LETTERS,
    NEWLINE,
    NOT_FOUND,
    QUOTE_MARKS,
    SLASH,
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

_OPEN_BRACKET = byte_of("[")
_CLOSE_BRACKET = byte_of("]")
_OPEN_PARENTHESIS = byte_of("(")
_CLOSE_PARENTHESIS = byte_of(")")
_EXCLAMATION_MARK = byte_of("!")
_CARET = byte_of("^")

_IN_LABEL = ~byte_set("[]\n")
_IN_TARGET = ~WHITESPACE
_IN_DOUBLE_QUOTES = ~byte_set('"\n')
_IN_SINGLE_QUOTES = ~byte_set("'\n")
_BEFORE_INDEX = ALPHANUMERIC | byte_set("_])")  # what comes before the bracket in `array[i](x)`
_EVIDENT_TARGET = phrases("http://", "https://", "ftp://", "mailto:", "data:", "www.", "#", "./", "../")
_MAX_PARENTHESES = 3  # open at once within a target; the limit keeps the time linear


@kernel
def erase_link_targets(data: U8, bounds: Ints) -> None:
    """Turn `[text](target)`, `![text](target)` and `[text][label]` into their text, and erase `[label]: target`."""
    labels = np.empty(MAX_SEEN, np.uint64)
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        if holds(text, _CLOSE_BRACKET):
            label_count = _erase_definitions(text, labels)
            _erase_links(text, labels[:label_count])


@helper
def _erase_definitions(text: U8, labels: U64) -> int:
    """Erase the lines that define labels, write the labels to `labels`, and return how many there are."""
    count = ZERO
    for start in range(len(text)):
        if text[start] != _OPEN_BRACKET or at(text, skip_back(text, start, BLANKS) - 1) != NEWLINE:
            continue
        label_end = skip(text, start + 1, _IN_LABEL)
        is_footnote = at(text, start + 1) == _CARET
        if is_footnote or at(text, label_end) != _CLOSE_BRACKET or at(text, label_end + 1) != COLON:
            continue
        target = skip(text, label_end + 2, WHITESPACE)
        # A log has lines such as "[error]: config.yaml".
        if _is_evident_target(text, target):
            end = _skip_title(text, skip(text, target, _IN_TARGET))
            if at(text, end) == NEWLINE:
                count = remember(labels, count, hash_in_lower_case(text, start + 1, label_end))
                erase(text, start, end)
    return count


@helper
def _erase_links(text: U8, labels: U64) -> None:
    # Two open brackets are enough for an image inside a link.
    inner = outer = NOT_FOUND
    for position in range(len(text)):
        if text[position] == _OPEN_BRACKET:
            inner, outer = position, inner
        elif text[position] == _CLOSE_BRACKET:
            if inner != NOT_FOUND:
                _erase_link(text, inner, position, labels)
            inner, outer = outer, NOT_FOUND


@helper
def _erase_link(text: U8, opening: int, closing: int, labels: U64) -> None:
    """Erase all but the text of the link, if the two brackets belong to one."""
    end = NOT_FOUND
    if at(text, closing + 1) == _OPEN_PARENTHESIS:
        end = _target_end(text, closing + 2, _BEFORE_INDEX[at(text, opening - 1)])
    elif at(text, closing + 1) == _OPEN_BRACKET and not _BEFORE_INDEX[at(text, opening - 1)]:
        label_end = skip(text, closing + 2, _IN_LABEL)
        if at(text, label_end) == _CLOSE_BRACKET and is_among(labels, hash_in_lower_case(text, closing + 2, label_end)):
            end = label_end + 1
    if end == NOT_FOUND:
        return
    erase(text, closing, end)
    if at(text, opening - 1) == _EXCLAMATION_MARK:
        replace(text, opening - 1, opening + 1, A_SPACE)
    else:
        erase(text, opening, opening + 1)


@helper
def _target_end(text: U8, start: int, may_be_call: bool) -> int:
    """Return the position after the `)` that ends a target, or `NOT_FOUND`.

    A target must look like an address, or else "[Ca2+](i)" would lose its end.
    """
    start = skip(text, start, WHITESPACE)
    is_address = _is_evident_target(text, start)
    if may_be_call and not is_address:
        return NOT_FOUND
    depth = 1
    position = start
    while _IN_TARGET[at(text, position)] and depth <= _MAX_PARENTHESES:
        byte = text[position]
        depth += int(byte == _OPEN_PARENTHESIS) - int(byte == _CLOSE_PARENTHESIS)
        if depth == 0:
            break
        if byte in (SLASH, HASH, DOT):
            is_address |= LETTERS[at(text, position + 1)] or (byte == SLASH and position == start)
        position += 1
    position = _skip_title(text, position)
    return position + 1 if is_address and at(text, position) == _CLOSE_PARENTHESIS else NOT_FOUND


@helper
def _is_evident_target(text: U8, start: int) -> bool:
    return stands_at(text, start + 1 if at(text, start) == LESS else start, _EVIDENT_TARGET)


@helper
def _skip_title(text: U8, position: int) -> int:
    """Skip the blanks after a target, and a title in quotes if there is one."""
    position = skip(text, position, BLANKS)
    mark = at(text, position)
    if not QUOTE_MARKS[mark]:
        return position
    end = skip(text, position + 1, _IN_DOUBLE_QUOTES if mark == DOUBLE_QUOTE else _IN_SINGLE_QUOTES)
    return skip(text, end + 1, BLANKS) if at(text, end) == mark else position
