"""Tell what `neardup dedupe` found: on the terminal, and in the file of `--report`."""

import csv
import io
import re
import sys
from collections.abc import Callable, Collection, Iterator, Set
from typing import Any, BinaryIO

from neardup.batch.dedupe import Fault, Findings, Member
from neardup.explain import differences
from neardup.explain.advice import advise, evidence_in_pairs, evidence_in_texts, one_line
from neardup.explain.pairs import INCLUDABLE, explain_pairs, shown_text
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
    "differences",
    "text",
    "kept_text",
    "fields",
    "link_source",
    "link_member",
    "link_line",
    "link_id",
    "link_similarity",
)
_PAIRS_AT_ONCE = 2000
_MAX_CELL_CHARACTERS = 32_000
"""Excel takes no more in a cell, and breaks the row there."""
_CSV_DECIMALS = 4
# A spreadsheet set to another delimiter starts a cell after a semicolon, tab or line end, whatever the quotes.
_START_OF_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')

_Pair = tuple[Member, Member]
"""A keeper and one of its duplicates."""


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
            writer.writerow([_csv_cell(value) for value in map(_flattened(row).get, _COLUMNS)])
        text.detach()  # The caller closes the file.

    def print_groups(self, include: Collection[str], *, as_json: bool) -> None:
        """Print each keeper with its duplicates and their similarity to it."""
        explanations = self._explanations(self._pairs(), include)
        for group in self._findings.groups:
            keeper_text = self._text(group.keeper) if "text" in include else {}
            duplicates = [(member, next(explanations)) for member in group.duplicates]
            if as_json:
                rows = [{**self._fields(member), **self._scores(member), **more} for member, more in duplicates]
                print_json({"keep": self._fields(group.keeper) | keeper_text, "duplicates": rows})
                continue
            print(f" keep  {printable(self._name(group.keeper))}")
            _print_explanation(keeper_text)
            for member, explanation in duplicates:
                link = member.link
                is_far = link is not None and link.position != group.keeper.position
                through = f", at {link.similarity:.3f} through {self._name(link)}" if link and is_far else ""
                print(f"{member.similarity:.3f}  {printable(self._name(member) + through)}")
                _print_explanation(explanation)
            print()

    def print_advice(self, *, boilerplate_learnt: bool) -> None:
        """Say in one line where the settings are about to mislead, if they are."""
        settings = self._findings.settings
        evidence = evidence_in_texts(settings, self._findings.sample)
        for some in _in_parts([pair for pair in self._pairs() if pair[0].content]):
            evidence += evidence_in_pairs(settings, *_contents(some))
        if advice := advise(settings, evidence, boilerplate_learnt=boilerplate_learnt):
            warn(one_line(advice))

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

        pairs = [(keeper_at[entry.position], entry) for entry in entries if isinstance(entry, Member)]
        explanations = self._explanations(pairs, INCLUDABLE)
        for entry in entries:
            if isinstance(entry, Fault):
                yield {"status": "unreadable", **self._fields(entry), "code": entry.code, "detail": entry.detail}
            else:
                yield self._duplicate_row(entry, keeper_at[entry.position]) | next(explanations)

    def _duplicate_row(self, duplicate: Member, keeper: Member) -> dict[str, Any]:
        return {
            "status": "duplicate",
            **self._fields(duplicate),
            **self._fields(keeper, prefix="kept_"),
            **self._scores(duplicate),
            **self._text(keeper, prefix="kept_"),
        }

    def _pairs(self) -> list[_Pair]:
        return [(group.keeper, member) for group in self._findings.groups for member in group.duplicates]

    def _explanations(self, pairs: list[_Pair], include: Collection[str]) -> Iterator[dict[str, Any]]:
        """Yield what explains each pair. Files that are the same byte for byte, and have no text, need nothing."""
        for some in _in_parts(pairs):
            with_content = [pair for pair in some if pair[0].content]
            explained = iter(explain_pairs(self._findings.measure, *_contents(with_content), include))
            for keeper, _ in some:
                yield next(explained) if keeper.content else {}

    def _scores(self, duplicate: Member) -> dict[str, Any]:
        scores: dict[str, Any] = {"similarity": duplicate.similarity}
        if duplicate.link:
            scores["link"] = {**self._fields(duplicate.link), "similarity": duplicate.link.similarity}
        return scores

    def _text(self, member: Member, prefix: str = "") -> dict[str, str]:
        return {f"{prefix}text": shown_text(self._findings.measure, member.content)} if member.content else {}

    def _fields(self, entry: Member | Fault, prefix: str = "") -> dict[str, Any]:
        """Return the fields that identify a document for a program."""
        location = self._locate(entry.position)
        document_id = entry.id
        if document_id is None and location.line is None and isinstance(entry, Member):
            document_id = str(location)  # An unreadable file in a group goes by its path, as the others do.
        return {**location.fields(prefix), f"{prefix}id": document_id}

    def _name(self, entry: Member | Fault) -> str:
        return self._locate(entry.position).with_id(entry.id)


def _in_parts(pairs: list[_Pair]) -> Iterator[list[_Pair]]:
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        yield pairs[start : start + _PAIRS_AT_ONCE]


def _contents(pairs: list[_Pair]) -> tuple[list[bytes], list[bytes]]:
    return [keeper.content for keeper, _ in pairs], [duplicate.content for _, duplicate in pairs]


def _flattened(row: dict[str, Any]) -> dict[str, Any]:
    """Spell the nested values of a row so that each fits one cell."""
    flat = row | {f"link_{name}": value for name, value in row.get("link", {}).items()}
    if "differences" in row:
        flat["differences"] = differences.one_line(row["differences"], ("the keeper", "the duplicate"))
    if "fields" in row:
        flat["fields"] = ", ".join(f"{name} {score:.2f}" for name, score in row["fields"].items())
    return flat


def _print_explanation(explanation: dict[str, Any]) -> None:
    flat = _flattened(explanation)
    for name in ("fields", "differences", "text"):
        if flat.get(name):
            print(f"       {printable(flat[name])}")


def _csv_cell(value: object) -> object:
    """Round a similarity, and put an apostrophe before whatever a spreadsheet would take for a formula."""
    if isinstance(value, str):
        cell = _START_OF_FORMULA.sub(r"\1'", value)
        return cell if len(cell) <= _MAX_CELL_CHARACTERS else cell[:_MAX_CELL_CHARACTERS] + "…"
    if isinstance(value, float):
        return round(value, _CSV_DECIMALS)
    return value
