"""Edit UTF-8 in place, inside kernels.

A step moves nothing. It overwrites what must go with one of two bytes that UTF-8 never holds, and `close_gaps` then
takes those out. So no step can make a text longer, and none needs to know about origins.
"""

import numpy as np

from neardup.kernels.arrays import U8, Flags, Ints
from neardup.kernels.jit import helper, kernel
from neardup.text.code_points import decode_utf8
from neardup.text.tables import (
    FOLDED,
    INVISIBLE,
    JOINS,
    LENGTH_BITS,
    LETTER,
    POOL,
    UNCHANGED,
    UNSPACED,
    entry,
    kind_of,
    traits,
)

REPLACED = 0xFE
"""Fills the rest of a span whose first bytes now hold its replacement."""
ERASED = 0xFF
"""Fills a span for which nothing stands."""

_TATWEEL = 0x640  # a letter by its class, which only stretches its neighbours


@helper
def erase(text: U8, start: int, end: int) -> None:
    """Erase a span, so that its neighbours join."""
    for position in range(start, end):
        text[position] = ERASED


@helper
def replace(text: U8, start: int, end: int, replacement: U8) -> None:
    """Replace a span by bytes that fit into it."""
    for offset in range(end - start):
        text[start + offset] = replacement[offset] if offset < len(replacement) else REPLACED


@kernel
def close_gaps(data: U8, bounds: Ints) -> None:
    """Move the bytes that a step kept to the front of `data`, and update `bounds`."""
    used = data[: bounds[-1]]
    has_gaps = False
    for index in range(len(used)):
        has_gaps |= used[index] >= REPLACED
    if not has_gaps:
        return

    start = 0
    written = 0
    for row in range(1, len(bounds)):
        for position in range(start, bounds[row]):
            byte = data[np.uint64(position)]
            data[np.uint64(written)] = byte
            written += byte < REPLACED
        start = bounds[row]
        bounds[row] = written


@kernel
def have_words(data: U8, bounds: Ints) -> Flags:
    """Return for each text whether it is sure to have a word once it is normalised."""
    found = np.empty(len(bounds) - 1, np.bool_)
    for row in range(len(found)):
        found[row] = False
        position = bounds[row]
        while position < bounds[row + 1] and not found[row]:
            point, width = decode_utf8(data, position)
            position += width
            if traits(point) & (INVISIBLE | JOINS) or point == _TATWEEL:
                continue
            mapping = FOLDED[entry(point)]
            kind = kind_of(point if mapping == UNCHANGED else int(np.int64(POOL[mapping >> LENGTH_BITS])))
            found[row] = LETTER <= kind <= UNSPACED
    return found
