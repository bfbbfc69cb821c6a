"""A box is a row of (a_start, a_end, b_start, b_end), in the positions of `Terms`, ends exclusive."""

import numpy as np

from neardup.kernels.arrays import Ints

MAX_SPLITS = 16  # ordinary texts settle in a few; the cap bounds the time for any other


def join(boxes: Ints, offsets: Ints, gap: int) -> tuple[Ints, Ints]:
    """Join boxes, in whatever order, that together leave no gap of more than `gap` letters in either text.

    Returns the joined boxes, and which of them each of the given ones went into.
    """
    groups, count = np.zeros(len(boxes), np.int64), 0
    if len(boxes) < 2:
        return boxes, groups
    edges = offsets[boxes]
    for split in range(MAX_SPLITS):
        side = 2 * (split % 2)
        # Each group gets a stretch of its own on one line, so that one sweep splits them all.
        shift = groups * (offsets[-1] + gap + 1)
        starts, ends = edges[:, side] + shift, edges[:, side + 1] + shift
        order = np.argsort(starts)
        begins = np.concatenate(([True], starts[order[1:]] > np.maximum.accumulate(ends[order[:-1]]) + gap))
        groups[order] = np.cumsum(begins) - 1
        firsts = np.flatnonzero(begins)
        if split and len(firsts) == count:
            break
        count = len(firsts)
    joined = np.maximum.reduceat(boxes[order], firsts)
    joined[:, ::2] = np.minimum.reduceat(boxes[order, ::2], firsts)
    return joined, groups
