"""Group near duplicates, and name the one to keep in each group."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from neardup.kernels.arrays import Ints
from neardup.lsh.local_index import LocalIndex
from neardup.measures.jaccard import estimate, jaccard
from neardup.measures.recipe import Recipe, Signed

Method = Literal["pivot", "components"]
Keep = Literal["first", "longest"]


def preference(arrivals: Ints, lengths: Ints, keep: Keep) -> Ints:
    """The order in which documents have a claim to be kept."""
    return np.lexsort((arrivals, -lengths) if keep == "longest" else (arrivals,))


class Cluster(NamedTuple):
    keeper: int
    duplicates: list[tuple[int, float]]
    """Each member's row and its similarity to the keeper."""


class Clustering:
    """Clusters a batch whose rows are in order of preference: of each group, the earliest row is kept.

    `pivot` is KwikCluster with that order in place of a random one. A row joins the nearest keeper within the
    threshold or else becomes a keeper, so chains cannot join unrelated texts. `components` follows chains.
    """

    def __init__(self, recipe: Recipe, batch: Signed, threshold: float, method: Method = "pivot") -> None:
        self._recipe, self._batch = recipe, batch
        self._index = LocalIndex(recipe, batch, threshold)
        self._place = self._join_nearest if method == "pivot" else self._join_all
        self._parents = np.arange(len(batch.keys))

    @property
    def capped(self) -> int:
        """How many rows met a bucket too crowded to compare with in full."""
        return self._index.capped

    def advance(self, rows: range) -> None:
        """Place the next rows. Going a stretch at a time lets a caller report progress or give up."""
        for row in rows:
            self._place(row)

    def clusters(self) -> Iterator[Cluster]:
        keepers = self._roots(np.arange(len(self._parents)))
        members = np.flatnonzero(keepers != np.arange(len(keepers)))
        members = members[np.argsort(keepers[members], kind="stable")]
        keepers, (_, sketches, sets) = keepers[members], self._batch
        if sets:
            scores = jaccard(sets, sets, keepers, members)
        else:
            scores = estimate(sketches, sketches, keepers, members, self._recipe.width)
        groups = defaultdict(list)
        for keeper, member, score in zip(keepers.tolist(), members.tolist(), scores.tolist(), strict=True):
            groups[keeper].append((member, score))
        return (Cluster(keeper, duplicates) for keeper, duplicates in groups.items())

    def _join_nearest(self, row: int) -> None:
        keepers, scores = self._index.matches(row)
        if len(keepers):
            self._parents[row] = keepers[scores.argmax()]
        else:
            self._index.add(row)

    def _join_all(self, row: int) -> None:
        others, _ = self._index.matches(row)
        if len(others):
            roots = self._roots(others)
            self._parents[row] = self._parents[roots] = self._parents[others] = roots.min()
        self._index.add(row)

    def _roots(self, rows: Ints) -> Ints:
        roots = self._parents[rows]
        while ((above := self._parents[roots]) != roots).any():
            self._parents[roots] = roots = self._parents[above]
        return roots
