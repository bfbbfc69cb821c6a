"""Normalise a combining sequence: a character and those that may join it, such as accents or Hangul vowels.

These are the full steps of NFKC (decompose, reorder, compose), followed by case folding.
"""

import numpy as np

from neardup.kernels.arrays import U8, U32
from neardup.kernels.bisection import first_at_least
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points, decode_utf8, mapped_length, write_mapped
from neardup.text.tables import (
    CLASS_SHIFT,
    COMPOSED,
    COMPOSES,
    DECOMPOSED,
    FOLDED,
    INVISIBLE,
    JOINS,
    PAIR_SHIFT,
    PAIRS,
    combining_class,
    entry,
    traits,
)

_CLASS_COUNT = 256
_NO_STARTER = -1
NO_COMPOSITION = 0


@kernel
def normalise_sequence(data: U8, position: int, out: Points, start: int) -> tuple[int, int, int]:
    """Normalise the combining sequence that begins at the byte `data[position]`, and write it at `out[start]`.

    Returns the position after it in `data`, the index after it in `out`, and how many characters it had.
    """
    end = start
    character_count = 0
    while position < len(data):
        point, width = decode_utf8(data, position)
        flags = traits(point)
        continues_sequence = flags & (JOINS | INVISIBLE)
        if end > start and not continues_sequence:
            break
        if not flags & INVISIBLE:
            end = write_mapped(point, DECOMPOSED[entry(point)], out, end)
        position += width
        character_count += 1

    _reorder(out[start:end])
    end = start + _compose(out[start:end])
    end = _fold_case(out, start, end)
    return position, end, character_count


@inline
def _reorder(points: Points) -> None:
    """Sort each run of combining marks by class, stably and in place."""
    run_start = 0
    is_sorted = True
    previous_class = 0
    # One step past the end, taken as class 0, closes the last run.
    for index in range(len(points) + 1):
        this_class = combining_class(points[index]) if index < len(points) else 0
        if this_class == 0:
            if not is_sorted:
                _sort_marks(points[run_start:index])
            run_start = index + 1
            is_sorted = True
        elif this_class < previous_class:
            is_sorted = False
        previous_class = this_class


@kernel
def _sort_marks(marks: Points) -> None:
    """Sort marks by class in place. It is a counting sort, so that a pile of a million accents takes linear time."""
    next_slots: U32 = np.zeros(_CLASS_COUNT + 1, np.uint32)
    for mark in marks:
        next_slots[combining_class(mark) + 1] += 1
    for mark_class in range(_CLASS_COUNT):
        next_slots[mark_class + 1] += next_slots[mark_class]
    for mark in marks.copy():
        mark_class = combining_class(mark)
        marks[next_slots[mark_class]] = mark
        next_slots[mark_class] += 1


@inline
def _compose(points: Points) -> int:
    """Apply canonical composition in place, and return the new length.

    A character composes with the latest starter (a character of class 0), unless a mark of its own class or a higher
    one stands between them.
    """
    length = 0
    starter = _NO_STARTER
    previous_class = 0
    for point in points:
        flags = traits(point)
        this_class = flags >> CLASS_SHIFT
        if flags & COMPOSES and starter != _NO_STARTER:
            follows_starter = starter == length - 1
            if follows_starter or previous_class < this_class:
                composed = composition_of(points[starter], point)
                if composed != NO_COMPOSITION:
                    points[starter] = composed
                    continue
        if this_class == 0:
            starter = length
        points[length] = point
        length += 1
        previous_class = this_class
    return length


@inline
def composition_of(first: int, second: int) -> int:
    """Return the character that NFC makes of two, or `NO_COMPOSITION`."""
    pair = (first << PAIR_SHIFT) | second
    place = first_at_least(PAIRS, 0, len(PAIRS) - 1, pair)  # stopping one short keeps the result a valid index
    return int(COMPOSED[place]) if PAIRS[place] == pair else NO_COMPOSITION


@inline
def _fold_case(out: Points, start: int, end: int) -> int:
    """Fold the case of `out[start:end]` in place, and return the new end.

    Folding may lengthen the text, so it goes from the back: nothing is overwritten before it has been read.
    """
    new_end = start
    for index in range(start, end):
        new_end += mapped_length(FOLDED[entry(out[index])])

    target = new_end
    for index in range(end - 1, start - 1, -1):
        point = out[index]
        mapping = FOLDED[entry(point)]
        target -= mapped_length(mapping)
        write_mapped(point, mapping, out, target)
    return new_end
