"""Walk through documents in order, so that each is compared with some of those before it."""

from collections.abc import Iterator

import numpy as np

from neardup.clusters.anchoring import Anchors
from neardup.clusters.documents import Block, Documents
from neardup.kernels.arrays import Ints
from neardup.lsh.local_index import LocalIndex
from neardup.lsh.scoring import ScoredPairs
from neardup.measures.protocol import Measure

STEP_DOCUMENTS = 5000


class Placing:
    """One walk. What it finds does not depend on where blocks and steps end."""

    def __init__(
        self, measure: Measure, documents: Documents, threshold: float, bucket_cap: int, anchors: Anchors
    ) -> None:
        self._measure = measure
        self._documents = documents
        self._threshold = threshold
        self._bucket_cap = bucket_cap
        self._anchors = anchors
        self.document_count = len(documents.identities)
        self._is_indexed = np.zeros(self.document_count, np.bool_)
        self.is_crowded = np.zeros(self.document_count, np.bool_)
        """For each row, whether it had a bucket too crowded to compare with in full."""

    def blocks(self, rows: Ints) -> Iterator[tuple[Block, LocalIndex]]:
        """Yield each block, with an index that holds the documents carried over from earlier ones."""
        for block in self._documents.blocks(rows, self._is_indexed, self._bucket_cap, self._anchors):
            index = LocalIndex(self._measure, block.documents, self._threshold, self._bucket_cap, self._anchors.columns)
            index.add(np.arange(block.carried))
            yield block, index
            self.is_crowded[block.rows[index.is_crowded]] = True

    def steps(self, block: Block) -> Iterator[Ints]:
        """Cut the new rows of a block into steps, between which a caller can report progress or give up."""
        for start in range(block.carried, len(block.rows), STEP_DOCUMENTS):
            yield np.arange(start, min(start + STEP_DOCUMENTS, len(block.rows)))

    def add(self, block: Block, index: LocalIndex, rows: Ints) -> None:
        """Let later documents find these rows of the block."""
        index.add(rows)
        self._is_indexed[block.rows[rows]] = True

    def links(self, block: Block, index: LocalIndex, step: Ints) -> Iterator[ScoredPairs]:
        """Yield the matches of a step's documents among all before them, in order, as rows of all the documents."""
        self._is_indexed[block.rows[step]] = True
        for matches in index.matches_in_parts(step, adding=True):
            in_order = matches.take(np.argsort(matches.queries, kind="stable"))
            yield ScoredPairs(block.rows[in_order.queries], block.rows[in_order.candidates], in_order.scores)
