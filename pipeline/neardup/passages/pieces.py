"""Link seeds that lie close together in both texts into pieces. A piece has a box and a weight."""

import math

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.kernels.jit import inline, kernel
from neardup.passages.boxes import A_END, A_START, B_END, B_START, BOX_COLUMNS
from neardup.passages.seeds import MAX_PAIRINGS, find_seeds
from neardup.passages.terms import Terms

# The columns of the table that remembers the latest seed in each cell of `b`.
_PIECE = 0  # the piece that it joined
_A_EXPIRY = 1  # the letter of `a` from which it is too far behind to link to; 0 in a cell without a seed
_B_LETTER = 2  # the letter of `b` at which it starts

_NO_PIECE = -1


def find_pieces(terms: Terms, gap: int) -> tuple[Ints, Floats]:
    """Return the box of each piece, and its weight: the letters under its seeds, less for seeds that recur.

    Seeds are linked if they are within `gap` letters in both texts. A piece that was merged into another stays in the
    result, with weight 0.
    """
    seeds = find_seeds(terms)
    return _link_seeds(seeds.a_starts, seeds.b_starts, seeds.pairings, seeds.phrase_ends, terms.offsets, gap)


@kernel
def _link_seeds(
    a_starts: Ints, b_starts: Ints, pairings: Ints, phrase_ends: Ints, offsets: Ints, gap: int
) -> tuple[Ints, Floats]:
    """Turn the fields of `Seeds` into boxes of shape (pieces, 4) and weights of shape (pieces,).

    `b` is cut into cells of `gap` letters. The sweep goes along `a`, and links each seed to the latest one in its own
    cell and in the two beside it. Pieces that a seed connects are merged, by union-find.
    """
    seed_count = len(a_starts)
    boxes = np.empty((seed_count, BOX_COLUMNS), np.int64)
    weights = np.zeros(seed_count, np.float64)
    parents = np.empty(seed_count, np.int64)
    piece_count = 0
    cell_count = offsets[-1] // gap + 1
    latest = np.zeros((cell_count + 2, 3), np.int64)  # a spare cell at each end gives every cell two neighbours

    for seed in range(seed_count):
        a_start = a_starts[seed]
        b_start = b_starts[seed]
        a_letter = offsets[a_start]
        b_letter = offsets[b_start]
        cell = b_letter // gap + 1

        piece = _NO_PIECE
        for near in range(cell - 1, cell + 2):
            if a_letter >= latest[near, _A_EXPIRY] or abs(latest[near, _B_LETTER] - b_letter) > gap:
                continue
            other = _find_root(parents, latest[near, _PIECE])
            if piece == _NO_PIECE:
                piece = other
            elif other != piece:
                parents[other] = piece
                _merge(boxes, weights, piece, other)

        if piece == _NO_PIECE:
            piece = piece_count
            piece_count += 1
            parents[piece] = piece
            boxes[piece, A_START] = boxes[piece, A_END] = a_start
            boxes[piece, B_START] = boxes[piece, B_END] = b_start

        # Seeds overlap, so only the letters of `a` beyond the piece's end add weight.
        a_end = phrase_ends[a_start]
        first_new_word = max(a_start, boxes[piece, A_END])
        new_letters = max(0, offsets[a_end] - offsets[first_new_word])
        weights[piece] += new_letters / math.sqrt(min(pairings[seed], MAX_PAIRINGS))
        _extend(boxes[piece], a_start, a_end, b_start, phrase_ends[b_start])

        latest[cell, _PIECE] = piece
        latest[cell, _A_EXPIRY] = a_letter + gap
        latest[cell, _B_LETTER] = b_letter
    return boxes[:piece_count], weights[:piece_count]


@inline
def _find_root(parents: Ints, piece: int) -> int:
    """Return the piece that this one has ended up in, halving the path to it on the way."""
    while parents[piece] != piece:
        parents[piece] = parents[parents[piece]]
        piece = parents[piece]
    return piece


@inline
def _merge(boxes: Ints, weights: Floats, piece: int, other: int) -> None:
    """Move the weight of `other` to `piece`, and grow the box of `piece` around it."""
    weights[piece] += weights[other]
    weights[other] = 0
    _extend(boxes[piece], boxes[other, A_START], boxes[other, A_END], boxes[other, B_START], boxes[other, B_END])


@inline
def _extend(box: Ints, a_start: int, a_end: int, b_start: int, b_end: int) -> None:
    """Grow one box, in place, until it holds the given one."""
    box[A_START] = min(box[A_START], a_start)
    box[A_END] = max(box[A_END], a_end)
    box[B_START] = min(box[B_START], b_start)
    box[B_END] = max(box[B_END], b_end)
