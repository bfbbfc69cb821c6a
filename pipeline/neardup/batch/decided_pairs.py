"""Bind the pairs of one batch by a reviewer's decisions."""

from collections.abc import Callable

import numpy as np

from neardup.batch.describing import LoadedBatch
from neardup.clusters.decisions import UNDECIDED, Decided, decided_duplicates
from neardup.kernels.arrays import Ints
from neardup.lsh.scoring import ScoredPairs
from neardup.measures.protocol import Pairs


class DecidedPairs:
    """Its pairs hold the numbers of documents in the order of their arrival, the earlier one first."""

    def __init__(self, decided: Decided, batch: LoadedBatch, rows: Ints, keeper_rows: Ints) -> None:
        self._decided = decided
        self._positions = batch.table["position"][rows]
        self._is_decided = keeper_rows[rows] != UNDECIDED
        duplicates = decided_duplicates(keeper_rows)
        scores = batch.similarities(Pairs(keeper_rows[duplicates], duplicates))
        number_of_row = np.argsort(rows)
        ends = number_of_row[keeper_rows[duplicates]], number_of_row[duplicates]
        self._with_keepers = ScoredPairs(np.minimum(*ends), np.maximum(*ends), scores)

    @classmethod
    def of(cls, decided: Decided | None, batch: LoadedBatch, rows: Ints) -> "DecidedPairs | None":
        """`rows` has the batch's row for each number. Return None if no decision names any of them."""
        if decided is None or (keeper_rows := decided.keeper_rows(batch.table["position"])) is None:
            return None
        return cls(decided, batch, rows, keeper_rows)

    def without_distinct(self, matches: ScoredPairs) -> ScoredPairs:
        stays = np.ones(len(matches.scores), np.bool_)
        stays[self._places(matches.queries, matches.candidates, self._decided.are_distinct)] = False
        return matches.take(stays)

    def with_duplicates(self, matches: ScoredPairs, start: int, stop: int) -> ScoredPairs:
        """Add each pair of a decided duplicate and its keeper whose earlier document is in a range. It may repeat."""
        earlier = self._with_keepers.queries
        return ScoredPairs.concatenate([matches, self._with_keepers.take((start <= earlier) & (earlier < stop))])

    def places_of_duplicates(self, earlier: Ints, later: Ints) -> list[int]:
        return self._places(earlier, later, self._decided.are_duplicates)

    def _places(self, earlier: Ints, later: Ints, holds: Callable[[int, int], bool]) -> list[int]:
        """List the places of the pairs of two decided documents for whose positions something holds."""
        places = np.flatnonzero(self._is_decided[earlier] & self._is_decided[later])
        positions = zip(self._positions[earlier[places]].tolist(), self._positions[later[places]].tolist(), strict=True)
        return [place for place, pair in zip(places.tolist(), positions, strict=True) if holds(*pair)]
