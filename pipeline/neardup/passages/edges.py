"""Move the edges of a box to where the copy most likely starts and ends.

Each word is evidence: the log odds that it was copied from the other side of the box, in any order, rather than
written afresh. The edges go where the sum is greatest.
"""

import math
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.kernels.jit import inline, kernel
from neardup.passages.boxes import A_END, A_START, B_END, B_START
from neardup.passages.terms import Terms

REACH_WORDS = 100  # how far an edge may move in one round
MARGIN_WORDS = 20  # how far past the edges of the other side the first round looks
MAX_GAIN = 2.5  # the most evidence that one word gives

# What an edge gains by lying at the end of a sentence, of a verbatim run, or of both.
SENTENCE_BONUS = 3.0
RUN_BONUS = 6.0
RUN_AND_SENTENCE_BONUS = 20.0

# Two texts say little about how common a term is, so its length speaks too, with the weight of `_PRIOR_WORDS` words.
# By that prior, a term has the rate exp(-_PRIOR_BASE - _PRIOR_PER_LETTER * letters).
_PRIOR_WORDS = 300
_PRIOR_BASE = 4.0
_PRIOR_PER_LETTER = 0.8

_MISS = math.log(1 / 2)  # the evidence of a word that the other side lacks


class _Span(NamedTuple):
    """A stretch of words, counted as in `Terms`. The end is exclusive."""

    start: int
    end: int


class _Bonuses(NamedTuple):
    """What a side gains by starting, or by ending, at each position. Both have shape (words + 1,)."""

    for_start: Floats
    for_end: Floats


class _TermCounts(NamedTuple):
    """How often each term occurs, by term id. `own` and `other` are scratch space: zero except inside `_fit_side`."""

    total: Ints
    own: Ints
    other: Ints


def fit_edges(boxes: Ints, runs: Ints, terms: Terms) -> tuple[Ints, Floats]:
    """Return the fitted boxes, and the evidence in each as the mean of its two sides.

    Edges are drawn to the ends of sentences and of verbatim `runs`, and most of all to where the two agree.
    """
    start_bonuses = _edge_bonuses(terms, run_edges=runs[:, [A_START, B_START]])
    end_bonuses = _edge_bonuses(terms, run_edges=runs[:, [A_END, B_END]])
    fitted = boxes.copy()
    evidence = _fit_boxes(fitted, terms, np.bincount(terms.ids), start_bonuses, end_bonuses)
    return fitted, evidence


def _edge_bonuses(terms: Terms, run_edges: Ints) -> Floats:
    bonuses = np.where(terms.breaks, SENTENCE_BONUS, 0.0)
    bonuses[run_edges] = np.where(terms.breaks[run_edges], RUN_AND_SENTENCE_BONUS, RUN_BONUS)
    return bonuses


@kernel
def _fit_boxes(boxes: Ints, terms: Terms, term_totals: Ints, start_bonuses: Floats, end_bonuses: Floats) -> Floats:
    """Fit boxes of shape (boxes, 4) in place, and return their evidence in shape (boxes,).

    Each side is fitted to the other twice: first allowing that the other's edges are short, then as they are.
    """
    bonuses = _Bonuses(start_bonuses, end_bonuses)
    counts = _TermCounts(term_totals, np.zeros_like(term_totals), np.zeros_like(term_totals))
    # With a literal 0 the two spans would differ in type, and numba would compile `_fit_side` for each.
    a_text = _Span(int(np.int64(0)), terms.b_start)
    b_text = _Span(terms.b_start, len(terms.ids))

    evidence = np.zeros(len(boxes), np.float64)
    for row in range(len(boxes)):
        a_side = _Span(boxes[row, A_START], boxes[row, A_END])
        b_side = _Span(boxes[row, B_START], boxes[row, B_END])
        for margin in (MARGIN_WORDS, 0):
            a_side, a_evidence = _fit_side(a_side, _widened(b_side, margin, b_text), a_text, terms, counts, bonuses)
            b_side, b_evidence = _fit_side(b_side, _widened(a_side, margin, a_text), b_text, terms, counts, bonuses)
            evidence[row] = (a_evidence + b_evidence) / 2
        boxes[row, A_START], boxes[row, A_END] = a_side
        boxes[row, B_START], boxes[row, B_END] = b_side
    return evidence


@kernel
def _fit_side(
    side: _Span, other_side: _Span, text: _Span, terms: Terms, counts: _TermCounts, bonuses: _Bonuses
) -> tuple[_Span, float]:
    """Return the stretch of `text` near `side` that looks most like a copy of `other_side`, and its evidence.

    The evidence of a stretch is the running sum at its end less that at its start. The start stays before the middle
    of the side and the end after it, so one sweep finds the best of each on its own.
    """
    _add_to_counts(counts.own, terms.ids, side, 1)
    _add_to_counts(counts.other, terms.ids, other_side, 1)
    other_length = other_side.end - other_side.start
    words_elsewhere = len(terms.ids) - (side.end - side.start) - other_length

    middle = (side.start + side.end) // 2
    latest_first_word = min(middle, side.start + REACH_WORDS)
    earliest_last_word = max(middle, side.end - REACH_WORDS)
    swept = _widened(side, REACH_WORDS, text)

    best_start, best_end = side
    best_start_score = -math.inf
    best_end_score = -math.inf
    running_sum = 0.0
    for word in range(swept.start, swept.end):
        # The tests are nested so that most words skip the scores. Scoring every word makes long sides a third slower.
        if word <= latest_first_word:
            start_score = bonuses.for_start[word] - running_sum
            if start_score > best_start_score:
                best_start = word
                best_start_score = start_score

        term = terms.ids[word]
        share = terms.shares[word]
        is_outside = not side.start <= word < side.end
        own_count = counts.own[term] + is_outside  # a word outside the side is judged as if it had joined
        other_count = counts.other[term]
        term_letters = (terms.offsets[word + 1] - terms.offsets[word]) / share
        usual_rate = _usual_rate(counts.total[term] - own_count - other_count, words_elsewhere, term_letters)
        rate_ratio = other_count / other_length / usual_rate
        running_sum += share * _word_evidence(own_count, other_count, rate_ratio)

        if word >= earliest_last_word:
            end_score = bonuses.for_end[word + 1] + running_sum
            if end_score > best_end_score:
                best_end = word + 1
                best_end_score = end_score

    _add_to_counts(counts.own, terms.ids, side, -1)
    _add_to_counts(counts.other, terms.ids, other_side, -1)
    # Bonuses steer the edges, but are no evidence of copying.
    evidence = best_start_score + best_end_score - bonuses.for_start[best_start] - bonuses.for_end[best_end]
    return _Span(best_start, best_end), evidence


@inline
def _widened(span: _Span, words: int, text: _Span) -> _Span:
    """Add `words` at each end of a span, as far as its text goes."""
    return _Span(max(text.start, span.start - words), min(text.end, span.end + words))


@inline
def _add_to_counts(counts: Ints, ids: Ints, span: _Span, change: int) -> None:
    for term in ids[span.start : span.end]:
        counts[term] += change


@inline
def _usual_rate(count_elsewhere: int, words_elsewhere: int, letters: float) -> float:
    """Estimate how often a term turns up in text that is not copied, from its count in the words outside the box."""
    prior_rate = math.exp(-_PRIOR_BASE - _PRIOR_PER_LETTER * letters)
    return (count_elsewhere + _PRIOR_WORDS * prior_rate) / (words_elsewhere + _PRIOR_WORDS)


@inline
def _word_evidence(own_count: int, other_count: int, rate_ratio: float) -> float:
    """Return the log odds that a word was copied. `rate_ratio` is its term's rate on the other side over the usual.

    Half the words of a passage are taken to be copied. One word on the other side explains one copy, so where this
    side has the term more often, the surplus are misses.
    """
    gain = min(MAX_GAIN, math.log((1 + rate_ratio) / 2))
    explained_share = min(1, other_count / own_count)
    return explained_share * gain + (1 - explained_share) * _MISS
