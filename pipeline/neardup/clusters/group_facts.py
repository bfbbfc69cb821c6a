"""Keep a group from holding two members that a rule keeps apart.

A record without a DOI matches two records whose DOIs differ. Only one of them may be in its group.
"""

from collections.abc import Set

import numpy as np

from neardup.clusters.documents import Block
from neardup.kernels.arrays import Ints
from neardup.rules.facts import rows_conflict


class GroupFacts:
    """Numbers the distinct rows of facts, and knows for each group which of them its members have."""

    def __init__(self, document_count: int) -> None:
        self.kinds = np.zeros(document_count, np.int32)
        """For each document, the number of its facts."""
        self._kind_of_facts: dict[bytes, int] = {b"": 0}
        self._facts: list[bytes] = [b""]
        self._kinds_in_group: dict[int, set[int]] = {}
        """By the group's root. A group whose members all have the facts of its root is left out."""

    def learn(self, block: Block) -> None:
        if block.documents.facts is None:
            return
        kinds = []
        for facts in block.documents.facts.row_bytes():
            kinds.append(self._kind_of_facts.setdefault(facts, len(self._facts)))
            if kinds[-1] == len(self._facts):
                self._facts.append(facts)
        self.kinds[block.rows] = kinds

    def differ(self, left: Ints, right: Ints) -> bool:
        return bool((self.kinds[left] != self.kinds[right]).any())

    def merge_if_agreeing(self, root: int, other_root: int) -> bool:
        """Add the second group to the first, unless two of their members conflict. Return whether that was done."""
        kinds, other_kinds = self._kinds_of(root), self._kinds_of(other_root)
        for new in other_kinds - kinds:
            if any(rows_conflict(self._facts[new], self._facts[old]) for old in kinds - other_kinds):
                return False
        self.merge(root, other_root)
        return True

    def merge(self, root: int, other_root: int) -> None:
        """Add the second group to the first. Only a reviewer may do that in spite of a conflict."""
        kinds, other_kinds = self._kinds_of(root), self._kinds_of(other_root)
        self._kinds_in_group.pop(other_root, None)
        if not other_kinds <= kinds:
            self._kinds_in_group[root] = {*kinds, *other_kinds}

    def _kinds_of(self, root: int) -> Set[int]:
        return self._kinds_in_group.get(root) or {int(self.kinds[root])}
