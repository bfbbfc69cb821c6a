"""Choose the pairs of a set that are aligned: all of a small set, and otherwise a number that grows with its size."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Floats, Ints
from neardup.passages.many.common import MAX_HOLDERS
from neardup.passages.many.holders import Holders, distinct, window_hashes
from neardup.passages.phrases import hash_phrases, letter_offsets
from neardup.passages.winnow import GUARANTEED_WORDS, PHRASE_LETTERS
from neardup.text.words import Words

MAX_SMALL_TEXTS = 100
MAX_SMALL_WORDS = 30_000_000
"""A set is small if aligning all its pairs reads no more words than this."""

LIKELY_PARTNERS = 10
"""Besides those that share a run with it, a text is aligned with this many that share rare phrases."""
MAX_PHRASE_HOLDERS = 30
"""A phrase that more texts hold is not rare."""
NEARBY_WORDS = 100
MIN_SCORE = 2.0
"""A shared phrase scores 1 if no third text holds it, and less the more do. A partner needs this much nearby."""

_LOOKUPS_AT_ONCE = 4096
"""Each may bring `MAX_HOLDERS` hits, so this bounds the memory for a long text."""


class Candidates(NamedTuple):
    pairs: Ints
    """Shape (pairs, 2), sorted: the numbers of two texts, the lower first."""
    is_every_pair: bool
    crowded: int = 0
    """How many texts hold a run that more than `MAX_HOLDERS` hold. For that run, each is paired with only the first."""


def choose_pairs(word_counts: Sequence[int], read_all: Callable[[], Iterator[Words]]) -> Candidates:
    """Choose among the texts whose words `read_all` yields, each time that it is called."""
    count = len(word_counts)
    if count <= 2 or (count <= MAX_SMALL_TEXTS and (count - 1) * sum(word_counts) <= MAX_SMALL_WORDS):
        return Candidates(np.column_stack(np.triu_indices(count, 1)), is_every_pair=True)

    runs = Holders(map(_runs_of, read_all()), count)
    phrases = Holders(map(_phrases_of, read_all()), count)
    codes = []
    crowded = 0
    for number, words in enumerate(read_all()):
        sure, is_crowded = _holders_of_runs(_runs_of(words), runs)
        crowded += is_crowded
        likely = _likely_partners(number, _phrases_of(words), phrases, sure)
        # A text that shares a run is found from the later side, so it is listed once.
        others = np.concatenate((sure[sure < number], likely))
        codes.append(np.minimum(others, number) * count + np.maximum(others, number))
    del runs, phrases
    pairs = np.column_stack(np.divmod(distinct(np.concatenate(codes)), count))
    return Candidates(pairs, is_every_pair=False, crowded=crowded)


def _runs_of(words: Words) -> U64:
    """Hash each run that is guaranteed to be found. A shorter text is one run, so that it finds its copies."""
    return window_hashes(words.hashes, max(1, min(GUARANTEED_WORDS, len(words.hashes))))


def _phrases_of(words: Words) -> U64:
    return hash_phrases(words.hashes, letter_offsets(words.marked, len(words.hashes)), PHRASE_LETTERS)[0]


def _holders_of_runs(hashes: U64, runs: Holders) -> tuple[Ints, bool]:
    """Return the texts that hold one of the runs, and whether any run is crowded."""
    starts, sizes = runs.buckets(hashes)
    is_crowded = sizes > MAX_HOLDERS
    sizes[is_crowded] = 1
    holders = np.empty(0, np.int64)
    for first in range(0, len(hashes), _LOOKUPS_AT_ONCE):
        part = slice(first, first + _LOOKUPS_AT_ONCE)
        holders = distinct(np.concatenate((holders, runs.members(starts[part], sizes[part]))))
    return holders, bool(is_crowded.any())


def _likely_partners(number: int, hashes: U64, phrases: Holders, sure: Ints) -> Ints:
    """Return the other texts, apart from the `sure` ones, that share the most rare phrases in one stretch of this."""
    positions = np.sort(np.unique(hashes, return_index=True)[1])  # a phrase that recurs counts once
    starts, sizes = phrases.buckets(hashes[positions])
    sizes[sizes > MAX_PHRASE_HOLDERS] = 0
    best: dict[int, float] = {}
    for first in range(0, len(positions), _LOOKUPS_AT_ONCE - NEARBY_WORDS):
        part = slice(first, first + _LOOKUPS_AT_ONCE)
        others = phrases.members(starts[part], sizes[part])
        hit_positions = np.repeat(positions[part], sizes[part])
        weights = 1 / np.sqrt(np.repeat(sizes[part], sizes[part]) - 1)
        others, scores = _scores_of_stretches(others, hit_positions, weights)
        is_wanted = (scores >= MIN_SCORE) & (others != number) & ~np.isin(others, sure)
        for other, score in zip(others[is_wanted].tolist(), scores[is_wanted].tolist(), strict=True):
            best[other] = max(score, best.get(other, 0))
    return np.array(sorted(best, key=best.__getitem__, reverse=True)[:LIKELY_PARTNERS], np.int64)


def _scores_of_stretches(others: Ints, positions: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Return each text that was hit, and the most weight that its hits have within `NEARBY_WORDS`."""
    if not len(others):
        return others, weights
    order = np.argsort(others, kind="stable")
    others = others[order]
    # Each text gets a stretch of its own on one line, so that one search serves them all.
    places = others * (positions.max() + NEARBY_WORDS + 1) + positions[order]
    weight_before = np.concatenate(([0], np.cumsum(weights[order])))
    scores = weight_before[np.searchsorted(places, places + NEARBY_WORDS)] - weight_before[:-1]
    first_hits = np.flatnonzero(np.diff(others, prepend=-1))
    return others[first_hits], np.maximum.reduceat(scores, first_hits)
