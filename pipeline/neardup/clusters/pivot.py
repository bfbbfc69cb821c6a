"""The method `pivot`: a document joins the nearest keeper within the threshold, or else becomes a keeper.

That is KwikCluster with a chosen order in place of a random one. No chain of edits can join unrelated texts.
"""

from collections.abc import Iterator

import numpy as np

from neardup.clusters.decisions import DecidedRows
from neardup.clusters.documents import Block
from neardup.clusters.forest import flatten, unite
from neardup.clusters.group_facts import GroupFacts
from neardup.clusters.placing import Placing
from neardup.kernels.arrays import U64, Floats, Ints
from neardup.kernels.hashing import ODD
from neardup.kernels.jit import kernel
from neardup.lsh.local_index import LocalIndex, independent_rounds
from neardup.lsh.scoring import ScoredPairs
from neardup.rules.facts import has_more_than_scope

_ROUNDS_OF_A_FLOOD = 8
"""After so many rounds without a new keeper, the next ones are likely to have none either."""


class Pivot:
    def __init__(self, placing: Placing, decided: DecidedRows | None = None) -> None:
        self._placing = placing
        self._decided = decided
        self._group_facts = GroupFacts(placing.document_count)
        self.keepers = np.arange(placing.document_count)
        """For each row, the row of its keeper, which may be itself."""
        self.scores = np.zeros(placing.document_count)

    def place(self, rows: Ints) -> Iterator[int]:
        """Place the rows in their order, which has the decided ones first. After each step, yield how many it had."""
        for block, index in self._placing.blocks(rows):
            facts = block.documents.facts
            has_rules = facts is not None and has_more_than_scope(facts)
            if has_rules:
                self._group_facts.learn(block)
            # Under rules, the order in which two documents join a keeper matters even if they share no key.
            dependencies = _components(index) if has_rules else block.documents.keys
            for step in self._placing.steps(block):
                undecided = self._place_decided(block, index, step)
                self._place_rounds(block, index, independent_rounds(undecided, dependencies), has_rules=has_rules)
                yield len(step)

    def _place_decided(self, block: Block, index: LocalIndex, step: Ints) -> Ints:
        """Put the decided rows of a step where a reviewer did, without looking for matches. Return the others."""
        if self._decided is None:
            return step
        is_decided = self._decided.is_decided[block.rows[step]]
        rows = block.rows[step[is_decided]]
        keepers = self._decided.keepers[rows]
        self.keepers[rows], self.scores[rows] = keepers, self._decided.scores[rows]
        self._placing.add(block, index, step[is_decided][keepers == rows])
        for keeper, row in zip(keepers.tolist(), rows.tolist(), strict=True):
            if keeper != row:
                self._group_facts.merge(keeper, row)
        undecided: Ints = step[~is_decided]
        return undecided

    def _place_rounds(self, block: Block, index: LocalIndex, rounds: list[Ints], *, has_rules: bool) -> None:
        """Place one round after the other. A flood has a round for each document, but those can be placed together."""
        done = without_keeper = 0
        while done < len(rounds):
            if without_keeper >= _ROUNDS_OF_A_FLOOD and not has_rules:
                together = rounds[done : done + without_keeper]
                if self._place_if_all_match(block, index, np.concatenate(together)):
                    done += len(together)
                    without_keeper += len(together)
                    continue
                without_keeper = 0
            matches = index.matches(rounds[done])
            if has_rules:
                matches = self._first_admitted(block, matches)
            _join_nearest(*matches, block.rows, self.keepers, self.scores)
            placed = block.rows[rounds[done]]
            new_keepers = rounds[done][self.keepers[placed] == placed]
            self._placing.add(block, index, new_keepers)
            without_keeper = 0 if len(new_keepers) else without_keeper + 1
            done += 1

    def _place_if_all_match(self, block: Block, index: LocalIndex, rows: Ints) -> bool:
        """Place rows that may share keys, unless one has no match. Only a new keeper changes what later rows find."""
        matches = index.matches(rows)
        if len(np.unique(matches.queries)) < len(rows):
            return False
        _join_nearest(*matches, block.rows, self.keepers, self.scores)
        return True

    def _first_admitted(self, block: Block, matches: ScoredPairs) -> ScoredPairs:
        """Keep, for each document, the best match whose group has no member that conflicts with it."""
        best_first = np.argsort(-matches.scores, kind="stable")
        rows, keepers = block.rows[matches.queries[best_first]], block.rows[matches.candidates[best_first]]
        admitted: dict[int, int] = {}
        for match, row, keeper in zip(best_first.tolist(), rows.tolist(), keepers.tolist(), strict=True):
            if row not in admitted and self._group_facts.merge_if_agreeing(keeper, row):
                admitted[row] = match
        return matches.take(np.array(list(admitted.values()), np.int64))


class Against:
    """Finds the nearest reference of each document. Only references are indexed, so no flood of inputs can hide one."""

    def __init__(self, placing: Placing, references: Ints) -> None:
        self._placing = placing
        self._references = references
        self.keepers = np.arange(placing.document_count)
        """For each row, the row of its reference, or its own."""
        self.scores = np.zeros(placing.document_count)

    def place(self, rows: Ints) -> Iterator[int]:
        is_reference = np.zeros(self._placing.document_count, np.bool_)
        is_reference[self._references] = True
        for block, index in self._placing.blocks(np.concatenate((self._references, rows))):
            for step in self._placing.steps(block):
                are_references = is_reference[block.rows[step]]
                self._placing.add(block, index, step[are_references])
                for matches in index.matches_in_parts(step[~are_references], adding=False):
                    _join_nearest(*matches, block.rows, self.keepers, self.scores)
                yield len(step)


def _components(index: LocalIndex) -> U64:
    """Give each row one key, which is the same for all the rows that a chain of shared keys connects."""
    rows = np.arange(len(index.buckets))
    parents = rows.copy()
    for first_in_bucket in index.buckets.T:
        unite(rows, first_in_bucket.astype(np.int64), parents)
    flatten(parents)
    # Keys go into a hash table by their low bits, so neighbouring roots are spread apart.
    return (parents.astype(np.uint64) * ODD)[:, np.newaxis]


@kernel
def _join_nearest(
    queries: Ints, candidates: Ints, scores: Floats, rows: Ints, keepers: Ints, best_scores: Floats
) -> None:
    """Give each query its best match as keeper.

    `queries` and `candidates` count within a block. `rows` gives their rows among all the documents, by which `keepers`
    and `best_scores` are indexed.
    """
    for pair in range(len(queries)):
        row = rows[queries[pair]]
        if scores[pair] > best_scores[row]:
            best_scores[row] = scores[pair]
            keepers[row] = rows[candidates[pair]]
