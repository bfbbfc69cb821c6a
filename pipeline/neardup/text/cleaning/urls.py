"""Erase web addresses: those with a scheme, and those that start with `www.`."""

from neardup.kernels.arrays import U8, Flags, Ints
from neardup.kernels.jit import helper, kernel
from neardup.text.cleaning.editing import replace
from neardup.text.cleaning.scanning import (
    A_SPACE,
    ALPHANUMERIC,
    COLON,
    DOT,
    NON_ASCII,
    NOT_FOUND,
    SLASH,
    at,
    byte_set,
    holds,
    phrase_end,
    phrases,
    skip_back,
    stands_at,
)
from neardup.text.code_points import ASCII_END, decode_utf8
from neardup.text.tables import LETTER, MARK, kind_of

SCHEMES = phrases("http://", "https://", "ftp://", "ftps://", "sftp://")
_SHORTEST_SCHEME = len("ftp")
_LONGEST_SCHEME = len("https")
_WWW = phrases("www.")
_W = byte_set("wW")
_JOINS_WWW = ALPHANUMERIC | byte_set("@.-_")  # "awww.", or the host of a mail address

_HOST_START = ALPHANUMERIC | NON_ASCII | byte_set("[")
_IN_HOST = ALPHANUMERIC | byte_set(".-_:@%[]")
_PATH_START = byte_set("/?#")
_IN_PATH = _IN_HOST | _PATH_START | byte_set("~!$&'()*+,;={}^")
_OPENING = byte_set("([{")
_CLOSING = byte_set(")]}")
_ENDS_SENTENCE = byte_set(".,;:!?'*([{")

_FIRST_HANGUL = 0xAC00
_LAST_HANGUL = 0xD7A3


@kernel
def erase_urls(data: U8, bounds: Ints) -> None:
    """Replace each address by a space."""
    for row in range(len(bounds) - 1):
        _erase_in(data[bounds[row] : bounds[row + 1]])


@helper
def _erase_in(text: U8) -> None:
    for position in range(len(text)):
        if text[position] == COLON and at(text, position + 1) == SLASH:
            _erase_with_scheme(text, position)
        elif text[position] == DOT and _W[at(text, position - 1)]:
            _erase_with_www(text, position)


@helper
def _erase_with_scheme(text: U8, colon: int) -> None:
    for start in range(colon - _LONGEST_SCHEME, colon - _SHORTEST_SCHEME + 1):
        host = phrase_end(text, start, SCHEMES)
        if host != NOT_FOUND and _HOST_START[at(text, host)]:
            host_end = _part_end(text, host, _IN_HOST)
            if host_end > host:
                replace(text, start, _address_end(text, host_end), A_SPACE)
            return


@helper
def _erase_with_www(text: U8, dot: int) -> None:
    start = dot - 3
    if not stands_at(text, start, _WWW) or _JOINS_WWW[at(text, start - 1)] or not _HOST_START[at(text, dot + 1)]:
        return
    host_end = _part_end(text, dot + 1, _IN_HOST)
    if holds(text[dot + 1 : skip_back(text, host_end, _ENDS_SENTENCE)], DOT):
        replace(text, start, _address_end(text, host_end), A_SPACE)


@helper
def _address_end(text: U8, host_end: int) -> int:
    end = _part_end(text, host_end, _IN_PATH) if _PATH_START[at(text, host_end)] else host_end
    return skip_back(text, end, _ENDS_SENTENCE)


@helper
def _part_end(text: U8, position: int, members: Flags) -> int:
    """Return the end of a host or a path. A bracket that closes what it did not open belongs to the sentence."""
    depth = 0
    while position < len(text):
        point, width = decode_utf8(text, position)
        if point >= ASCII_END:
            if not _continues_address(point):
                break
        elif not members[point] or (_CLOSING[point] and depth == 0):
            break
        elif _OPENING[point]:
            depth += 1
        elif _CLOSING[point]:
            depth -= 1
        position += width
    return position


@helper
def _continues_address(point: int) -> bool:
    """Return whether a character is a letter that would have a space before it, if it began the next word."""
    if _FIRST_HANGUL <= point <= _LAST_HANGUL:  # Korean attaches its particles to an address
        return False
    return kind_of(point) in (LETTER, MARK)
