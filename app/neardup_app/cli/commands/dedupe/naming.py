"""Say which document is meant, to a person and to a program."""

from collections.abc import Sequence
from typing import Any

from neardup.batch.describing import Duplicate
from neardup.batch.rows import Place
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.display import Location


class Names:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._labels = [source.input.label for source in sources]
        self._is_reference = [source.is_reference for source in sources]

    def is_reference(self, place: Place) -> bool:
        return self._is_reference[place.source]

    def location(self, source: int, line: int | None, member: str | None) -> Location:
        return Location(self._labels[source], line, member)

    def for_person(self, place: Place) -> str:
        return self.location(place.source, place.line, place.member).with_id(place.id)

    def fields(self, place: Place, prefix: str = "", *, is_grouped: bool = True) -> dict[str, Any]:
        """Return the fields that identify a document for a program."""
        location = self.location(place.source, place.line, place.member)
        document_id = place.id
        if document_id is None and place.line is None and is_grouped:
            document_id = str(location)  # An unreadable file in a group goes by its path, as the others do.
        return {**location.fields(prefix), f"{prefix}id": document_id}

    def reasons(self, duplicate: Duplicate) -> dict[str, Any]:
        """Return the fields that say why a document is a duplicate."""
        reasons: dict[str, Any] = {"similarity": duplicate.similarity}
        if duplicate.link:
            reasons["link"] = {**self.fields(duplicate.link), "similarity": duplicate.link_similarity}
        if duplicate.contained:
            reasons["contained"] = duplicate.contained._asdict()
        return reasons | duplicate.explanation
