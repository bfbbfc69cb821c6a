"""What `deduplicate` returns. An `index` counts the records as they were given from 0, whatever labels they have."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

from neardup.explain.advice import Advice
from neardup.explain.differences import Differences


class _Brief:
    """Leaves out of its `repr` the fields that have their default."""

    __slots__ = ()

    def __repr__(self: Any) -> str:
        given = [field.name for field in dataclasses.fields(self) if getattr(self, field.name) is not field.default]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Keeper(_Brief):
    """The record that stays in place of its duplicates, or the reference that they match."""

    index: int
    """Its place in `records`, or in `against` if it is a reference."""
    id: str | None = None
    is_reference: bool = False
    text: str | None = None
    """Given if `include` names it."""


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Link(_Brief):
    """The member through which a duplicate joined its group, and the similarity of those two."""

    index: int
    id: str | None = None
    is_reference: bool = False
    similarity: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Contained:
    """Where one text of a pair lies inside the other: at `text[start:end]` of the `container`."""

    container: Literal["duplicate", "keeper"]
    start: int
    end: int


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Duplicate(_Brief):
    """A record that was dropped, and why."""

    index: int
    id: str | None = None
    similarity: float
    """The exact similarity to the keeper or, if one is `contained` in the other, the share of it that is there."""
    link: Link | None = None
    """Given with `method="components"`."""
    fields: dict[str, float] | None = None
    """The similarity in each field that was compared."""
    contained: Contained | None = None
    text: str | None = None
    """Given if `include` names it."""
    differences: Differences | None = None
    """Given if `include` names it. The keeper is `a`, and this record is `b`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Group:
    """A keeper with its duplicates, which are in the order of the input."""

    keeper: Keeper
    duplicates: list[Duplicate]


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Unreadable(_Brief):
    """A record or a reference that could not be compared, such as a blank one. Such a record is kept."""

    index: int
    id: str | None = None
    is_reference: bool = False
    code: str
    """Stable, and meant for programs."""
    detail: str
    """The cause and the cure, for people."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Deduplicated:
    """The records that `deduplicate` kept, and the evidence for each that it dropped."""

    kept: Any
    """The input without its duplicates, in its own type and order. Any other iterable gives a list."""
    groups: list[Group]
    """In the order of their keepers, with the references first."""
    kept_indexes: list[int]
    dropped_indexes: list[int]
    unreadable: list[Unreadable]
    advice: list[Advice]
    """What may have misled the comparison. Each has a `detail`, and `settings` that are keywords to try."""
    threshold: float
    """The one in effect, which may be the preset's."""

    def __repr__(self) -> str:
        kept, dropped = len(self.kept_indexes), len(self.dropped_indexes)
        parts = [
            f"kept {kept:,} of {kept + dropped:,}",
            f"{_counted(dropped, 'duplicate')} in {_counted(len(self.groups), 'group')} at {self.threshold:g}",
        ]
        if self.unreadable:
            parts.append(f"{len(self.unreadable):,} unreadable or blank")
        if self.advice:
            parts.append(f"advice on {' and '.join(each.code for each in self.advice)}")
        return f"<Deduplicated: {', '.join(parts)}>"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
