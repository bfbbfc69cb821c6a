"""Count and print what became of each document of `neardup add`."""

import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

from neardup_app.cli import exits
from neardup_app.cli.commands.add.repeated_ids import RepeatedIds
from neardup_app.cli.crowding import Truncations
from neardup_app.cli.cures import with_commands
from neardup_app.cli.display import FAULTS_SHOWN, Location, counted, print_json, printable, warn
from neardup_app.cli.warning_log import Warned, WarningLog, warning_fields

_WORDS_FOR_STATUS = {
    "created": "created",
    "updated": "updated",
    "unchanged": "unchanged",
    "skipped": "skipped as duplicates",
    "error": "refused",
}


class Outcomes:
    """Prints a JSON line for every document, or else the first refusals and a summary. Warnings come in both."""

    def __init__(self, collection: str, settings: dict[str, Any], *, as_json: bool) -> None:
        self._collection = collection
        self._as_json = as_json
        self._counts: Counter[str] = Counter()
        self._warnings = WarningLog()
        self._ids = RepeatedIds()
        self._truncations = Truncations("stored document", settings, collection)

    @property
    def total(self) -> int:
        return self._counts.total()

    def record(
        self,
        location: Location,
        document_id: str | None,
        status: str,
        warnings: Sequence[Warned] = (),
        *,
        truncated: bool = False,
        **details: str | None,
    ) -> None:
        """Count one document. `details` are its `duplicate_of`, or the `code` and `detail` of its refusal.

        `truncated` says that the search for a reason to skip it may have missed a match.
        """
        self._counts[status] += 1
        if warnings:
            self._warnings.add(location, warnings)
        if document_id is not None and status != "error":
            self._ids.add(document_id, location)
        if truncated and status in ("created", "updated"):  # no match would have changed another outcome
            self._truncations.add(location)
        if self._as_json:
            given: dict[str, Any] = {name: value for name, value in details.items() if value is not None}
            if truncated:
                given["truncated"] = True
            print_json({**location.fields(), "id": document_id, "status": status, **given, **warning_fields(warnings)})
        elif status == "error" and self._counts["error"] <= FAULTS_SHOWN:
            warn(f"{location}: {with_commands(details['detail'] or '', self._collection)}")

    def record_refusal(self, location: Location, code: str, detail: str) -> None:
        """Count a record or a whole file that was refused before it had an id."""
        self.record(location, None, "error", code=code, detail=detail)

    def print_summary(self, *, stopped: bool = False) -> None:
        """Print the counts on one line, which goes to standard error if the command was `stopped` early."""
        sys.stdout.flush()
        self._warnings.print_rest()
        if self._counts["created"] + self._counts["error"] < self.total:  # An id is created only once.
            self._ids.print_warnings()
        self._truncations.print_warning("a near duplicate may have been missed")
        if self._as_json:
            return
        not_shown = self._counts["error"] - FAULTS_SHOWN
        if not_shown > 0:
            warn(f"{not_shown:,} more were refused; --json lists all.")

        summary = counted(self.total, "document")
        if stopped:
            summary = f"stopped after {summary}"
        parts = []
        for status, words in _WORDS_FOR_STATUS.items():
            if self._counts[status]:
                parts.append(f"{self._counts[status]:,} {words}")
        if parts:
            summary += f" ({', '.join(parts)})"
        print(printable(f"{self._collection}: {summary}"), file=sys.stderr if stopped else sys.stdout)

    def close(self) -> None:
        self._ids.close()

    def exit_status(self) -> int:
        refused = self._counts["error"]
        if refused == 0:
            return exits.OK
        return exits.FAILED if refused == self.total else exits.PARTLY
