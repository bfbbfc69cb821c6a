"""Find verbatim runs of `GUARANTEED_WORDS` or more, in linear time however often the texts repeat themselves."""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.bisection import first_at_least
from neardup.kernels.hashing import roll
from neardup.kernels.jit import kernel
from neardup.passages.boxes import A_END, A_START, B_END, B_START, BOX_COLUMNS
from neardup.passages.numbering import assign_ids, occurrences
from neardup.passages.winnow import GUARANTEED_WORDS

_SIDES_SWAPPED = [B_START, B_END, A_START, A_END]


def shared_runs(a: U64, b: U64) -> Ints:
    """Return boxes that cover, in both texts, every run of `GUARANTEED_WORDS` that they share.

    `a` and `b` are the hashes of the words. A text shorter than the guarantee is a run if the other holds all of it.
    """
    size = min(GUARANTEED_WORDS, len(a), len(b))
    window_hashes = np.empty(len(a) + len(b), np.uint64)
    a_count = roll(a, size, window_hashes)
    b_count = roll(b, size, window_hashes[a_count:])
    window_ids, id_count = assign_ids(window_hashes[: a_count + b_count])
    del window_hashes
    a_windows = window_ids[:a_count]
    b_windows = window_ids[a_count:]

    # Where one text is shorter than the guarantee, only that one is covered: it is found once in the other.
    tilings = []
    if size in (GUARANTEED_WORDS, len(a)):
        places, bounds = occurrences(b_windows, id_count)
        tilings.append(_tile(a, b, a_windows, places, bounds, size))
    if size in (GUARANTEED_WORDS, len(b)):
        places, bounds = occurrences(a_windows, id_count)
        swapped = _tile(b, a, b_windows, places, bounds, size)
        tilings.append(swapped[:, _SIDES_SWAPPED])

    boxes = np.concatenate(tilings)
    boxes[:, B_START:] += len(a)  # in a box, the words of `b` are numbered on from those of `a`
    return boxes


@kernel
def _tile(a: U64, b: U64, a_windows: Ints, b_places: Ints, b_bounds: Ints, size: int) -> Ints:
    """Cover with runs every window of `size` words in `a` that `b` has too. Returns boxes, in shape (runs, 4).

    `a_windows` holds the id of the window at each word; `b_places` and `b_bounds` are the `occurrences` of those ids
    in `b`. Each text counts its words from 0.
    """
    boxes = np.empty((len(a_windows), BOX_COLUMNS), np.int64)
    count = 0
    a_start = 0
    b_end = 0
    while a_start < len(a_windows):
        window = a_windows[a_start]
        low = b_bounds[window]
        high = b_bounds[window + 1]
        if low == high:
            a_start += 1
            continue

        # Of the window's places in `b`, take the first that reaches past the last run, so that repeats stay in step.
        following = first_at_least(b_places, low, high, b_end - size + 1)
        b_start = b_places[following] if following < high else b_places[low]

        a_end = a_start + size
        b_end = b_start + size
        while a_end < len(a) and b_end < len(b) and a[a_end] == b[b_end]:
            a_end += 1
            b_end += 1

        boxes[count, A_START] = a_start
        boxes[count, A_END] = a_end
        boxes[count, B_START] = b_start
        boxes[count, B_END] = b_end
        count += 1
        a_start = a_end - size + 1  # the first window that does not lie inside this run
    return boxes[:count]
