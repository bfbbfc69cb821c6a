"""Seeds are short phrases that both texts have. Those that lie close together in both make up a piece."""

import math

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.kernels.jit import inline, kernel
from neardup.passages.numbering import number, occurrences
from neardup.passages.phrases import hash_phrases
from neardup.passages.terms import Terms

SEED_LETTERS = (7, 14, 21)
MAX_PAIRINGS = 16


def find_pieces(terms: Terms, gap: int) -> tuple[Ints, Floats]:
    """The box of each piece, and its weight: the letters under its seeds, less for seeds that recur."""
    a_seeds, b_seeds, ends, pairings = _seeds(terms)
    places, bounds = occurrences(b_seeds, len(pairings))
    starts, partners = _pair(a_seeds, pairings, places + terms.b_start, bounds)
    return _cluster(starts, partners, pairings[a_seeds[starts]], ends, terms.offsets, gap)


def _seeds(terms: Terms) -> tuple[Ints, Ints, Ints, Ints]:
    """The numbered phrase at each word of `a` and of `b`, their ends, and the ways to pair each number.

    A phrase that pairs in too many ways says nothing about where it came from, and gives way to a longer one.
    """
    keys, ends = hash_phrases(terms.stems, terms.offsets, SEED_LETTERS[0])
    longer = list(SEED_LETTERS[1:])
    while True:
        ids, id_count = number(keys)
        a_seeds, b_seeds = ids[: terms.b_start], ids[terms.b_start :]
        pairings = np.bincount(a_seeds, minlength=id_count) * np.bincount(b_seeds, minlength=id_count)
        crowded = np.flatnonzero(pairings[ids] > MAX_PAIRINGS)
        if not longer or not len(crowded):
            # The last phrases of `a` run on into `b`.
            inside = np.maximum.accumulate(ends[: terms.b_start]) <= terms.b_start
            return a_seeds[inside], b_seeds, ends, pairings
        longer_keys, longer_ends = hash_phrases(terms.stems, terms.offsets, longer.pop(0))
        crowded = crowded[crowded < len(longer_keys)]
        keys[crowded], ends[crowded] = longer_keys[crowded], longer_ends[crowded]


@kernel
def _pair(a_seeds: Ints, pairings: Ints, places: Ints, bounds: Ints) -> tuple[Ints, Ints]:
    """Pair seeds in every way; those still crowded only in turn, first with first. There are O(words) pairs."""
    room = len(a_seeds)
    for ways in pairings:
        room += ways * (ways <= MAX_PAIRINGS)
    starts, partners, turns = np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(len(pairings), np.int64)
    count = 0
    for start in range(len(a_seeds)):
        seed = a_seeds[start]
        first, last = bounds[seed], bounds[seed + 1]
        if pairings[seed] > MAX_PAIRINGS:
            first += turns[seed] % (last - first)
            last = first + 1
            turns[seed] += 1
        for place in places[first:last]:
            starts[count], partners[count] = start, place
            count += 1
    return starts[:count], partners[:count]


@kernel
def _cluster(starts: Ints, partners: Ints, pairings: Ints, ends: Ints, offsets: Ints, gap: int) -> tuple[Ints, Floats]:
    """Sweep along `a`, linking each seed to the latest one in its own and each adjacent `gap` letters of `b`."""
    boxes, weights = np.empty((len(starts), 4), np.int64), np.zeros(len(starts), np.float64)
    parents = np.empty(len(starts), np.int64)
    latest = np.zeros((offsets[-1] // gap + 3, 3), np.int64)  # a piece, where in `a` it lapses, and its place in `b`
    count = 0
    for seed in range(len(starts)):
        start, place = starts[seed], partners[seed]
        cell, piece = offsets[place] // gap + 1, -1
        for near in range(cell - 1, cell + 2):
            if latest[near, 1] > offsets[start] and abs(latest[near, 2] - offsets[place]) <= gap:
                other = _root(parents, latest[near, 0])
                if piece < 0:
                    piece = other
                elif other != piece:
                    parents[other], weights[piece], weights[other] = piece, weights[piece] + weights[other], 0
                    _include(boxes[piece], boxes[other, 0], boxes[other, 1], boxes[other, 2], boxes[other, 3])
        if piece < 0:
            piece, parents[count] = count, count
            boxes[piece, 0], boxes[piece, 1], boxes[piece, 2], boxes[piece, 3] = start, start, place, place
            count += 1
        new_letters = max(0, offsets[ends[start]] - offsets[max(start, boxes[piece, 1])])
        weights[piece] += new_letters / math.sqrt(min(pairings[seed], MAX_PAIRINGS))
        _include(boxes[piece], start, ends[start], place, ends[place])
        latest[cell, 0], latest[cell, 1], latest[cell, 2] = piece, offsets[start] + gap, offsets[place]
    return boxes[:count], weights[:count]


@inline
def _root(parents: Ints, piece: int) -> int:
    while parents[piece] != piece:
        parents[piece] = parents[parents[piece]]
        piece = parents[piece]
    return piece


@inline
def _include(box: Ints, a_start: int, a_end: int, b_start: int, b_end: int) -> None:
    box[0], box[1], box[2], box[3] = min(box[0], a_start), max(box[1], a_end), min(box[2], b_start), max(box[3], b_end)
