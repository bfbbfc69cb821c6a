"""Rank documents by PageRank in the graph whose edges are matches, weighted by similarity."""

from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.kernels.jit import kernel
from neardup.lsh.scoring import ScoredPairs

_DAMPING = 0.85
_ROUNDS = 100
"""Each round shrinks the error by `_DAMPING`. A fixed number makes a group's ranks independent of other groups."""
_DECIMALS = 5
"""Ranks that are equal up to here are a tie."""


class LinkFile:
    """Keeps links in a file, to be read again and again. A flood has hundreds for each document."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._counts: list[int] = []

    def add(self, links: ScoredPairs) -> None:
        self._counts.append(len(links.scores))
        self._file.writelines(column.tobytes() for column in links)

    def __iter__(self) -> Iterator[ScoredPairs]:
        self._file.seek(0)
        for count in self._counts:
            left, right, scores = np.frombuffer(self._file.read(3 * 8 * count), np.int64).reshape(3, count)
            yield ScoredPairs(left, right, scores.view(np.float64))


def pagerank(links: Iterable[ScoredPairs], copies: Ints) -> Floats:
    """Return each row's rank, scaled so that the mean in a group is 1. `links` is iterated once for each round.

    A row stands for `copies[row]` identical documents, which all match each other with similarity 1.

    >>> chain = ScoredPairs(np.array([1, 2]), np.array([0, 1]), np.array([0.8, 0.8]))
    >>> pagerank([chain], copies=np.array([1, 1, 1])).round(2).tolist()
    [0.77, 1.46, 0.77]
    """
    degrees = _sum_over_neighbours(np.ones(len(copies)), links, copies)
    degrees[degrees == 0] = 1
    ranks = np.ones(len(copies))
    for _ in range(_ROUNDS):
        ranks = 1 - _DAMPING + _DAMPING * _sum_over_neighbours(ranks / degrees, links, copies)
    return ranks.round(_DECIMALS)


def _sum_over_neighbours(values: Floats, links: Iterable[ScoredPairs], copies: Ints) -> Floats:
    sums = values * (copies - 1)
    values_of_all_copies = values * copies
    for part in links:
        _add_along_links(*part, values_of_all_copies, sums)
    return sums


@kernel
def _add_along_links(left: Ints, right: Ints, weights: Floats, values: Floats, sums: Floats) -> None:
    for link in range(len(left)):
        sums[left[link]] += weights[link] * values[right[link]]
        sums[right[link]] += weights[link] * values[left[link]]
