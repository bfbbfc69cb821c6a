"""Verbatim runs of `GUARANTEED_WORDS` or more, in linear time however often the texts repeat themselves."""

import numpy as np

from pipeline.arrays import U64, Ints
from pipeline.hashing import roll
from pipeline.jit import kernel
from pipeline.passages.numbering import number, occurrences


def shared_runs(a: U64, b: U64, size: int) -> Ints:
    """Boxes, in words, that cover every run of `size` words of `a` that is also in `b`."""
    keys = np.empty(len(a) + len(b), np.uint64)
    a_count = roll(a, size, keys)
    b_count = roll(b, size, keys[a_count:])
    ids, id_count = number(keys[: a_count + b_count])
    return _tile(a, b, ids[:a_count], *occurrences(ids[a_count:], id_count), size)


@kernel
def _tile(a: U64, b: U64, windows: Ints, places: Ints, bounds: Ints, size: int) -> Ints:
    """Of a window's places in `b`, take the first that carries on from the last run, so copies stay in step."""
    boxes = np.empty((len(windows), 4), np.int64)
    count = start = b_end = 0
    while start < len(windows):
        low, high = bounds[windows[start]], bounds[windows[start] + 1] - 1
        if low > high:
            start += 1
            continue
        while low < high:
            middle = (low + high) >> 1
            if places[middle] <= b_end - size:
                low = middle + 1
            else:
                high = middle
        b_start = places[low] if places[low] > b_end - size else places[bounds[windows[start]]]
        a_end, b_end = start + size, b_start + size
        while a_end < len(a) and b_end < len(b) and a[a_end] == b[b_end]:
            a_end, b_end = a_end + 1, b_end + 1
        boxes[count, 0], boxes[count, 1], boxes[count, 2], boxes[count, 3] = start, a_end, b_start, b_end
        count += 1
        start = a_end - size + 1
    return boxes[:count]
