"""A box pairs a stretch of the text `a` with a stretch of `b`: its two sides.

Boxes are the rows of an array of shape (boxes, 4). They count words as `Terms` does, and their ends are exclusive.
"""

import numpy as np

from neardup.kernels.arrays import Ints

A_START = 0
A_END = 1
B_START = 2
B_END = 3
BOX_COLUMNS = 4

MAX_SPLITS = 16  # ordinary texts settle in a few; the cap bounds the time for any other

_SIDES = ((A_START, A_END), (B_START, B_END))
_BOTH_STARTS = slice(A_START, None, B_START - A_START)


def a_lengths(boxes: Ints) -> Ints:
    """Return the number of words that each box has in `a`."""
    return boxes[:, A_END] - boxes[:, A_START]


def b_lengths(boxes: Ints) -> Ints:
    """Return the number of words that each box has in `b`."""
    return boxes[:, B_END] - boxes[:, B_START]


def join_boxes(boxes: Ints, offsets: Ints, gap: int) -> tuple[Ints, Ints]:
    """Join boxes, in whatever order, that together leave no gap of more than `gap` letters in either text.

    `offsets` is `Terms.offsets`. Returns the joined boxes, and which of them each of the given ones went into.

    All the boxes start as one group. Groups are split at their gaps in `a` and in `b` by turns, because a split in
    one text can open a gap in the other, until a turn splits nothing.
    """
    groups = np.zeros(len(boxes), np.int64)
    if len(boxes) < 2:
        return boxes, groups

    in_letters = offsets[boxes]
    group_spacing = offsets[-1] + gap + 1
    group_count = 0
    for turn in range(MAX_SPLITS):
        start_column, end_column = _SIDES[turn % 2]
        # Each group gets a stretch of its own on one line, so that one sweep splits them all.
        shift = groups * group_spacing
        starts = in_letters[:, start_column] + shift
        ends = in_letters[:, end_column] + shift

        order = np.argsort(starts)
        reached = np.maximum.accumulate(ends[order[:-1]])
        follows_gap = starts[order[1:]] > reached + gap
        begins_group = np.concatenate(([True], follows_gap))
        groups[order] = np.cumsum(begins_group) - 1
        group_starts = np.flatnonzero(begins_group)
        if len(group_starts) == group_count:
            break
        group_count = len(group_starts)
    return _bounding_boxes(boxes[order], group_starts), groups


def _bounding_boxes(boxes: Ints, group_starts: Ints) -> Ints:
    """Return the smallest box around each group. A group's rows are consecutive, from its entry in `group_starts`."""
    bounding = np.maximum.reduceat(boxes, group_starts)
    bounding[:, _BOTH_STARTS] = np.minimum.reduceat(boxes[:, _BOTH_STARTS], group_starts)
    return bounding
