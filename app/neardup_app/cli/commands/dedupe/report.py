"""Tell what `neardup dedupe` found: on the terminal, and in the file of `--report`."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterator, Set
from typing import Any, BinaryIO

from neardup.batch.dedupe import Fault, Findings, Member
from neardup_app.cli.display import FAULTS_SHOWN, Location, counted, json_line, print_json, printable, warn
from neardup_app.cli.warning_log import SHOWN_OF_A_KIND

_COLUMNS = (
    "status",
    "source",
    "line",
    "id",
    "kept_source",
    "kept_line",
    "kept_id",
    "similarity",
    "code",
    "detail",
    "member",
    "kept_member",
)
_CSV_DECIMALS = 4
# A spreadsheet set to another delimiter starts a cell after a semicolon, tab or line end, whatever the quotes.
_START_OF_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')


class Report:
    """Presents the findings. `locate` tells where the document at a position came from."""

    def __init__(self, findings: Findings, locate: Callable[[int], Location]) -> None:
        self._findings = findings
        self._locate = locate
        self._duplicates = sum(len(group.duplicates) for group in findings.groups)
        self._kept = findings.documents - self._duplicates

    def write_json_lines(self, file: BinaryIO) -> None:
        file.writelines(map(json_line, self._rows()))

    def write_csv(self, file: BinaryIO) -> None:
        # Without the byte-order mark, Excel would read the file in a legacy code page.
        text = io.TextIOWrapper(file, encoding="utf-8-sig", errors="backslashreplace", newline="")
        writer = csv.writer(text)
        writer.writerow(_COLUMNS)
        for row in self._rows():
            writer.writerow([_csv_cell(row.get(column)) for column in _COLUMNS])
        text.detach()  # The caller closes the file.

    def print_groups(self, *, as_json: bool) -> None:
        """Print each keeper with its duplicates and their similarity to it."""
        for group in self._findings.groups:
            if as_json:
                duplicates = [{**self._fields(member), "similarity": member.similarity} for member in group.duplicates]
                print_json({"keep": self._fields(group.keeper), "duplicates": duplicates})
                continue
            print(f" keep  {printable(self._name(group.keeper))}")
            for member in group.duplicates:
                print(f"{member.similarity:.3f}  {printable(self._name(member))}")
            print()

    def print_warnings(self) -> None:
        """Name the first documents that could not be compared, and say so if duplicates may have been missed."""
        # Whole files come first, so that faulty records cannot crowd them out.
        faults = sorted(self._findings.faults, key=lambda fault: self._locate(fault.position).line is not None)
        for fault in faults[:FAULTS_SHOWN]:
            warn(f"{self._name(fault)}: {fault.detail}")
        if len(faults) > FAULTS_SHOWN:
            warn(f"{len(faults) - FAULTS_SHOWN:,} more could not be compared; --report lists all.")
        if self._findings.crowded_documents:
            crowded = counted(self._findings.crowded_documents, "document")
            warn(f"{crowded} had too many candidates to compare with all, so some duplicates may remain.")

    def print_unread_attachments(self, positions: Set[int], *, dropped: bool) -> None:
        """Name the duplicates that may differ from their keepers in attachments, which those at `positions` have."""
        doubtful = []
        for group in self._findings.groups:
            for member in group.duplicates:
                if member.position in positions or group.keeper.position in positions:
                    doubtful.append((member, group.keeper))
        action = "dropped as a duplicate of" if dropped else "grouped with"
        for member, keeper in doubtful[:SHOWN_OF_A_KIND]:
            warn(f"{self._name(member)} was {action} {self._name(keeper)}, but attachments were not compared.")
        if doubtful:
            duplicates = counted(len(doubtful), "duplicate")
            warn(f"{duplicates} may have other attachments than the kept e-mail. Compare them with --attachments.")

    def print_summary(self, output: str | None) -> None:
        """Print the counts on one line, which goes to standard error if the records went to standard output."""
        findings = self._findings
        line = (
            f"{counted(findings.documents, 'document')}: {counted(self._duplicates, 'duplicate')}"
            f" in {counted(len(findings.groups), 'group')} at {findings.threshold:g}"
        )
        if findings.faults:
            line += f", {len(findings.faults):,} unreadable or blank"
        if not output:
            print(f"{line}.")
        elif output == "-":
            print(f"{line}. Kept {self._kept:,}.", file=sys.stderr)
        else:
            print(f"{line}. Kept {self._kept:,} in {printable(output)}")

    def print_json_summary(self) -> None:
        findings = self._findings
        print_json(
            {
                "documents": findings.documents,
                "kept": self._kept,
                "duplicates": self._duplicates,
                "unreadable": len(findings.faults),
                "groups": len(findings.groups),
                "threshold": findings.threshold,
                "crowded_documents": findings.crowded_documents,
            }
        )

    def _rows(self) -> Iterator[dict[str, Any]]:
        """Yield a row for each duplicate and each unreadable document, in the order of the input."""
        entries: list[Member | Fault] = list(self._findings.faults)
        keeper_at: dict[int, Member] = {}
        for group in self._findings.groups:
            for member in group.duplicates:
                entries.append(member)
                keeper_at[member.position] = group.keeper
        entries.sort(key=lambda entry: entry.position)

        for entry in entries:
            if isinstance(entry, Fault):
                yield {"status": "unreadable", **self._fields(entry), "code": entry.code, "detail": entry.detail}
            else:
                yield self._duplicate_row(entry, keeper_at[entry.position])

    def _duplicate_row(self, duplicate: Member, keeper: Member) -> dict[str, Any]:
        return {
            "status": "duplicate",
            **self._fields(duplicate),
            **self._fields(keeper, prefix="kept_"),
            "similarity": duplicate.similarity,
        }

    def _fields(self, entry: Member | Fault, prefix: str = "") -> dict[str, Any]:
        """Return the fields that identify a document for a program."""
        location = self._locate(entry.position)
        document_id = entry.id
        if document_id is None and location.line is None and isinstance(entry, Member):
            document_id = str(location)  # An unreadable file in a group goes by its path, as the others do.
        return {**location.fields(prefix), f"{prefix}id": document_id}

    def _name(self, entry: Member | Fault) -> str:
        return self._locate(entry.position).with_id(entry.id)


def _csv_cell(value: object) -> object:
    """Round a similarity, and put an apostrophe before whatever a spreadsheet would take for a formula."""
    if isinstance(value, str):
        return _START_OF_FORMULA.sub(r"\1'", value)
    if isinstance(value, float):
        return round(value, _CSV_DECIMALS)
    return value
