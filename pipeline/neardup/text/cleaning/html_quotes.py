"""Erase the quoted part of a reply that is written in HTML."""

from neardup.kernels.arrays import U8, Ints
from neardup.kernels.jit import ZERO, helper, kernel
from neardup.text.cleaning.editing import replace
from neardup.text.cleaning.forwards import FORWARD, REPLY, announces_forward, kind_of_mail, marks_forward
from neardup.text.cleaning.names import hash_in_lower_case
from neardup.text.cleaning.scanning import (
    LESS,
    NOT_FOUND,
    WHITESPACE,
    at,
    holds,
    phrase_end,
    phrases,
    search,
    skip,
    utf8,
)
from neardup.text.cleaning.tag_syntax import END_TAG, NO_TAG, name_span, read_tag

_BLOCKQUOTE = phrases("blockquote")
# Gmail's own class `gmail_quote` is no sign, since it also holds inline answers and forwarded mail.
_QUOTE_CLASSES = phrases("gmail_attr", "yahoo_quoted")
_EMPTY_QUOTE = utf8("\n>\n>\n")


@kernel
def erase_html_quotes(data: U8, bounds: Ints) -> None:
    """Replace each quoting element by empty `>` lines, which `erase_quotes` then erases with their attribution."""
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        if holds(text, LESS):
            kind = kind_of_mail(text)
            if kind != FORWARD:
                _erase_in(text, kind == REPLY)


@helper
def _erase_in(text: U8, is_reply: bool) -> None:
    end = ZERO
    if announces_forward(text, skip(text, end, WHITESPACE), is_reply):
        return
    for start in range(len(text)):
        if text[start] != LESS or start < end:
            continue
        form, tag_end = read_tag(text, start)
        if form == NO_TAG:
            continue
        name, name_end = name_span(text, start)
        is_blockquote = phrase_end(text, name, _BLOCKQUOTE) == name_end
        if form != END_TAG and (is_blockquote or search(text, name_end, tag_end, _QUOTE_CLASSES) != NOT_FOUND):
            end = _element_end(text, name, name_end, tag_end)
            # Without an end tag there is no telling where the answer resumes.
            if end == NOT_FOUND:
                return
            replace(text, start, end, _EMPTY_QUOTE)
        elif announces_forward(text, skip(text, tag_end, WHITESPACE), is_reply):
            return
        else:
            end = tag_end


@helper
def _element_end(text: U8, name_start: int, name_end: int, position: int) -> int:
    """Return where the element that has just opened ends, or `NOT_FOUND` if it never does or holds a forward."""
    name = hash_in_lower_case(text, name_start, name_end)
    depth = 1
    has_text = False
    while position < len(text):
        position = skip(text, position, WHITESPACE)
        form, end = read_tag(text, position) if at(text, position) == LESS else (NO_TAG, position)
        if form == NO_TAG:
            if not has_text and marks_forward(text, position):
                break
            has_text = True
            position += 1
            continue
        name_start, name_end = name_span(text, position)
        if hash_in_lower_case(text, name_start, name_end) == name:
            depth += -1 if form == END_TAG else 1
            if depth == 0:
                return end
        position = end
    return NOT_FOUND
