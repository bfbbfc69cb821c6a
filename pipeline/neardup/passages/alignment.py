"""Find the passages that two texts share: seeds make pieces, pieces make boxes, and boxes are fitted and judged."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.passages.boxes import A_END, A_START, B_END, B_START, BOX_COLUMNS, a_lengths, b_lengths, join_boxes
from neardup.passages.edges import fit_edges
from neardup.passages.pieces import find_pieces
from neardup.passages.runs import shared_runs
from neardup.passages.terms import Terms, read_terms
from neardup.text.code_points import Points
from neardup.text.normalise import END, START
from neardup.text.words import Words

GAP_LETTERS = 150  # the longest gap inside a passage

# Weight is the number of letters under seeds; evidence is the log odds that a box was copied.
MIN_PIECE_WEIGHT = 12  # a lighter piece is ignored
MIN_WEIGHT = 36  # a lighter box is ignored
MIN_EVIDENCE = 32  # a box needs this much evidence,
SURE_WEIGHT = 200  # or else this much weight

_SHORT_TEXT_LETTERS = 100  # a shorter text cannot offer as much proof, so less is asked
_LONG_TEXT_LETTERS = 10_000  # longer texts match by chance, so more is asked
_CHANCE_LETTERS = 3  # how much more, for each factor of e in the product of their lengths
_SLACK_WORDS = 3  # a run fills a side of a box if it leaves fewer words of it over


class Passage(NamedTuple):
    """Where a shared passage lies in the texts `a` and `b`, from a word's start to a word's end.

    Positions count the code points of the texts as they were given. Ends are exclusive.
    """

    a_start: int
    a_end: int
    b_start: int
    b_end: int


def align(a: Words, b: Words, between_steps: Callable[[], None] = lambda: None) -> list[Passage]:
    """Return the passages that the texts share, verbatim or reworded, sorted by `a_start`.

    `between_steps` may stop the work by raising.

    >>> from neardup.text.words import split_words
    >>> align(split_words("Mind the gap"), split_words("Please, MIND THE GAP!"))
    [Passage(a_start=0, a_end=12, b_start=8, b_end=20)]
    """
    if len(a.hashes) == 0 or len(b.hashes) == 0:
        return []
    between_steps()
    runs = shared_runs(a.hashes, b.hashes)
    between_steps()
    terms = read_terms(a, b)
    a_origins, b_origins = a.origins, b.origins
    del a, b  # unless the caller keeps them, this frees much memory for the step that needs the most
    between_steps()
    boxes, evidence = _copied_boxes(terms, runs, between_steps)
    chosen = _choose_boxes(boxes, evidence, runs, word_count=len(terms.ids))
    joined, _ = join_boxes(chosen, terms.offsets, GAP_LETTERS)
    return sorted(_as_passages(joined, a_origins, b_origins))


def containment(passages: Sequence[Passage], a: Words) -> float:
    """Return the share of the words of `a` that lie in the passages. A word in several counts once."""
    character_spans = sorted((passage.a_start, passage.a_end) for passage in passages)
    word_spans = np.searchsorted(a.origins[:, START], character_spans)
    covered_words = 0
    counted_up_to = 0
    for start, end in word_spans.tolist():
        if end > counted_up_to:
            covered_words += end - max(start, counted_up_to)
            counted_up_to = end
    return covered_words / max(len(a.hashes), 1)


def _copied_boxes(terms: Terms, runs: Ints, between_steps: Callable[[], None]) -> tuple[Ints, Floats]:
    """Return the boxes that look copied, and the evidence for each."""
    a_letters = int(terms.offsets[terms.b_start])
    b_letters = int(terms.offsets[-1]) - a_letters
    # The longest match that chance brings grows with the logarithm of the number of places to match in.
    chance_weight = _CHANCE_LETTERS * max(0, math.log(a_letters * b_letters / _LONG_TEXT_LETTERS**2))
    short_text_scale = min(1, min(a_letters, b_letters) / _SHORT_TEXT_LETTERS)

    pieces, piece_weights = find_pieces(terms, GAP_LETTERS)
    between_steps()
    is_strong = piece_weights >= MIN_PIECE_WEIGHT + chance_weight
    runs_and_pieces = np.concatenate((runs, pieces[is_strong]))
    boxes, joined_into = join_boxes(runs_and_pieces, terms.offsets, GAP_LETTERS)
    box_of_run = joined_into[: len(runs)]
    box_of_piece = joined_into[len(runs) :]
    box_weights = np.bincount(box_of_piece, weights=piece_weights[is_strong], minlength=len(boxes))
    is_heavy = box_weights >= short_text_scale * MIN_WEIGHT + chance_weight

    evidence = np.zeros(len(boxes))
    boxes[is_heavy], evidence[is_heavy] = fit_edges(boxes[is_heavy], runs, terms)
    _trim_to_runs(boxes, runs, box_of_run)

    has_evidence = evidence >= short_text_scale * MIN_EVIDENCE
    # In a long box any word is likely to be on the other side too, so single words prove little and seeds decide.
    is_sure = box_weights >= SURE_WEIGHT
    is_copied = is_heavy & (has_evidence | is_sure)
    return boxes[is_copied], evidence[is_copied]


def _trim_to_runs(boxes: Ints, runs: Ints, box_of_run: Ints) -> None:
    """Shrink a box, in place, to a verbatim run that fills one of its sides.

    Nothing is left on that side to explain the rest of the other side.
    """
    shorter_sides = np.minimum(a_lengths(boxes), b_lengths(boxes))
    fills_a_side = a_lengths(runs) + _SLACK_WORDS > shorter_sides[box_of_run]
    boxes[box_of_run[fills_a_side]] = runs[fills_a_side]


def _choose_boxes(boxes: Ints, evidence: Floats, runs: Ints, word_count: int) -> Ints:
    """Drop the boxes whose words in `a` better ones mostly explain, then add the runs that are not yet covered."""
    covered = np.zeros(word_count, np.bool_)
    chosen = []

    def choose(a_start: int, a_end: int, b_start: int, b_end: int) -> None:
        covered[a_start:a_end] = True
        covered[b_start:b_end] = True
        chosen.append((a_start, a_end, b_start, b_end))

    best_first = sorted(zip(evidence.tolist(), boxes.tolist(), strict=True), reverse=True)
    for box_evidence, (a_start, a_end, b_start, b_end) in best_first:
        # A second use of the same words of `b` needs twice the evidence: it is more often the same subject than a copy.
        is_weak_reuse = box_evidence < 2 * MIN_EVIDENCE and covered[b_start:b_end].mean() > 0.5
        if not is_weak_reuse and covered[a_start:a_end].mean() < 0.5:
            choose(a_start, a_end, b_start, b_end)

    longest_first = runs[np.argsort(-a_lengths(runs), kind="stable")]
    for a_start, a_end, b_start, b_end in longest_first.tolist():
        is_covered = covered[a_start:a_end].all() and covered[b_start:b_end].all()
        if not is_covered:
            choose(a_start, a_end, b_start, b_end)

    return np.array(chosen, np.int64).reshape(-1, BOX_COLUMNS)


def _as_passages(boxes: Ints, a_origins: Points, b_origins: Points) -> list[Passage]:
    """Translate boxes from positions of words to positions in the texts as they were given."""
    b_offset = len(a_origins)  # in a box, the words of `b` are numbered on from those of `a`
    a_starts = a_origins[boxes[:, A_START], START]
    a_ends = a_origins[boxes[:, A_END] - 1, END]
    b_starts = b_origins[boxes[:, B_START] - b_offset, START]
    b_ends = b_origins[boxes[:, B_END] - b_offset - 1, END]
    rows = np.column_stack((a_starts, a_ends, b_starts, b_ends))
    return [Passage(*row) for row in rows.tolist()]
