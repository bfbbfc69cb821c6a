"""Move the edges of a box to where the copy most likely starts and ends.

Each word is evidence: the log odds that it was copied from the other side of the box, in any order, rather than
written afresh. The edges go where the sum is greatest.
"""

import math

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.kernels.jit import inline, kernel
from neardup.passages.terms import Terms

REACH_WORDS = 100
MARGIN_WORDS = 20
MAX_GAIN = 2.5
SENTENCE_BONUS = 3.0
RUN_BONUS = 6.0
RUN_AND_SENTENCE_BONUS = 20.0

# Two texts say little about how common a term is, so its length speaks too, with the weight of this many words.
_PRIOR_WORDS = 300
_PRIOR_BASE, _PRIOR_PER_LETTER = 4.0, 0.8
_MISS = math.log(1 / 2)


def fit_edges(boxes: Ints, runs: Ints, terms: Terms) -> tuple[Ints, Floats]:
    """The fitted boxes, and the evidence in each as the mean of its two sides.

    Edges are drawn to the ends of sentences and of verbatim `runs`, and most of all to where the two agree.
    """
    bonuses = np.tile(terms.breaks * SENTENCE_BONUS, (2, 1))
    for end in (0, 1):
        edges = runs[:, end::2]
        bonuses[end, edges] = np.where(terms.breaks[edges], RUN_AND_SENTENCE_BONUS, RUN_BONUS)
    fitted = boxes.copy()
    return fitted, _fit(fitted, terms, np.bincount(terms.ids), bonuses)


@kernel
def _fit(boxes: Ints, terms: Terms, totals: Ints, bonuses: Floats) -> Floats:
    """Fit each side to the other, twice: first allowing that the other's edges are short, then as they are."""
    evidence, limits = np.zeros(len(boxes), np.float64), (0, terms.b_start, len(terms.ids))
    own_counts, other_counts = np.zeros(len(totals), np.int64), np.zeros(len(totals), np.int64)
    for row in range(len(boxes)):
        for step in range(4):
            side, margin = step % 2, MARGIN_WORDS if step < 2 else 0
            start, end = boxes[row, 2 * side], boxes[row, 2 * side + 1]
            other_start = max(limits[1 - side], boxes[row, 2 - 2 * side] - margin)
            other_end = min(limits[2 - side], boxes[row, 3 - 2 * side] + margin)
            _count(terms.ids[start:end], own_counts, 1)
            _count(terms.ids[other_start:other_end], other_counts, 1)
            middle, total, best_start, best_end = (start + end) // 2, 0.0, -math.inf, -math.inf
            new_start, new_end = start, end
            for word in range(max(limits[side], start - REACH_WORDS), min(limits[side + 1], end + REACH_WORDS)):
                if word <= min(middle, start + REACH_WORDS) and bonuses[0, word] - total > best_start:
                    best_start, new_start = bonuses[0, word] - total, word
                term, share = terms.ids[word], terms.shares[word]
                own, other = own_counts[term] + (not start <= word < end), other_counts[term]
                letters = (terms.offsets[word + 1] - terms.offsets[word]) / share
                elsewhere = len(terms.ids) - (end - start) - (other_end - other_start)
                usual_rate = _usual_rate(totals[term] - own - other, elsewhere, letters)
                total += share * _gain(own, other, other / (other_end - other_start) / usual_rate)
                if word >= max(middle, end - REACH_WORDS) and bonuses[1, word + 1] + total > best_end:
                    best_end, new_end = bonuses[1, word + 1] + total, word + 1
            _count(terms.ids[start:end], own_counts, -1)
            _count(terms.ids[other_start:other_end], other_counts, -1)
            boxes[row, 2 * side], boxes[row, 2 * side + 1] = new_start, new_end
            if step >= 2:
                evidence[row] += (best_start + best_end - bonuses[0, new_start] - bonuses[1, new_end]) / 2
    return evidence


@inline
def _count(ids: Ints, counts: Ints, change: int) -> None:
    for term in ids:
        counts[term] += change


@inline
def _usual_rate(count: int, words: int, letters: float) -> float:
    """How often a term turns up in text that is not copied, given its count in the words outside the box."""
    return (count + _PRIOR_WORDS * math.exp(-_PRIOR_BASE - _PRIOR_PER_LETTER * letters)) / (words + _PRIOR_WORDS)


@inline
def _gain(own: int, other: int, ratio: float) -> float:
    """Half the words of a passage are taken to be copied. One word explains one copy: the surplus are misses."""
    matched = min(1, other / own)
    return matched * min(MAX_GAIN, math.log((1 + ratio) / 2)) + (1 - matched) * _MISS
