"""Read and write code points as UTF-8, and write what the tables map them to, inside kernels.

Indexes are cast to `np.uint64`, which spares numba's check for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import U8
from neardup.kernels.jit import inline
from neardup.text.tables import LENGTH_BITS, LENGTH_MASK, POOL, UNCHANGED

Points = NDArray[np.int32]
"""A text as one code point after another."""

ASCII_END = 0x80


@inline
def decode_utf8(data: U8, position: int) -> tuple[int, int]:
    """Return the code point that starts at a byte of valid UTF-8, and its width in bytes."""
    lead = int(np.int64(data[np.uint64(position)]))
    if lead < ASCII_END:
        return lead, 1
    if lead < 0xE0:
        width = 2
    elif lead < 0xF0:
        width = 3
    else:
        width = 4
    # The lead byte holds 7 - width bits of the code point, and each further byte six.
    point = lead & (0x7F >> width)
    for offset in range(1, width):
        byte = int(data[np.uint64(position + offset)])
        point = (point << 6) | (byte & 0x3F)
    return point, width


@inline
def encode_utf8(point: int, out: U8, start: int) -> int:
    """Write a code point at `out[start]`, and return the index after it."""
    if point < ASCII_END:
        out[np.uint64(start)] = point
        return start + 1
    if point < 0x800:
        return _write_sequence(point, 2, out, start)
    if point < 0x10000:
        return _write_sequence(point, 3, out, start)
    return _write_sequence(point, 4, out, start)


@inline
def _write_sequence(point: int, width: int, out: U8, start: int) -> int:
    # The lead byte starts with as many ones as there are bytes.
    out[np.uint64(start)] = (0xFF00 >> width) | (point >> (6 * (width - 1)))
    for offset in range(1, width):
        out[np.uint64(start + offset)] = 0x80 | ((point >> (6 * (width - 1 - offset))) & 0x3F)
    return start + width


@inline
def write_mapped(point: int, mapping: int, out: Points, start: int) -> int:
    """Write what `mapping` turns a code point into at `out[start]`, and return the index after it."""
    if mapping == UNCHANGED:
        out[np.uint64(start)] = point
        return start + 1
    pool_start = mapping >> LENGTH_BITS
    length = mapping & LENGTH_MASK
    for offset in range(length):
        out[np.uint64(start + offset)] = POOL[np.uint64(pool_start + offset)]
    return start + length


@inline
def mapped_length(mapping: int) -> int:
    """Return how many code points `write_mapped` writes for a mapping."""
    return max(1, int(mapping) & LENGTH_MASK)
