"""Cluster documents: fold the exact copies, rank the rest if the keeper is to be central, and place them in order."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neardup.clusters.components import Components
from neardup.clusters.documents import Documents
from neardup.clusters.pagerank import pagerank
from neardup.clusters.pivot import Pivot
from neardup.clusters.placing import Placing
from neardup.kernels.arrays import Floats, Ints
from neardup.measures.protocol import Measure, Pairs
from neardup.metadata.keeping import Method


class Duplicates(NamedTuple):
    """The documents that are not keepers, as columns. Keepers, and the rows of each, are in order of preference."""

    rows: Ints
    keepers: Ints
    similarities: Floats
    """To the keeper."""
    links: Ints
    """The member through which each joined its cluster. With `pivot` that is the keeper."""
    link_similarities: Floats

    def by_keeper(self) -> dict[int, list[int]]:
        """Return for each keeper where its duplicates stand in the columns."""
        places: defaultdict[int, list[int]] = defaultdict(list)
        for place, keeper in enumerate(self.keepers.tolist()):
            places[keeper].append(place)
        return dict(places)


class Clustering:
    """Iterate over `steps()` to do the work, and then read `duplicates`."""

    duplicates: Duplicates

    def __init__(
        self, measure: Measure, documents: Documents, order: Ints, threshold: float, method: Method, *, central: bool
    ) -> None:
        """`order` lists the rows, the most preferred as keeper first. With `central` it only settles ties."""
        self._measure = measure
        self._documents = documents
        self._order = order
        self._threshold = threshold
        self._method = method
        self._central = central
        self.crowded_documents = 0
        """How many documents had a bucket too crowded to compare with in full."""

    def steps(self) -> Iterator[float]:
        """Yield the share of the work that is done, often enough for a caller to report progress or give up."""
        originals = self._originals()
        order = self._order
        distinct = order[originals[order] == order]
        total = max(1, len(distinct) * (2 if self._central else 1))
        done = 0
        if self._central:
            placing, links = self._placing(), []
            for block, index in placing.blocks(distinct):
                for step in placing.steps(block):
                    links.append(placing.links(block, index, step))
                    done += len(step)
                    yield done / total
            ranks = pagerank(links, copies=np.bincount(originals, minlength=len(order)))[originals]
            order = order[np.argsort(-ranks[order], kind="stable")]
            distinct = order[originals[order] == order]
            del links

        placing = self._placing()
        method = Pivot(placing) if self._method == "pivot" else Components(placing)
        for count in method.place(distinct):
            done += count
            yield done / total
        self.crowded_documents = placing.crowded_documents
        self.duplicates = self._list_duplicates(method, order, originals)

    def _placing(self) -> Placing:
        return Placing(self._measure, self._documents, self._threshold)

    def _originals(self) -> Ints:
        """Return for each row the most preferred of its exact copies, whose fate it shares."""
        identities = self._documents.identities[self._order]
        _, firsts, kinds = np.unique(identities, return_index=True, return_inverse=True)
        originals = np.empty(len(self._order), np.int64)
        originals[self._order] = self._order[firsts[kinds]]
        return originals

    def _list_duplicates(self, method: Pivot | Components, order: Ints, originals: Ints) -> Duplicates:
        ranks = np.empty(len(order), np.int64)
        ranks[order] = np.arange(len(order))
        rows = order[method.keepers[originals[order]] != order]
        rows = rows[np.argsort(ranks[method.keepers[originals[rows]]], kind="stable")]
        own = originals[rows]
        keepers = method.keepers[own]
        if isinstance(method, Pivot):
            scores = np.where(own == keepers, 1.0, method.scores[own])
            return Duplicates(rows, keepers, scores, keepers, scores)

        scores_by_row = np.where(method.keepers == np.arange(len(order)), 1.0, method.link_scores)
        far = np.flatnonzero(method.links != method.keepers)
        scores_by_row[far] = self._documents.similarities(Pairs(method.keepers[far], far))
        is_copy = own != rows
        links = np.where(is_copy, own, method.links[own])
        return Duplicates(rows, keepers, scores_by_row[own], links, np.where(is_copy, 1.0, method.link_scores[own]))
