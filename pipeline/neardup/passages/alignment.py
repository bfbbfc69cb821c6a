"""The passages that two texts share: seeds make pieces, pieces make boxes, and boxes are fitted and judged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.passages.boxes import join
from neardup.passages.edges import fit_edges
from neardup.passages.runs import shared_runs
from neardup.passages.seeds import find_pieces
from neardup.passages.terms import Terms, read_terms
from neardup.text.words import Words

GAP_LETTERS = 150
MIN_PIECE_WEIGHT = 12
MIN_WEIGHT = 36
MIN_EVIDENCE = 32
SURE_WEIGHT = 200

_SHORT_TEXT_LETTERS = 100  # a shorter text cannot offer as much proof, so less is asked
_LONG_TEXT_LETTERS = 10_000  # longer texts match by chance, so more is asked
_CHANCE_LETTERS = 3
_SLACK_WORDS = 3


class Passage(NamedTuple):
    """Code points of the texts as they were given, from a word's start to a word's end. Ends are exclusive."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int


def align(a: Words, b: Words) -> list[Passage]:
    """The passages that the texts share, verbatim or reworded, sorted by `a_start`.

    >>> from neardup.text.words import split_words
    >>> align(split_words("Mind the gap"), split_words("Please, MIND THE GAP!"))
    [Passage(a_start=0, a_end=12, b_start=8, b_end=20)]
    """
    if not len(a.hashes) or not len(b.hashes):
        return []
    terms, runs = read_terms(a, b), shared_runs(a.hashes, b.hashes)
    boxes, _ = join(_best_first(*_candidates(terms, runs), runs, len(terms.ids)), terms.offsets, GAP_LETTERS)
    a_starts, a_ends, b_starts, b_ends = (boxes - [0, 1, terms.b_start, terms.b_start + 1]).T
    edges = a.origins[a_starts, 0], a.origins[a_ends, 1], b.origins[b_starts, 0], b.origins[b_ends, 1]
    return sorted(map(Passage._make, np.column_stack(edges).tolist()))


def containment(passages: Sequence[Passage], a: Words) -> float:
    """The share of the words of `a` that lie in the passages."""
    covered = reached = 0
    spans = sorted((passage.a_start, passage.a_end) for passage in passages)
    for start, end in np.searchsorted(a.origins[:, 0], spans).tolist():
        covered += max(0, end - max(start, reached))
        reached = max(reached, end)
    return covered / max(len(a.hashes), 1)


def _candidates(terms: Terms, runs: Ints) -> tuple[Ints, Floats]:
    """The boxes that look copied, and the evidence for each."""
    a_letters = int(terms.offsets[terms.b_start])
    b_letters = int(terms.offsets[-1]) - a_letters
    # The longest match that chance brings grows with the logarithm of the number of places to match in.
    chance = _CHANCE_LETTERS * max(0, math.log(a_letters * b_letters / _LONG_TEXT_LETTERS**2))
    scale = min(1, min(a_letters, b_letters) / _SHORT_TEXT_LETTERS)

    pieces, weights = find_pieces(terms, GAP_LETTERS)
    strong = weights >= MIN_PIECE_WEIGHT + chance
    boxes, groups = join(np.concatenate((runs, pieces[strong])), terms.offsets, GAP_LETTERS)
    totals = np.bincount(groups[len(runs) :], weights[strong], len(boxes))
    heavy = totals >= scale * MIN_WEIGHT + chance

    evidence = np.zeros(len(boxes))
    boxes[heavy], evidence[heavy] = fit_edges(boxes[heavy], runs, terms)
    _trim_to_runs(boxes, runs, groups[: len(runs)])
    # In a long box any word is likely to be on the other side too, so single words prove little and seeds decide.
    copied = heavy & ((evidence >= scale * MIN_EVIDENCE) | (totals >= SURE_WEIGHT))
    return boxes[copied], evidence[copied]


def _trim_to_runs(boxes: Ints, runs: Ints, groups: Ints) -> None:
    """Where one side of a box is a verbatim run, nothing is left there to explain the rest of the other side."""
    shorter_sides = (boxes[groups, 1::2] - boxes[groups, ::2]).min(axis=1)
    fills = runs[:, 1] - runs[:, 0] + _SLACK_WORDS > shorter_sides
    boxes[groups[fills]] = runs[fills]


def _best_first(boxes: Ints, evidence: Floats, runs: Ints, word_count: int) -> Ints:
    """Drop the boxes whose words in `a` a better one mostly explains, then add the runs that are not yet covered.

    A second use of the same words of `b` needs twice the evidence: it is more often the same subject than a copy.
    """
    covered, kept = np.zeros(word_count, np.bool_), []
    for strength, box in sorted(zip(evidence.tolist(), boxes.tolist(), strict=True), reverse=True):
        a_start, a_end, b_start, b_end = box
        is_echo = strength < 2 * MIN_EVIDENCE and covered[b_start:b_end].mean() > 0.5
        if not is_echo and covered[a_start:a_end].mean() < 0.5:
            covered[a_start:a_end] = covered[b_start:b_end] = True
            kept.append(box)
    for box in runs[np.argsort(runs[:, 0] - runs[:, 1], kind="stable")].tolist():
        a_start, a_end, b_start, b_end = box
        if not (covered[a_start:a_end].all() and covered[b_start:b_end].all()):
            covered[a_start:a_end] = covered[b_start:b_end] = True
            kept.append(box)
    return np.array(kept, np.int64).reshape(-1, 4)
