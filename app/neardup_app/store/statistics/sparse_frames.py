"""Write and read the zstd frame of an array that is nearly all zeros, without ever making the array.

A compressor has to read every zero. But a frame may consist of run-length blocks alone, each a u32 that says "this
byte, so many times", and those follow from the few values that are not zero. Any zstd decoder reads such a frame.
"""

from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Ints

_FRAME_START = b"\x28\xb5\x2f\xfd\xa0"
"""zstd's magic number, and the flags that say: one segment, no checksum, and the content's size follows as a u32."""
_HEADER_BYTES = len(_FRAME_START) + 4

# A block's bits, from the lowest: whether it is the last (1), its type (2), its length (21), and its byte (8).
_IS_LAST = 0b001
_TYPE_MASK = 0b110
_RUN_LENGTH_TYPE = 0b010
_LENGTH_SHIFT = 3
_LENGTH_MASK = (1 << 21) - 1
_BYTE_SHIFT = 24
_MAX_BLOCK_LENGTH = 128 << 10

_VALUE_BYTES = 4
_MAX_VALUE = 0xFFFFFFFF

FRAME_BYTES_PER_TERM = 8
"""About what each term adds to a frame: one block for the zeros before it, and one for itself."""


class Terms(NamedTuple):
    """An array of u32, as amounts to add to zeros. An index may recur, and a sum stops at the largest u32."""

    indexes: Ints
    amounts: Ints

    @classmethod
    def joined(cls, several: list["Terms"]) -> "Terms":
        return cls(*(np.concatenate(arrays) for arrays in zip(*several, strict=True)))

    def summed(self) -> "Terms":
        """Return the same array with each index once, in rising order."""
        indexes, places = np.unique(self.indexes, return_inverse=True)
        sums = np.zeros(len(indexes), np.int64)
        np.add.at(sums, places, self.amounts)
        return Terms(indexes, np.minimum(sums, _MAX_VALUE))


def encode(terms: Terms, length: int) -> bytes:
    """Return the frame of an array of `length` little-endian u32."""
    indexes, values = terms.summed()
    value_bytes = values.astype("<u4").view(np.uint8)
    nonzero = np.flatnonzero(value_bytes)
    offsets = _VALUE_BYTES * indexes[nonzero // _VALUE_BYTES] + nonzero % _VALUE_BYTES

    # Each byte that is not zero is a block of its own, and the zeros between are cut where a block would be too long.
    size = _VALUE_BYTES * length
    edges = np.sort(np.concatenate([offsets, offsets + 1, np.arange(0, size, _MAX_BLOCK_LENGTH), [size]]))
    lengths = np.diff(edges)
    starts = edges[:-1][lengths > 0]
    blocks = lengths[lengths > 0] << _LENGTH_SHIFT | _RUN_LENGTH_TYPE
    blocks[np.searchsorted(starts, offsets)] |= value_bytes[nonzero].astype(np.int64) << _BYTE_SHIFT
    blocks[-1] |= _IS_LAST
    return _FRAME_START + size.to_bytes(4, "little") + bytes(blocks.astype("<u4").data)


def decode(frame: bytes) -> Terms | None:
    """Read a frame of the kind that `encode` writes. Return None for any other, which needs a real decoder."""
    if not frame.startswith(_FRAME_START) or (len(frame) - _HEADER_BYTES) % 4:
        return None
    blocks = np.frombuffer(frame, "<u4", offset=_HEADER_BYTES).astype(np.int64)
    if np.any(blocks & _TYPE_MASK != _RUN_LENGTH_TYPE):
        return None
    lengths = blocks >> _LENGTH_SHIFT & _LENGTH_MASK
    repeated_bytes = blocks >> _BYTE_SHIFT
    nonzero = np.flatnonzero(repeated_bytes)
    if np.any(lengths[nonzero] != 1):
        return None
    offsets = np.cumsum(lengths)[nonzero] - 1
    return Terms(offsets // _VALUE_BYTES, repeated_bytes[nonzero] << 8 * (offsets % _VALUE_BYTES))
