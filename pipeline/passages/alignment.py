"""The passages that two texts share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.passages.runs import shared_runs
from pipeline.passages.winnow import GUARANTEED_WORDS
from pipeline.text.words import Words


class Passage(NamedTuple):
    """Code points of the texts as they were given, from a word's start to a word's end. Ends are exclusive."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int


def align(a: Words, b: Words) -> list[Passage]:
    """The passages of `a` that are also in `b`, sorted by `a_start`."""
    size = min(GUARANTEED_WORDS, len(a.hashes), len(b.hashes))
    if not size:
        return []
    boxes = shared_runs(a.hashes, b.hashes, size)
    edges = (
        a.origins[boxes[:, 0], 0],
        a.origins[boxes[:, 1] - 1, 1],
        b.origins[boxes[:, 2], 0],
        b.origins[boxes[:, 3] - 1, 1],
    )
    return sorted(map(Passage._make, np.column_stack(edges).tolist()))


def containment(passages: Sequence[Passage], a: Words) -> float:
    """The share of the words of `a` that lie in the passages."""
    covered = reached = 0
    spans = sorted((passage.a_start, passage.a_end) for passage in passages)
    for start, end in np.searchsorted(a.origins[:, 0], spans).tolist():
        covered += max(0, end - max(start, reached))
        reached = max(reached, end)
    return covered / max(len(a.hashes), 1)
