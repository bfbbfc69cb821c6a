"""Rule out by their bytes most pairs that differ neither in numbers nor only in symbols.

That is several times quicker than normalising them. It looks only between what two texts begin and end with alike.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U8, Flags, Ints, join_bytes
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import ASCII_END

_REACH = 5  # the bytes over which a change can alter a number, as the x of "x-$.5" does
_LOWER_CASE_BIT = 0x20

# UTF-8 begins so for "²" and "½", and for all from the Arabic digits on. Latin, Greek and Cyrillic letters do not.
_LATIN_1_SIGNS = 0xC2
_FIRST_WITH_DIGITS = 0xD9


def screen_pairs(a_texts: Sequence[bytes], b_texts: Sequence[bytes]) -> tuple[Flags, Flags]:
    """Return for each pair whether its numbers may differ, and whether its words may be the same.

    This does not hold for texts that are still to be cleaned, where a change can reach any distance.
    """
    return _screen(*join_bytes(a_texts), *join_bytes(b_texts))


@kernel
def _screen(a_data: U8, a_bounds: Ints, b_data: U8, b_bounds: Ints) -> tuple[Flags, Flags]:
    numbers_may_differ = np.empty(len(a_bounds) - 1, np.bool_)
    words_may_agree = np.empty(len(a_bounds) - 1, np.bool_)
    for pair in range(len(a_bounds) - 1):
        a, b = a_data[a_bounds[pair] : a_bounds[pair + 1]], b_data[b_bounds[pair] : b_bounds[pair + 1]]
        shorter = min(len(a), len(b))
        head = tail = 0
        while head < shorter and a[np.uint64(head)] == b[np.uint64(head)]:
            head += 1
        while head + tail < shorter and a[np.uint64(len(a) - 1 - tail)] == b[np.uint64(len(b) - 1 - tail)]:
            tail += 1
        head, tail = max(0, head - _REACH), max(0, tail - _REACH)
        a, b = a[head : len(a) - tail], b[head : len(b) - tail]
        numbers_may_differ[pair] = _may_have_digits(a) or _may_have_digits(b)
        words_may_agree[pair] = _may_have_same_letters(a, b)
    return numbers_may_differ, words_may_agree


@inline
def _may_have_digits(data: U8) -> bool:
    found = False
    for byte in data:
        found |= ((byte >= ord("0")) & (byte <= ord("9"))) | (byte == _LATIN_1_SIGNS) | (byte >= _FIRST_WITH_DIGITS)
    return found


@inline
def _may_have_same_letters(a: U8, b: U8) -> bool:
    """Compare the letters in any case, as far as both texts are ASCII."""
    a_at = b_at = 0
    while True:
        a_at, a_letter = _next_letter(a, a_at)
        b_at, b_letter = _next_letter(b, b_at)
        if a_letter >= ASCII_END or b_letter >= ASCII_END:
            return True
        if a_letter != b_letter or a_letter == 0:
            return a_letter == b_letter


@inline
def _next_letter(data: U8, position: int) -> tuple[int, int]:
    """Return the position after the next letter or byte beyond ASCII, and that in lower case. At the end it is 0."""
    while position < len(data):
        letter = int(np.int64(data[position])) | _LOWER_CASE_BIT
        position += 1
        if ord("a") <= letter <= ord("z") or letter >= ASCII_END:
            return position, letter
    return position, 0
