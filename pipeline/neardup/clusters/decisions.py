"""Work out what a reviewer's decisions come to, however they overlap.

1. For two documents, the latest decision that names both says whether they are duplicates or distinct.
2. Duplicates of duplicates form one *decided group*, the latest decision first. A link that would bring together two
   distinct documents is left out, because to keep a duplicate does less harm than to drop a distinct document.
3. A decided group's keeper is the one that its latest decision chose.

A document that is only distinct from others is a decided group by itself.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U32, Flags, Floats, Ints

Decision = Sequence[Sequence[int]]
"""Lists of documents. Those of one list are duplicates with the keeper first, and those of different lists distinct."""
UNDECIDED = -1


class DecidedRows(NamedTuple):
    """The decided groups of one batch, with an item for each row."""

    keepers: Ints
    """The row of its decided keeper, which may be itself, or `UNDECIDED`."""
    scores: Floats
    """Its similarity to that keeper."""

    @property
    def is_decided(self) -> Flags:
        is_decided: Flags = self.keepers != UNDECIDED
        return is_decided


def decided_duplicates(keeper_rows: Ints) -> Ints:
    """List the rows whose decided keeper is another row."""
    return np.flatnonzero((keeper_rows != UNDECIDED) & (keeper_rows != np.arange(len(keeper_rows))))


@dataclass(slots=True, eq=False)
class _Group:
    keeper: int
    members: list[int]
    age: float = math.inf
    """How many decisions are later than the one that chose the keeper. None has yet, while it is alone."""
    by_decision: dict[int, list[int]] = field(default_factory=dict)
    """For each decision with several lists, the members that it names."""


class Decided:
    """The decided groups among the documents of a run, which are known by their positions."""

    def __init__(
        self, decisions: Sequence[Decision], scopes: Mapping[int, Hashable], check_in: Callable[[], None] = lambda: None
    ) -> None:
        """`decisions` has the latest first. No group crosses `scopes`. `check_in` may give the work up by raising."""
        self._lists: dict[int, dict[int, int]] = {}
        """For each document, the number of its list in each decision that names it, the latest first."""
        groups: dict[int, _Group] = {}
        for age, decision in enumerate(decisions):
            for list_number, documents in enumerate(decision):
                for document in documents:
                    self._lists.setdefault(document, {})[age] = list_number
                    group = groups.setdefault(document, _Group(document, [document]))
                    if len(decision) > 1:
                        group.by_decision.setdefault(age, []).append(document)
        for age, decision in enumerate(decisions):
            for documents in decision:
                check_in()
                self._join(documents, age, groups, scopes)
        self._keepers = {document: group.keeper for document, group in groups.items()}

    def __contains__(self, document: object) -> bool:
        return document in self._keepers

    def are_distinct(self, document: int, other: int) -> bool:
        return self._are_in_one_list(document, other) is False

    def are_duplicates(self, document: int, other: int) -> bool:
        """Tell whether two documents are in one decided group, or were called duplicates though they cannot be."""
        if document not in self or other not in self:
            return False
        return self._keepers[document] == self._keepers[other] or self._are_in_one_list(document, other) is True

    def links(self) -> U32:
        """Pair each document with its keeper."""
        return np.array([pair for pair in self._keepers.items() if pair[0] != pair[1]], np.uint32).reshape(-1)

    def keeper_rows(self, positions: U32) -> Ints | None:
        """Give each row of a batch the row of its decided keeper, or `UNDECIDED`. Return None if all are undecided.

        If a keeper has gone during the run, the first of its duplicates takes its place.
        """
        rows = np.flatnonzero(np.isin(positions, np.fromiter(self._keepers, np.uint32)))
        if not len(rows):
            return None
        row_of = dict(zip(positions[rows].tolist(), rows.tolist(), strict=True))
        keeper_rows = np.full(len(positions), UNDECIDED, np.int64)
        for document, row in list(row_of.items()):
            keeper_rows[row] = row_of.setdefault(self._keepers[document], row)
        return keeper_rows

    def _join(
        self, documents: Sequence[int], age: int, groups: dict[int, _Group], scopes: Mapping[int, Hashable]
    ) -> None:
        """Put each document of a list with the first one before it that it may be with."""
        heads: list[int] = []
        for document in documents:
            for head in heads:
                if groups[head] is groups[document]:
                    break
                if scopes.get(head) == scopes.get(document) and not self._conflict(groups[head], groups[document]):
                    _merge(groups[head], groups[document], age, groups)
                    break
            else:
                heads.append(document)

    def _conflict(self, group: _Group, other: _Group) -> bool:
        if len(other.by_decision) < len(group.by_decision):
            group, other = other, group
        return any(
            self._lists[member][age] != self._lists[other_member][age] and self.are_distinct(member, other_member)
            for age, members in group.by_decision.items()
            for other_member in other.by_decision.get(age, ())
            for member in members
        )

    def _are_in_one_list(self, document: int, other: int) -> bool | None:
        """Ask the latest decision that names both. Return None if there is none."""
        lists, other_lists = self._lists.get(document, {}), self._lists.get(other, {})
        if len(other_lists) < len(lists):
            lists, other_lists = other_lists, lists
        for age, list_number in lists.items():
            if age in other_lists:
                return other_lists[age] == list_number
        return None


def _merge(first: _Group, second: _Group, age: int, groups: dict[int, _Group]) -> None:
    """Make one group of two. It has the keeper of the first, unless a later decision chose that of the second."""
    keeper = second.keeper if second.age < min(first.age, age) else first.keeper
    smaller, larger = sorted((first, second), key=lambda group: len(group.members))
    larger.keeper, larger.age = keeper, min(first.age, second.age, age)
    larger.members += smaller.members
    for decision, members in smaller.by_decision.items():
        larger.by_decision.setdefault(decision, []).extend(members)
    for member in smaller.members:
        groups[member] = larger
