"""The method `components`: chains of matches make one group.

Groups are built by Kruskal's algorithm: the strongest link first, and no link that would bring together two members
that a rule keeps apart. Decided groups are there from the start, and no link joins two of them. The links that were
used form a tree in each group.
"""

from collections.abc import Iterator

import numpy as np

from neardup.clusters.decisions import DecidedRows, decided_duplicates
from neardup.clusters.forest import unite
from neardup.clusters.group_facts import GroupFacts
from neardup.clusters.placing import Placing
from neardup.kernels.arrays import Flags, Floats, Ints
from neardup.kernels.jit import kernel
from neardup.lsh.scoring import ScoredPairs

_LEAST_LINKS_TO_THIN = 100_000


class Components:
    def __init__(self, placing: Placing, decided: DecidedRows | None = None) -> None:
        self._placing = placing
        self._decided = decided
        self._group_facts = GroupFacts(placing.document_count)
        self.keepers = np.arange(placing.document_count)
        """For each row, the row of its keeper, which may be itself."""
        self.links = np.arange(placing.document_count)
        """For each row, its neighbour on the way to the keeper."""
        self.link_scores = np.zeros(placing.document_count)

    def place(self, rows: Ints) -> Iterator[int]:
        """Group the rows, of which earlier ones are preferred as keepers. After each step, yield how many it read."""
        ranks = np.zeros(self._placing.document_count, np.int64)
        ranks[rows] = np.arange(len(rows))
        found, new_links = [ScoredPairs.concatenate([])], 0
        for block, index in self._placing.blocks(rows):
            self._group_facts.learn(block)
            for step in self._placing.steps(block):
                for links in self._placing.links(block, index, step):
                    found.append(links)
                    new_links += len(links.scores)
                    if new_links > max(_LEAST_LINKS_TO_THIN, len(found[0].scores)):
                        found, new_links = [self._thinned(ScoredPairs.concatenate(found), ranks)], 0
                yield len(step)
        links = self._thinned(ScoredPairs.concatenate(found), ranks)
        decided_links = self._decided_links()
        if self._decided is not None or self._group_facts.differ(links.queries, links.candidates):
            links = ScoredPairs.concatenate([decided_links, links.take(self._allowed(links, decided_links))])
        _grow_trees(rows, *links, self.keepers, self.links, self.link_scores)

    def _thinned(self, links: ScoredPairs, ranks: Ints) -> ScoredPairs:
        """Sort links, strongest first, and drop each that closes a circle of stronger ones between equal facts.

        A flood has hundreds of links for each document, of which this leaves one. How often it runs changes nothing.
        """
        links = links.take(np.lexsort((ranks[links.candidates], ranks[links.queries], -links.scores)))
        kinds = self._group_facts.kinds
        is_alike = kinds[links.queries] == kinds[links.candidates]
        is_needed = ~is_alike
        is_needed[is_alike] = unite(links.queries[is_alike], links.candidates[is_alike], np.arange(len(ranks)))
        return links.take(is_needed)

    def _decided_links(self) -> ScoredPairs:
        """Link each decided duplicate to its keeper."""
        if self._decided is None:
            return ScoredPairs.concatenate([])
        rows = decided_duplicates(self._decided.keepers)
        return ScoredPairs(rows, self._decided.keepers[rows], self._decided.scores[rows])

    def _allowed(self, links: ScoredPairs, decided_links: ScoredPairs) -> Flags:
        """Flag the links that join two groups in turn, and that neither a rule nor a decision forbids."""
        parents = list(range(self._placing.document_count))
        for row, keeper in zip(decided_links.queries.tolist(), decided_links.candidates.tolist(), strict=True):
            parents[row] = keeper
            self._group_facts.merge(keeper, row)
        decided = set() if self._decided is None else set(np.flatnonzero(self._decided.is_decided).tolist())

        def root_of(row: int) -> int:
            while parents[row] != row:
                parents[row] = parents[parents[row]]
                row = parents[row]
            return row

        is_used = np.zeros(len(links.scores), np.bool_)
        for link, ends in enumerate(zip(links.queries.tolist(), links.candidates.tolist(), strict=True)):
            root, other_root = sorted(map(root_of, ends))
            if other_root in decided:  # a decided keeper stays the root of its group
                root, other_root = other_root, root
            if root == other_root or other_root in decided:
                continue
            if self._group_facts.merge_if_agreeing(root, other_root):
                parents[other_root] = root
                is_used[link] = True
        return is_used


@kernel
def _grow_trees(
    rows: Ints, left: Ints, right: Ints, scores: Floats, keepers: Ints, links: Ints, link_scores: Floats
) -> None:
    """Hang each tree of links from the first of its rows, and fill in the last three arguments."""
    # Each link has two ends, numbered 2 * link and 2 * link + 1. The ends at one row form a linked list.
    first_end = np.full(len(keepers), -1, np.int64)
    next_end = np.empty(2 * len(left), np.int64)
    for end in range(len(next_end)):
        row = right[end // 2] if end % 2 else left[end // 2]
        next_end[end] = first_end[row]
        first_end[row] = end

    waiting = np.empty(len(keepers), np.int64)
    for keeper in rows:
        if keepers[keeper] != keeper:
            continue
        waiting[0] = keeper
        waiting_count = 1
        while waiting_count:
            waiting_count -= 1
            row = waiting[waiting_count]
            end = first_end[row]
            while end >= 0:
                neighbour = left[end // 2] if end % 2 else right[end // 2]
                if neighbour != links[row]:
                    keepers[neighbour], links[neighbour], link_scores[neighbour] = keeper, row, scores[end // 2]
                    waiting[waiting_count] = neighbour
                    waiting_count += 1
                end = next_end[end]
