"""Drop invisible characters, apply NFKC and fold case, in one pass over UTF-8.

Most characters normalise alone, by one look-up. Only a character that may join the one before it (a combining
accent, a Hangul vowel) sends that little cluster through decomposition, reordering and composition.
"""

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import U8, U32
from neardup.kernels.bisection import first_at_least
from neardup.kernels.jit import inline, kernel
from neardup.text.tables import (
    CLASS_SHIFT,
    COMPOSED,
    COMPOSES,
    DECOMPOSED,
    FOLDED,
    INVISIBLE,
    JOINS,
    LENGTH_BITS,
    PAIR_SHIFT,
    PAIRS,
    POOL,
    entry,
    traits,
)

Points = NDArray[np.int32]

MAX_GROWTH = 6
"""Code points out per byte in, at worst: U+FDFA has three bytes and becomes eighteen characters."""


@kernel
def normalise(data: U8, out: Points, origins: Points) -> int:
    """Write the normalised code points of valid UTF-8 to `out`, and return how many there are.

    `out` holds `MAX_GROWTH * len(data)`. `origins` has shape (len(out), 2) and receives the span of original code
    points that each one came from; pass it with no rows to do without.
    """
    if len(origins) == 0 and _lower_ascii(data, out):
        return len(data)
    position = written = index = 0
    cluster = (0, 0, 0)
    while position < len(data):
        point, width = _decode(data, position)
        flags = 0 if point < 0x80 else traits(point)
        if flags & JOINS:
            position, written, index = cluster
            position, end, last = _normalise_cluster(data, position, out, written, index)
        elif flags & INVISIBLE:
            position, end, last = position + width, written, index + 1
        else:
            cluster = (position, written, index)
            position, end, last = position + width, _emit(point, FOLDED[entry(point)], out, written), index + 1
        if len(origins):
            for produced in range(written, end):
                origins[produced, 0], origins[produced, 1] = index, last
        written, index = end, last
    return written


@inline
def _lower_ascii(data: U8, out: Points) -> bool:
    """The quick path, written to vectorise. False if the text is not ASCII after all."""
    seen = 0
    for index in range(len(data)):
        byte = np.int32(data[index])
        seen |= int(byte)
        out[index] = byte | (32 * ((byte >= 65) & (byte <= 90)))
    return seen < 0x80


@inline
def _decode(data: U8, position: int) -> tuple[int, int]:
    lead = int(np.int64(data[np.uint64(position)]))
    if lead < 0x80:
        return lead, 1
    width = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    point = lead & (0x7F >> width)
    for offset in range(1, width):
        point = (point << 6) | (int(data[np.uint64(position + offset)]) & 0x3F)
    return point, width


@inline
def _emit(point: int, mapping: int, out: Points, written: int) -> int:
    if mapping == 0:
        out[np.uint64(written)] = point
        return written + 1
    start, length = mapping >> LENGTH_BITS, mapping & ((1 << LENGTH_BITS) - 1)
    for offset in range(length):
        out[np.uint64(written + offset)] = POOL[np.uint64(start + offset)]
    return written + length


@kernel
def _normalise_cluster(data: U8, position: int, out: Points, start: int, index: int) -> tuple[int, int, int]:
    """Normalise a character and all that join it. Returns the next byte, output and original positions."""
    end = start
    while position < len(data):
        point, width = _decode(data, position)
        flags = traits(point)
        if end > start and not flags & (JOINS | INVISIBLE):
            break
        if not flags & INVISIBLE:
            end = _emit(point, DECOMPOSED[entry(point)], out, end)
        position, index = position + width, index + 1
    _reorder(out[start:end])
    end = start + _compose(out[start:end])
    return position, _fold_in_place(out, start, end), index


@inline
def _reorder(points: Points) -> None:
    """Sort each run of combining marks by class, stably."""
    start, previous, ordered = 0, 0, True
    for index in range(len(points) + 1):
        order = traits(points[index]) >> CLASS_SHIFT if index < len(points) else 0
        if order == 0:
            if not ordered:
                _sort_marks(points[start:index])
            start, ordered = index + 1, True
        elif order < previous:
            ordered = False
        previous = order


@kernel
def _sort_marks(marks: Points) -> None:
    """A counting sort, so that a pile of a million accents takes linear time."""
    slots: U32 = np.zeros(257, np.uint32)
    for mark in marks:
        slots[(traits(mark) >> CLASS_SHIFT) + 1] += 1
    for order in range(256):
        slots[order + 1] += slots[order]
    for mark in marks.copy():
        order = traits(mark) >> CLASS_SHIFT
        marks[slots[order]] = mark
        slots[order] += 1


@inline
def _compose(points: Points) -> int:
    """Canonical composition in place. Returns the new length."""
    starter, length, previous = -1, 0, 0
    for point in points:
        flags = traits(point)
        order = flags >> CLASS_SHIFT
        if flags & COMPOSES and starter >= 0 and (starter == length - 1 or previous < order):
            composed = _composed(points[starter], point)
            if composed:
                points[starter] = composed
                continue
        if order == 0:
            starter = length
        points[length] = point
        length, previous = length + 1, order
    return length


@inline
def _composed(first: int, second: int) -> int:
    pair = (first << PAIR_SHIFT) | second
    place = first_at_least(PAIRS, 0, len(PAIRS) - 1, pair)
    return int(COMPOSED[place]) if PAIRS[place] == pair else 0


@inline
def _fold_in_place(out: Points, start: int, end: int) -> int:
    """Fold the case of `out[start:end]`, from the back because folding may lengthen it. Returns the new end."""
    new_end = start
    for index in range(start, end):
        new_end += _folded_length(out[index])
    written = new_end
    for index in range(end - 1, start - 1, -1):
        point = out[index]
        written -= _folded_length(point)
        _emit(point, FOLDED[entry(point)], out, written)
    return new_end


@inline
def _folded_length(point: int) -> int:
    return max(1, int(FOLDED[entry(point)]) & ((1 << LENGTH_BITS) - 1))
