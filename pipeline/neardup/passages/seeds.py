"""Find seeds: short phrases that both texts have, each as a place in `a` paired with a place in `b`."""

from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.jit import kernel
from neardup.passages.numbering import assign_ids, occurrences
from neardup.passages.phrases import hash_phrases
from neardup.passages.terms import Terms

SEED_LETTERS = (7, 14, 21)
"""The lengths of phrase that are tried in turn."""

MAX_PAIRINGS = 16
"""A phrase that pairs in more ways says nothing about where it came from, and gives way to a longer one."""


class Seeds(NamedTuple):
    """Seeds in the order of `a`. Positions count words as `Terms` does."""

    a_starts: Ints
    """Shape (seeds,): where the phrase starts in `a`."""
    b_starts: Ints
    """Shape (seeds,): where it starts in `b`."""
    pairings: Ints
    """Shape (seeds,): in how many ways it could pair, which is its count in `a` times its count in `b`."""
    phrase_ends: Ints
    """By position, not by seed: the exclusive end of the phrase that starts at each word."""


def find_seeds(terms: Terms) -> Seeds:
    """Pair the phrases of `a` with equal ones of `b`. The number of seeds is linear in the number of words."""
    phrase_ids, phrase_ends, pairings = _choose_phrases(terms)
    # The last phrases of `a` run on into `b`. They are left out from the first that does.
    lies_in_a = np.maximum.accumulate(phrase_ends[: terms.b_start]) <= terms.b_start
    a_phrases = phrase_ids[: terms.b_start][lies_in_a]
    b_phrases = phrase_ids[terms.b_start :]

    b_places, b_bounds = occurrences(b_phrases, len(pairings))
    b_places += terms.b_start
    del phrase_ids, b_phrases
    a_starts, b_starts = _pair(a_phrases, pairings, b_places, b_bounds)
    del b_places, b_bounds
    return Seeds(a_starts, b_starts, pairings[a_phrases[a_starts]], phrase_ends)


def _choose_phrases(terms: Terms) -> tuple[Ints, Ints, Ints]:
    """Take at each word the shortest phrase that pairs in few enough ways, or else the longest.

    Returns the id and the end of the phrase at each word, and the number of pairings for each id.
    """
    hashes, ends = hash_phrases(terms.stems, terms.offsets, SEED_LETTERS[0])
    ids, pairings = _count_pairings(hashes, terms.b_start)
    for letters in SEED_LETTERS[1:]:
        too_common = np.flatnonzero((pairings > MAX_PAIRINGS)[ids])
        if len(too_common) == 0:
            break
        del ids, pairings  # for long texts these arrays decide the peak of memory, so none outlives its use
        longer_hashes, longer_ends = hash_phrases(terms.stems, terms.offsets, letters)
        replaced = too_common[
            : np.searchsorted(too_common, len(longer_hashes))
        ]  # the last words start no longer phrase
        hashes[replaced] = longer_hashes[replaced]
        del longer_hashes
        ends[replaced] = longer_ends[replaced]
        del too_common, replaced, longer_ends
        ids, pairings = _count_pairings(hashes, terms.b_start)
    return ids, ends, pairings


def _count_pairings(phrase_hashes: U64, b_start: int) -> tuple[Ints, Ints]:
    """Return the id of each phrase, and for each id its count in `a` times its count in `b`."""
    ids, id_count = assign_ids(phrase_hashes)
    pairings = np.bincount(ids[:b_start], minlength=id_count)
    pairings *= np.bincount(ids[b_start:], minlength=id_count)
    return ids, pairings


@kernel
def _pair(a_phrases: Ints, pairings: Ints, b_places: Ints, b_bounds: Ints) -> tuple[Ints, Ints]:
    """Return where each seed starts in `a` and in `b`, in shape (seeds,).

    `a_phrases` holds the id of the phrase at each word of `a`; `b_places` and `b_bounds` are the `occurrences` of
    those ids in `b`. A phrase is paired in every way, unless it has more than `MAX_PAIRINGS`. Then its occurrences
    are paired in turn: first with first, second with second, starting over when those of `b` run out.
    """
    room = len(a_phrases)
    for ways in pairings:
        room += ways * (ways <= MAX_PAIRINGS)  # branch-free: a phrase with more ways adds 0
    a_starts = np.empty(room, np.int64)
    b_starts = np.empty(room, np.int64)
    count = 0

    turns_taken = np.zeros(len(pairings), np.int64)
    for a_start in range(len(a_phrases)):
        phrase = a_phrases[a_start]
        low = b_bounds[phrase]
        high = b_bounds[phrase + 1]
        if pairings[phrase] > MAX_PAIRINGS:
            low += turns_taken[phrase] % (high - low)
            high = low + 1
            turns_taken[phrase] += 1
        for b_start in b_places[low:high]:
            a_starts[count] = a_start
            b_starts[count] = b_start
            count += 1
    return a_starts[:count], b_starts[:count]
