"""Work out what a reviewer's decisions come to, however they overlap.

1. For two documents, the latest decision that names both says whether they are duplicates or distinct.
2. Duplicates of duplicates form one *decided group*, the latest decision first. A link that would bring together two
   distinct documents is left out, because to keep a duplicate does less harm than to drop a distinct document.
3. A decided group's keeper is the one that its latest decision chose.

A document that is only distinct from others is a decided group by itself.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U32, Flags, Floats, Ints

Decision = Sequence[Sequence[int]]
"""Lists of documents. Those of one list are duplicates with the keeper first, and those of different lists distinct."""
UNDECIDED = -1

_Lists = dict[int, dict[int, int]]
"""For each document, the number of its list in each decision that names it. A decision is known by its *age*, the
number of later ones, and the latest comes first."""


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
    """That of the decision that chose the keeper. None has yet, while it is alone."""


class Decided:
    """The decided groups among the documents of a run, which are known by their positions."""

    def __init__(
        self, decisions: Sequence[Decision], scopes: Mapping[int, Hashable], check_in: Callable[[], None] = lambda: None
    ) -> None:
        """`decisions` has the latest first. No group crosses `scopes`. `check_in` may give the work up by raising."""
        self._lists: _Lists = {}
        for age, decision in enumerate(decisions):
            for list_number, documents in enumerate(decision):
                for document in documents:
                    self._lists.setdefault(document, {})[age] = list_number
        joining = _Joining(decisions, self._lists, scopes)
        for age, decision in enumerate(decisions):
            for documents in decision:
                check_in()
                joining.join(documents, age)
        self._keepers = {document: joining.group_of(document).keeper for document in self._lists}

    def __contains__(self, document: object) -> bool:
        return document in self._keepers

    def are_distinct(self, document: int, other: int) -> bool:
        return _are_in_one_list(self._lists, document, other) is False

    def are_duplicates(self, document: int, other: int) -> bool:
        """Tell whether two documents are in one decided group, or were called duplicates though they cannot be."""
        if document not in self or other not in self:
            return False
        is_in_group = self._keepers[document] == self._keepers[other]
        return is_in_group or _are_in_one_list(self._lists, document, other) is True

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


class _Joining:
    """Builds the decided groups from one list after another, the latest first."""

    def __init__(self, decisions: Sequence[Decision], lists: _Lists, scopes: Mapping[int, Hashable]) -> None:
        self._decisions = decisions
        self._lists = lists
        self._scopes = scopes
        self._groups: dict[int, _Group] = {}
        """For each document that is not alone."""

    def group_of(self, document: int) -> _Group:
        return self._groups.get(document) or _Group(document, [document])

    def join(self, documents: Sequence[int], age: int) -> None:
        """Put each document of a list with the first one before it that it may be with."""
        heads: list[int] = []
        for document in documents:
            if not any(self._join_if_allowed(head, document, age) for head in heads):
                heads.append(document)

    def _join_if_allowed(self, head: int, document: int, age: int) -> bool:
        if self._scopes.get(head) != self._scopes.get(document) or self._are_distinct(head, document):
            return False
        first, second = self.group_of(head), self.group_of(document)
        if first is second:
            return True
        smaller, larger = sorted((first, second), key=lambda group: len(group.members))
        if any(self._is_distinct_from_any(member, larger) for member in smaller.members):
            return False
        larger.keeper = second.keeper if second.age < min(first.age, age) else first.keeper
        larger.age = min(first.age, second.age, age)
        larger.members += smaller.members
        for member in (larger.members[0], *smaller.members):  # the larger group may be new too
            self._groups[member] = larger
        return True

    def _is_distinct_from_any(self, document: int, group: _Group) -> bool:
        """Go through the members if they are few, and otherwise through the other lists of its decisions."""
        if len(group.members) <= len(self._lists[document]):
            return any(self._are_distinct(document, member) for member in group.members)
        return any(
            self._groups.get(other) is group and self._are_distinct(document, other)
            for age, own_number in self._lists[document].items()
            for list_number, others in enumerate(self._decisions[age])
            if list_number != own_number
            for other in others
        )

    def _are_distinct(self, document: int, other: int) -> bool:
        return _are_in_one_list(self._lists, document, other) is False


def _are_in_one_list(lists: _Lists, document: int, other: int) -> bool | None:
    """Ask the latest decision that names both documents. Return None if there is none."""
    fewer, more = lists.get(document, {}), lists.get(other, {})
    if len(more) < len(fewer):
        fewer, more = more, fewer
    for age, list_number in fewer.items():
        if age in more:
            return more[age] == list_number
    return None
