"""Recognise the lines with which mail programs introduce a quote."""

from neardup.kernels.arrays import U8
from neardup.kernels.jit import helper
from neardup.text.cleaning.forwards import DECORATION
from neardup.text.cleaning.mail_phrases import (
    ATTRIBUTION_START,
    COLONS,
    DATE,
    FROM,
    ORIGINAL_MARKER,
    SENT,
    SUBJECT,
    WROTE,
)
from neardup.text.cleaning.scanning import (
    BLANKS,
    COLON,
    DIGITS,
    GREATER,
    NEWLINE,
    NOT_FOUND,
    SPACE,
    WHITESPACE,
    WITHIN_LINE,
    at,
    byte_of,
    byte_set,
    holds,
    phrase_end,
    search,
    skip,
    skip_back,
    stands_at,
)

_AT_SIGN = byte_of("@")
_ENDS_SENTENCE = byte_set(".!?")
_MAX_ATTRIBUTION_BYTES = 300
_MAX_ATTRIBUTION_LINES = 3
_MIN_DATE_DIGITS = 4
_MAX_WORDS_WITHOUT_DATE = 4  # "Mary Ann Lee wrote:", but not "I object to what Ann wrote:"
_MAX_HEADER_LINES = 12


@helper
def attribution_start(text: U8, line: int, line_end: int) -> tuple[int, bool]:
    """Return the start of the attribution that ends with this line, or `NOT_FOUND`, and whether it is evident.

    An evident one has a date with a time or an address, which "On 3 May 1940, Churchill wrote:" has not.
    """
    end = skip_back(text, line_end, BLANKS)
    ends_in_colon = phrase_end(text, end - 1, COLONS) == end or phrase_end(text, end - 3, COLONS) == end
    if not ends_in_colon or end - line > _MAX_ATTRIBUTION_BYTES:
        return NOT_FOUND, False

    start = _first_of_wrapped_lines(text, line, end)
    digits = 0
    words = 1
    has_time = False
    for position in range(start, end):
        digits += DIGITS[text[position]]
        words += text[position] == SPACE
        has_time |= text[position] == COLON and DIGITS[at(text, position + 1)]
    has_date = digits >= _MIN_DATE_DIGITS
    has_address = holds(text[start:end], _AT_SIGN)
    if search(text, start, end, WROTE) != NOT_FOUND:
        if has_date or has_address or words <= _MAX_WORDS_WITHOUT_DATE:
            return start, has_date and (has_time or has_address)
    elif has_date and has_address and at(text, end - 2) == GREATER:  # "2020-01-31 9:00 Ann <ann@example.org>:"
        return start, True
    return NOT_FOUND, False


@helper
def _first_of_wrapped_lines(text: U8, line: int, end: int) -> int:
    """Return the start of the nearest line that begins like "On Monday 3" and runs on to this one, or else `line`."""
    start = line
    for _ in range(_MAX_ATTRIBUTION_LINES):
        if end - start > _MAX_ATTRIBUTION_BYTES or at(text, start) in (NEWLINE, GREATER):
            break
        if stands_at(text, skip(text, start, BLANKS), ATTRIBUTION_START):
            for position in range(start, skip(text, start, WITHIN_LINE)):
                if DIGITS[text[position]]:
                    return start
        if _ENDS_SENTENCE[at(text, skip_back(text, start - 1, BLANKS) - 1)]:
            break
        start = skip_back(text, start - 1, WITHIN_LINE)
    return line


@helper
def is_original_marker(text: U8, line: int) -> bool:
    """Return whether a line is "-----Original Message-----" in some language, or Zoho's "---- On … wrote ----"."""
    start = skip(text, line, DECORATION)
    end = phrase_end(text, start, ORIGINAL_MARKER)
    if end == NOT_FOUND and stands_at(text, start, ATTRIBUTION_START):
        line_end = skip_back(text, skip(text, start, WITHIN_LINE), BLANKS)
        words_end = skip_back(text, line_end, DECORATION)
        if words_end < line_end and holds(text[start:words_end], _AT_SIGN):
            end = words_end if search(text, start, words_end, WROTE) != NOT_FOUND else NOT_FOUND
    is_decorated = start > skip(text, line, BLANKS)
    return end != NOT_FOUND and is_decorated and bool(DECORATION[at(text, end)])


@helper
def begins_header_block(text: U8, line: int) -> bool:
    """Return whether the "From:", "Sent:" and "Subject:" of an earlier mail begin at a line.

    A memo has such a block too, but with "Date:" and without an address.
    """
    if not stands_at(text, skip(text, line, DECORATION), FROM):
        return False
    line_end = skip(text, line, WITHIN_LINE)
    has_address = holds(text[line:line_end], _AT_SIGN)
    has_time = False
    for _ in range(_MAX_HEADER_LINES):
        label = skip(text, skip(text, line_end, WHITESPACE), DECORATION)
        if stands_at(text, label, SUBJECT):
            return has_time
        has_time |= stands_at(text, label, SENT) or (has_address and stands_at(text, label, DATE))
        line_end = skip(text, label, WITHIN_LINE)
    return False
