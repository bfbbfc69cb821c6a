"""Drop invisible characters, apply NFKC and fold case, in one pass over UTF-8.

Most characters normalise alone, by one look-up. Only a character that may join the one before it (a combining
accent, a Hangul vowel) sends that short sequence through the full steps in `combining.py`.
"""

import numpy as np

from neardup.kernels.arrays import U8
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import ASCII_END, Points, decode_utf8, write_mapped
from neardup.text.combining import normalise_sequence
from neardup.text.tables import FOLDED, INVISIBLE, JOINS, entry, traits

MAX_GROWTH = 6
"""Code points out per byte in, at worst: U+FDFA has three bytes and becomes eighteen characters."""

# The columns of an array of spans, whose ends are exclusive.
START = 0
END = 1

_CAPITAL_A = ord("A")
_CAPITAL_Z = ord("Z")
_LOWER_CASE_BIT = 0x20


@kernel
def normalise(data: U8, out: Points, origins: Points) -> int:
    """Write the normalised code points of valid UTF-8 to `out`, and return how many there are.

    `out` needs room for `MAX_GROWTH * len(data)`. `origins` has shape (len(out), 2), and receives for each code point
    the span of original characters that it came from. Pass it with no rows to do without.
    """
    wants_origins = len(origins) > 0
    if not wants_origins and _lower_ascii(data, out):
        return len(data)

    position = 0  # in the bytes of `data`
    origin = 0  # in the characters of `data`
    written = 0  # in `out`
    before_base = (position, origin, written)  # the three, just before the latest character that others may join
    while position < len(data):
        point, width = decode_utf8(data, position)
        flags = 0 if point < ASCII_END else traits(point)
        character_count = 1
        if flags & JOINS:
            # The base character was written as if it stood alone. Go back, and write the whole sequence over it.
            position, origin, written = before_base
            position, end, character_count = normalise_sequence(data, position, out, written)
        elif flags & INVISIBLE:
            position += width
            end = written
        else:
            before_base = (position, origin, written)
            position += width
            end = write_mapped(point, FOLDED[entry(point)], out, written)

        if wants_origins:
            for index in range(written, end):
                origins[index, START] = origin
                origins[index, END] = origin + character_count
        origin += character_count
        written = end
    return written


@inline
def points_buffer(byte_count: int) -> Points:
    """Allocate room for what any text of up to `byte_count` bytes normalises to."""
    return np.empty(MAX_GROWTH * byte_count + 1, np.int32)


@inline
def no_origins() -> Points:
    """Return the `origins` that tell `normalise` not to record any."""
    return np.empty((0, 2), np.int32)


@inline
def _lower_ascii(data: U8, out: Points) -> bool:
    """Write the text to `out` in lower case, and return whether it was all ASCII. If not, `out` is of no use.

    The loop has no branch and no early exit, so that the compiler can vectorise it.
    """
    bits_seen = 0
    for index in range(len(data)):
        byte = np.int32(data[index])
        bits_seen |= int(byte)
        is_capital = (byte >= _CAPITAL_A) & (byte <= _CAPITAL_Z)
        out[index] = byte | (_LOWER_CASE_BIT * is_capital)
    return bits_seen < ASCII_END
