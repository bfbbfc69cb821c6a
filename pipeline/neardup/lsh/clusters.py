"""Group near duplicates into clusters, and name the document to keep in each."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

from neardup.kernels.arrays import Floats, Ints
from neardup.kernels.jit import inline, kernel
from neardup.lsh.banding import Signed
from neardup.lsh.local_index import LocalIndex, independent_rounds
from neardup.measures.protocol import Measure, Pairs

Method = Literal["pivot", "components"]


class Duplicate(NamedTuple):
    row: int
    similarity: float
    """To the keeper of its cluster."""


class Cluster(NamedTuple):
    keeper: int
    duplicates: list[Duplicate]


class Clustering:
    """Places documents one after the other, in order of preference. Of each cluster, the first one placed is kept.

    With `pivot`, a document joins the nearest keeper within the threshold, or else becomes a keeper. That is
    KwikCluster with a chosen order in place of a random one, and no chain of edits can join unrelated texts.
    With `components`, a document joins all its matches into one cluster, so chains are followed.
    """

    def __init__(self, measure: Measure, documents: Signed, order: Ints, threshold: float, method: Method) -> None:
        """`order` lists the rows of `documents`, the most preferred first."""
        self._documents = documents
        self._order = order
        self._method = method
        self._index = LocalIndex(measure, documents, threshold)
        self._ranks = np.empty(len(order), np.int64)
        self._ranks[order] = np.arange(len(order))
        self._parents = np.arange(len(order))
        """A union-find forest whose roots are the keepers."""
        self._best_scores = np.zeros(len(order), np.float64)
        self.placed = 0

    @property
    def crowded_documents(self) -> int:
        """How many documents had a bucket too crowded to compare with in full."""
        return self._index.crowded_documents

    def advance(self, count: int) -> None:
        """Place the next `count` documents. Going in steps lets a caller report progress or give up."""
        rows = self._order[self.placed : self.placed + count]
        for round_rows in independent_rounds(rows, self._documents.keys):
            matches = self._index.matches(round_rows)
            if self._method == "pivot":
                keepers = _join_nearest(round_rows, *matches, self._parents, self._best_scores)
                self._index.add(keepers)
            else:
                _join_all(matches.queries, matches.candidates, self._parents, self._ranks)
                self._index.add(round_rows)
        self.placed += len(rows)

    def clusters(self) -> list[Cluster]:
        """Return the clusters of two or more documents. Keepers, and the duplicates of each, are in order."""
        keepers = _roots(self._order, self._parents)
        is_duplicate = keepers != self._order
        keepers, duplicates = keepers[is_duplicate], self._order[is_duplicate]
        by_keeper = np.argsort(self._ranks[keepers], kind="stable")
        pairs = Pairs(keepers[by_keeper], duplicates[by_keeper])
        scores = self._index.scorer.similarities(self._documents, pairs)

        members: defaultdict[int, list[Duplicate]] = defaultdict(list)
        for keeper, row, score in zip(pairs.queries.tolist(), pairs.candidates.tolist(), scores.tolist(), strict=True):
            members[keeper].append(Duplicate(row, score))
        return [Cluster(keeper, group) for keeper, group in members.items()]


@kernel
def _join_nearest(
    rows: Ints, queries: Ints, candidates: Ints, scores: Floats, parents: Ints, best_scores: Floats
) -> Ints:
    """Give each row that has matches its best one as parent, and return the rows that have none."""
    for pair in range(len(queries)):
        if scores[pair] > best_scores[queries[pair]]:
            best_scores[queries[pair]] = scores[pair]
            parents[queries[pair]] = candidates[pair]
    keepers = np.empty_like(rows)
    count = 0
    for row in rows:
        if parents[row] == row:
            keepers[count] = row
            count += 1
    return keepers[:count]


@kernel
def _join_all(queries: Ints, candidates: Ints, parents: Ints, ranks: Ints) -> None:
    """Merge the clusters of each pair, under the more preferred of their two keepers."""
    for pair in range(len(queries)):
        first, second = _root(queries[pair], parents), _root(candidates[pair], parents)
        if ranks[first] < ranks[second]:
            parents[second] = first
        else:
            parents[first] = second


@kernel
def _roots(rows: Ints, parents: Ints) -> Ints:
    roots = np.empty_like(rows)
    for index in range(len(rows)):
        roots[index] = _root(rows[index], parents)
    return roots


@inline
def _root(row: int, parents: Ints) -> int:
    """Follow the parents to the root, halving the path on the way so that the next search is shorter."""
    while parents[row] != row:
        parents[row] = parents[parents[row]]
        row = parents[row]
    return row
