"""A document on its way through a write, and what can become of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from neardup.documents import Document
from neardup.errors import InputError
from neardup.files.warning import FileWarning
from neardup_app.errors import Refusal
from neardup_app.service.search.answers import Match, render_matches
from neardup_app.store.collection import Collection

Status = Literal["created", "updated", "unchanged", "skipped", "error"]


class Mode(NamedTuple):
    skip_duplicates: bool = False
    limit: int = 0
    """How many matches to report for each document."""
    include: tuple[str, ...] = ()
    """What each reported match carries besides."""

    @property
    def looks_for_matches(self) -> bool:
        return self.skip_duplicates or self.limit > 0


@dataclass(slots=True)
class Outcome:
    id: bytes | None
    status: Status
    matches: Sequence[Match] = ()
    truncated: bool = False
    error: Refusal | None = None
    warning: FileWarning | None = None

    @classmethod
    def failed(cls, error: Refusal) -> "Outcome":
        return cls(None, "error", error=error)

    def render(self, collection: Collection, mode: Mode) -> dict[str, Any]:
        """Describe an outcome other than an error, for a reply."""
        assert self.id is not None
        reply: dict[str, Any] = {"id": self.id.decode(), "status": self.status}
        if self.status == "skipped":
            reply["duplicate_of"] = self.matches[0].id.decode()
        if mode.limit:
            reply["matches"] = render_matches(collection, self.matches)
            reply["truncated"] = self.truncated
        elif self.truncated:  # only if true, which keeps the lines of an import short
            reply["truncated"] = True
        return with_warnings(reply, [self.warning]) if self.warning else reply


@dataclass(slots=True)
class Submission:
    """One document that was sent to be stored. It carries its own outcome."""

    document: Document | InputError
    """An error stands for a part of a file that could not be read as a document."""
    refusal: InputError | None = None
    """Why the latest check found it invalid. That may change, if the collection turns out to have other settings."""
    outcome: Outcome | None = None
    """Set once it is final."""


def with_warnings(reply: dict[str, Any], warnings: Sequence[FileWarning]) -> dict[str, Any]:
    """Add warnings to a reply, such as what the reader said about its file, if there are any."""
    if warnings:
        reply.setdefault("warnings", []).extend(warning._asdict() for warning in warnings)
    return reply
