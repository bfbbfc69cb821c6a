"""What comparing many texts with each other returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from neardup.passages.alignment import Passage

Name = TypeVar("Name", bound=Hashable)


@dataclass(frozen=True, slots=True)
class Overlap(Generic[Name]):
    """Two texts that share passages. `a` was given before `b`, which does not say who copied from whom."""

    a: Name
    b: Name
    a_in_b: float
    """The share of the words of `a` that lie in the passages. Ignored words count neither way."""
    b_in_a: float
    passages: list[Passage]
    """Sorted by where they start in `a`."""


@dataclass(frozen=True, slots=True)
class CommonPassage:
    """Text that was ignored because so many hold it, such as the question above each essay."""

    text: str
    documents: int
    """How many texts hold even its rarest part."""


@dataclass(frozen=True, slots=True)
class Overlaps(Generic[Name]):
    """All that was found among some texts, and what could not have been."""

    pairs: list[Overlap[Name]]
    """The pair with the largest share, on either side, comes first."""
    common_passages: list[CommonPassage]
    blind_spots: list[str]
    """Sentences for people."""


def pair_as_json(pair: Overlap[str]) -> dict[str, Any]:
    """Return a pair as the job and the command line give it."""
    passages = [passage._asdict() for passage in pair.passages]
    return {"a": pair.a, "b": pair.b, "a_in_b": pair.a_in_b, "b_in_a": pair.b_in_a, "passages": passages}
