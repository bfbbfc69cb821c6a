"""Verbatim runs of `GUARANTEED_WORDS` or more, in linear time however often the texts repeat themselves."""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.bisection import first_at_least
from neardup.kernels.hashing import roll
from neardup.kernels.jit import kernel
from neardup.passages.numbering import number, occurrences
from neardup.passages.winnow import GUARANTEED_WORDS


def shared_runs(a: U64, b: U64) -> Ints:
    """Boxes that cover, in both texts, every run of `GUARANTEED_WORDS` that they share.

    A text shorter than that is a run if the other holds all of it. The words of `b` are numbered on from `a`'s.
    """
    size = min(GUARANTEED_WORDS, len(a), len(b))
    keys = np.empty(len(a) + len(b), np.uint64)
    a_count = roll(a, size, keys)
    b_count = roll(b, size, keys[a_count:])
    ids, id_count = number(keys[: a_count + b_count])
    a_windows, b_windows = ids[:a_count], ids[a_count:]
    found = []
    if size in (GUARANTEED_WORDS, len(a)):
        found.append(_tile(a, b, a_windows, *occurrences(b_windows, id_count), size))
    if size in (GUARANTEED_WORDS, len(b)):
        found.append(_tile(b, a, b_windows, *occurrences(a_windows, id_count), size)[:, [2, 3, 0, 1]])
    boxes = np.concatenate(found)
    boxes[:, 2:] += len(a)
    return boxes


@kernel
def _tile(a: U64, b: U64, windows: Ints, places: Ints, bounds: Ints, size: int) -> Ints:
    """Cover `a`. Of a window's places in `b`, take the first that follows the last run, so repeats stay in step."""
    boxes = np.empty((len(windows), 4), np.int64)
    count = start = b_end = 0
    while start < len(windows):
        low, high = bounds[windows[start]], bounds[windows[start] + 1] - 1
        if low > high:
            start += 1
            continue
        low = first_at_least(places, low, high, b_end - size + 1)
        b_start = places[low] if places[low] > b_end - size else places[bounds[windows[start]]]
        a_end, b_end = start + size, b_start + size
        while a_end < len(a) and b_end < len(b) and a[a_end] == b[b_end]:
            a_end, b_end = a_end + 1, b_end + 1
        boxes[count, 0], boxes[count, 1], boxes[count, 2], boxes[count, 3] = start, a_end, b_start, b_end
        count += 1
        start = a_end - size + 1
    return boxes[:count]
