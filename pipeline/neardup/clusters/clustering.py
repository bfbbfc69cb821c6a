"""Cluster documents: fold the exact copies, rank the rest if the keeper is to be central, and place them in order."""

import tempfile
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from neardup.clusters.anchoring import Anchors, find_anchors
from neardup.clusters.components import Components
from neardup.clusters.decisions import UNDECIDED, DecidedRows, decided_duplicates
from neardup.clusters.documents import Documents
from neardup.clusters.pagerank import LinkFile, pagerank
from neardup.clusters.pivot import Against, Pivot
from neardup.clusters.placing import Placing
from neardup.kernels.arrays import Floats, Ints
from neardup.lsh.local_index import BUCKET_CAP
from neardup.measures.protocol import Measure, Pairs
from neardup.metadata.keeping import Method

_LINK_BYTES_IN_MEMORY = 16 << 20


class Duplicates(NamedTuple):
    """The documents that are not keepers, as columns. Keepers, and the rows of each, are in order of preference."""

    rows: Ints
    keepers: Ints
    similarities: Floats
    """To the keeper."""
    links: Ints
    """The member through which each joined its cluster. With `pivot` that is the keeper."""
    link_similarities: Floats


class Clustering:
    """Iterate over `steps()` to do the work, and then read `duplicates`."""

    duplicates: Duplicates

    def __init__(
        self,
        measure: Measure,
        documents: Documents,
        order: Ints,
        threshold: float,
        method: Method,
        *,
        central: bool,
        references: Ints | None = None,
        decided_keepers: Ints | None = None,
    ) -> None:
        """`order` lists the rows, the most preferred as keeper first. With `central` it only settles ties.

        `references` are further rows, which are never duplicates. A row that matches one is its duplicate, and has no
        other part in the clustering.

        `decided_keepers` is as `Decided.keeper_rows` gives it, and does not go with references. Each decided group is a
        cluster with its own keeper, which only undecided rows can join.
        """
        self._measure = measure
        self._documents = documents
        self._decided_keepers = decided_keepers
        self._order = self._decided_first(order)
        self._threshold = threshold
        self._method = method
        self._central = central
        self._references = np.empty(0, np.int64) if references is None else references
        self._originals = np.arange(len(documents.identities))
        """For each row, the most preferred of its exact copies, whose fate it shares."""
        self._anchors = Anchors.none(len(self._originals))
        self._is_crowded = np.zeros(len(self._originals), np.bool_)

    @property
    def crowded_documents(self) -> int:
        """How many documents had a bucket too crowded to compare with in full. Each exact copy of one counts too."""
        return int(np.count_nonzero(self._is_crowded[self._originals]))

    def steps(self) -> Iterator[float]:
        """Yield the share of the work that is done, often enough for a caller to report progress or give up."""
        self._fold_copies(self._order)
        self._fold_copies(self._references)
        if self._decided_keepers is not None:  # a reviewer may have called exact copies distinct
            decided = np.flatnonzero(self._decided_keepers != UNDECIDED)
            self._originals[decided] = decided
        self._anchors = self._find_anchors()
        walks = 1 + self._central + bool(len(self._references))
        total = max(1, walks * len(self._distinct(self._order)) + len(self._references))
        placed = 0
        for count in self._cluster():
            placed += count
            yield placed / total

    def _cluster(self) -> Iterator[int]:
        found = []
        order = self._order
        if len(self._references):
            placing = self._placing()
            against = Against(placing, self._distinct(self._references))
            yield from against.place(self._distinct(order))
            self._is_crowded |= placing.is_crowded
            found.append(self._list_duplicates(against, np.concatenate((self._references, order)), order))
            order = order[against.keepers[self._originals[order]] == self._originals[order]]
        if self._central:
            order = self._decided_first((yield from self._by_pagerank(order)))

        placing, decided = self._placing(), self._score_decided()
        method = Pivot(placing, decided) if self._method == "pivot" else Components(placing, decided)
        yield from method.place(self._distinct(order))
        self._is_crowded |= placing.is_crowded
        found.append(self._list_duplicates(method, order, order))
        self.duplicates = found[0] if len(found) == 1 else Duplicates(*map(np.concatenate, zip(*found, strict=True)))

    def _decided_first(self, order: Ints) -> Ints:
        """Move the decided keepers to the front, and their decided duplicates behind them."""
        if self._decided_keepers is None:
            return order
        keepers = self._decided_keepers[order]
        is_keeper, is_undecided = keepers == order, keepers == UNDECIDED
        return np.concatenate((order[is_keeper], order[~is_keeper & ~is_undecided], order[is_undecided]))

    def _score_decided(self) -> DecidedRows | None:
        keepers = self._decided_keepers
        if keepers is None:
            return None
        scores, duplicates = np.ones(len(keepers)), decided_duplicates(keepers)
        scores[duplicates] = self._documents.similarities(Pairs(keepers[duplicates], duplicates))
        return DecidedRows(keepers, scores)

    def _placing(self) -> Placing:
        return Placing(self._measure, self._documents, self._threshold, BUCKET_CAP, self._anchors)

    def _find_anchors(self) -> Anchors:
        rows = self._distinct(np.concatenate((self._references, self._order)))
        return find_anchors(self._measure, self._documents, len(self._originals), rows, BUCKET_CAP)

    def _fold_copies(self, order: Ints) -> None:
        _, firsts, kinds = np.unique(self._documents.identities[order], return_index=True, return_inverse=True)
        self._originals[order] = order[firsts[kinds]]

    def _distinct(self, order: Ints) -> Ints:
        distinct: Ints = order[self._originals[order] == order]
        return distinct

    def _by_pagerank(self, order: Ints) -> Generator[int, None, Ints]:
        placing = self._placing()
        with tempfile.SpooledTemporaryFile(_LINK_BYTES_IN_MEMORY) as file:
            links = LinkFile(file)
            for block, index in placing.blocks(self._distinct(order)):
                for step in placing.steps(block):
                    for part in placing.links(block, index, step):
                        links.add(part)
                    yield len(step)
            ranks = pagerank(links, copies=np.bincount(self._originals[order], minlength=len(self._originals)))
        return order[np.argsort(-ranks[self._originals[order]], kind="stable")]

    def _list_duplicates(self, method: Against | Pivot | Components, keeper_order: Ints, order: Ints) -> Duplicates:
        originals = self._originals
        ranks = np.zeros(len(originals), np.int64)
        ranks[keeper_order] = np.arange(len(keeper_order))
        kept_as = originals[order] if isinstance(method, Against) else order
        rows = order[method.keepers[originals[order]] != kept_as]
        rows = rows[np.argsort(ranks[method.keepers[originals[rows]]], kind="stable")]
        own = originals[rows]
        keepers = method.keepers[own]
        if not isinstance(method, Components):
            scores = np.where(own == keepers, 1.0, method.scores[own])
            return Duplicates(rows, keepers, scores, keepers, scores)

        scores_by_row = np.where(method.keepers == np.arange(len(originals)), 1.0, method.link_scores)
        far = np.flatnonzero(method.links != method.keepers)
        scores_by_row[far] = self._documents.similarities(Pairs(method.keepers[far], far))
        is_copy = own != rows
        links = np.where(is_copy, own, method.links[own])
        return Duplicates(rows, keepers, scores_by_row[own], links, np.where(is_copy, 1.0, method.link_scores[own]))
