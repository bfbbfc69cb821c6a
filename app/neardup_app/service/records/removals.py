"""The records that a caller wants removed from a file, each with its keeper."""

from collections.abc import Iterable

from pydantic import FiniteFloat, TypeAdapter

from neardup.documents import Limits, parse_id
from neardup.errors import InputError
from neardup.settings.strict import StrictModel
from neardup_app.service.requests import Id, Many


class Removal(StrictModel):
    id: Id
    duplicate_of: Id
    similarity: FiniteFloat | None = None


REMOVAL_LIST = TypeAdapter(Many[Removal])


class Removals:
    """A list of removals that agrees with itself. Creating it raises InputError if it does not."""

    def __init__(self, entries: Iterable[Removal], limits: Limits) -> None:
        self.keepers: dict[str, str] = {}
        """The keeper of each record that is removed, by their ids."""
        self.similarities: dict[str, float] = {}
        for number, entry in enumerate(entries, 1):
            try:
                removed, keeper = (parse_id(id, limits).decode() for id in (entry.id, entry.duplicate_of))
            except InputError as error:
                raise InputError("invalid_request", f"In entry {number:,} of `removed`: {error.detail}") from None
            if removed in self.keepers:
                raise invalid_removal(f"`removed` lists {quoted(removed)} twice.")
            self.keepers[removed] = keeper
            if entry.similarity is not None:
                self.similarities[removed] = entry.similarity
        for removed, keeper in self.keepers.items():
            if keeper in self.keepers:
                raise invalid_removal(
                    f"{quoted(removed)} is a duplicate of {quoted(keeper)}, which is removed too. "
                    "As `duplicate_of`, name a record that stays."
                )


def invalid_removal(detail: str) -> InputError:
    return InputError("invalid_removal", detail)


def quoted(id: str) -> str:
    return repr(id[:200])
