"""Print the warnings of files and records on standard error, without flooding it."""

from collections import Counter
from collections.abc import Iterable
from typing import Protocol

from neardup_app.cli.display import Location, warn

SHOWN_OF_A_KIND = 5

RECORDS_AS_DOCUMENT = "holds_records"
"""The service's code for a file of records that arrives as one document. The commands word this case themselves."""


class Warned(Protocol):
    """A warning of the library or of the client."""

    @property
    def code(self) -> str: ...

    @property
    def detail(self) -> str: ...


class WarningLog:
    """Prints the first few warnings of each code, and counts the rest."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def add(self, location: Location, warnings: Iterable[Warned]) -> None:
        for warning in warnings:
            if warning.code == RECORDS_AS_DOCUMENT:
                continue
            self._counts[warning.code] += 1
            if self._counts[warning.code] <= SHOWN_OF_A_KIND:
                warn(f"{location}: {warning.detail}")

    def count_more(self, counts: Counter[str]) -> None:
        """Count warnings that came after the first few of their code, and were not kept."""
        self._counts += counts

    def print_rest(self) -> None:
        """Say how many warnings were not shown."""
        for code, count in self._counts.items():
            if count > SHOWN_OF_A_KIND:
                warn(f"{count - SHOWN_OF_A_KIND:,} more had the warning {code}.")


def warning_fields(warnings: Iterable[Warned]) -> dict[str, list[dict[str, str]]]:
    """Return the field `warnings` for a line of JSON, or no field if there are none."""
    listed = [{"code": warning.code, "detail": warning.detail} for warning in warnings]
    return {"warnings": listed} if listed else {}
