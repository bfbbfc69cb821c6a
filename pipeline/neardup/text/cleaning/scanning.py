"""Look at the bytes of a text inside kernels: single ones, runs of a set, and phrases."""

import numpy as np

from neardup.kernels.arrays import U8, Flags, Ragged, join_bytes
from neardup.kernels.jit import ZERO, helper

NOT_FOUND = ZERO - 1

Phrases = Ragged[np.uint8]


def byte_of(character: str) -> np.uint8:
    """Return an ASCII character as a constant for kernels. For a plain int, numba compiles a helper once a value."""
    return np.uint8(ord(character))


def byte_set(characters: str) -> Flags:
    """Return, for each of the 256 bytes, whether it is one of these ASCII characters."""
    members = np.zeros(256, np.bool_)
    members[list(characters.encode())] = True
    return members


def utf8(text: str) -> U8:
    return np.frombuffer(text.encode(), np.uint8)


def phrases(*alternatives: str) -> Phrases:
    """Return phrases for `phrase_end`. Write them without ASCII capitals."""
    return join_bytes([phrase.encode() for phrase in alternatives])


NEWLINE = byte_of("\n")
SPACE = byte_of(" ")
LESS = byte_of("<")
GREATER = byte_of(">")
SLASH = byte_of("/")
BACKSLASH = byte_of("\\")
COLON = byte_of(":")
DOT = byte_of(".")
EQUALS = byte_of("=")
HASH = byte_of("#")
DOUBLE_QUOTE = byte_of('"')

DIGITS = byte_set("0123456789")
CAPITALS = byte_set("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
LETTERS = CAPITALS | byte_set("abcdefghijklmnopqrstuvwxyz")
ALPHANUMERIC = LETTERS | DIGITS
NON_ASCII = np.arange(256) >= 0x80
BLANKS = byte_set(" \t\r")
WHITESPACE = BLANKS | byte_set("\n\f")
QUOTE_MARKS = byte_set("\"'")
WITHIN_LINE = ~byte_set("\n")

LOWER_CASE = (np.arange(256) + 0x20 * CAPITALS).astype(np.uint8)
"""For each byte, its ASCII lower case."""

A_SPACE = utf8(" ")
A_LINE_END = utf8("\n")


@helper
def at(text: U8, position: int) -> np.uint8:
    """Return a byte of a text. Before its start and after its end there are line ends."""
    if 0 <= position < len(text):
        return np.uint8(text[np.uint64(position)])
    return NEWLINE


@helper
def holds(text: U8, byte: np.uint8) -> bool:
    """Return whether a byte occurs. The loop has no early exit, so that the compiler can vectorise it."""
    found = False
    for index in range(len(text)):
        found |= text[index] == byte
    return found


@helper
def skip(text: U8, position: int, members: Flags) -> int:
    """Return the end of the run of members that starts at `position`."""
    while position < len(text) and members[text[np.uint64(position)]]:
        position += 1
    return position


@helper
def skip_back(text: U8, position: int, members: Flags) -> int:
    """Return the start of the run of members that ends at `position`."""
    while position > 0 and members[text[np.uint64(position - 1)]]:
        position -= 1
    return position


@helper
def phrase_end(text: U8, position: int, wanted: Phrases) -> int:
    """Return the end of the first of the phrases that stands at `position` in any ASCII case, or `NOT_FOUND`."""
    values, bounds = wanted
    for phrase in range(len(bounds) - 1):
        index = bounds[phrase]
        end = position
        while index < bounds[phrase + 1] and 0 <= end < len(text) and LOWER_CASE[text[end]] == values[index]:
            index += 1
            end += 1
        if index == bounds[phrase + 1]:
            return end
    return NOT_FOUND


@helper
def stands_at(text: U8, position: int, wanted: Phrases) -> bool:
    """Return whether one of the phrases stands at `position`."""
    return phrase_end(text, position, wanted) != NOT_FOUND


@helper
def search(text: U8, start: int, end: int, wanted: Phrases) -> int:
    """Return the end of the first phrase that begins between `start` and `end`, or `NOT_FOUND`."""
    for position in range(start, end):
        found = phrase_end(text, position, wanted)
        if found != NOT_FOUND:
            return found
    return NOT_FOUND
