"""What a search is asked for, and what it answers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, render_metadata

_LEAST_CANDIDATE_CAP = 256
_RECALL_DIGITS = 6


class Match(NamedTuple):
    id: bytes
    similarity: float
    first_stored_us: int
    metadata: bytes
    record: StoredRecord | None = None
    """Kept only until the match has been explained."""
    explanation: dict[str, Any] | None = None
    """What it adds to a reply. See `explaining.py`."""

    @classmethod
    def of(cls, record: StoredRecord, similarity: float, keeps_record: bool) -> "Match":
        return cls(record.id, similarity, record.first_stored_us, record.metadata, record if keeps_record else None)


@dataclass(slots=True)
class Criteria:
    """What one query wants."""

    threshold: float
    limit: int
    candidate_cap: int
    own_id: bytes | None = None
    """A document is never its own match."""
    accepts: Callable[[StoredRecord], bool] | None = None
    keeps_records: bool = False
    condition_count: int = 0
    """How many conditions of a `where` are behind `accepts`."""


@dataclass(slots=True)
class Answer:
    matches: list[Match] = field(default_factory=list)
    truncated: bool = False
    """Whether a match may be hidden, by a cap or because the search gave up."""
    recall_share: float = 1.0
    """How much of the plan's recall the search can vouch for. It is 1 unless the answer is truncated."""

    def give_up(self) -> None:
        """Say that a candidate could not be read, as it was replaced again and again."""
        self.truncated = True
        self.recall_share = 0.0

    def expected_recall(self, planned: float) -> float:
        """Lower the plan's recall if the answer is truncated: by at least its last digit, so that it shows."""
        if not self.truncated:
            return planned
        lowered = min(planned * self.recall_share, planned - 10**-_RECALL_DIGITS)
        return max(0.0, round(lowered, _RECALL_DIGITS))


def candidate_cap(limit: int) -> int:
    """Choose how many candidates a query gets. The threshold plays no part, so a lower one can only add matches."""
    return max(_LEAST_CANDIDATE_CAP, 4 * limit)


def best_first(matches: list[Match], limit: int) -> list[Match]:
    """Sort matches in place and return the best. Of equal ones, the one stored first comes first."""
    if len(matches) > 1:
        matches.sort(key=lambda match: (-match.similarity, match.first_stored_us))
    return matches[:limit]


def ids_and_similarities(matches: Sequence[Match]) -> Iterator[tuple[bytes, float]]:
    return ((match.id, match.similarity) for match in matches)


def render_matches(collection: Collection, matches: Sequence[Match]) -> list[dict[str, Any]]:
    exact = collection.layout.stores_content
    rendered = []
    for match in matches:
        reply = {
            "id": match.id.decode(),
            "similarity": match.similarity,
            "exact": exact,
            "metadata": render_metadata(match.metadata),
        }
        rendered.append(reply | match.explanation if match.explanation else reply)
    return rendered
