"""Tells what `neardup dedupe` found."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from neardup_app.cli.display import FAULTS_SHOWN, json_line, print_json, printable, warn
from neardup_app.service.dedupe import Fault, Findings, Member

Place = Callable[[int], tuple[str, int | None]]

COLUMNS = ("status", "source", "line", "id", "kept_source", "kept_line", "kept_id", "similarity", "code", "detail")
# A spreadsheet set to another delimiter starts a cell after a semicolon, tab or line end, whatever the quotes.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')


def write_report(file: BinaryIO, findings: Findings, place: Place, *, as_csv: bool) -> None:
    if not as_csv:
        file.writelines(map(json_line, _rows(findings, place)))
        return
    # Without the byte-order mark Excel would read a code page.
    text = io.TextIOWrapper(file, "utf-8-sig", "backslashreplace", newline="")
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    writer.writerows([_cell(row.get(column)) for column in COLUMNS] for row in _rows(findings, place))
    text.detach()


def print_groups(findings: Findings, place: Place, *, as_json: bool) -> None:
    for keeper, duplicates in findings.groups:
        if as_json:
            others = [{**_located(member, place), "similarity": member.similarity} for member in duplicates]
            print_json({"keep": _located(keeper, place), "duplicates": others})
        else:
            print(f" keep  {printable(_named(keeper, place))}")
            print(*(f"{member.similarity:.3f}  {printable(_named(member, place))}" for member in duplicates), sep="\n")
            print()


def warn_of_faults(findings: Findings, place: Place) -> None:
    for fault in findings.faults[:FAULTS_SHOWN]:
        warn(f"{_named(fault, place)}: {fault.detail}")
    if (unshown := len(findings.faults) - FAULTS_SHOWN) > 0:
        warn(f"{unshown:,} more could not be compared; --report lists all.")


def _rows(findings: Findings, place: Place) -> Iterator[dict[str, Any]]:
    """In the order of the input."""
    entries: list[tuple[Member | Fault, Member | None]] = [(fault, None) for fault in findings.faults]
    entries += [(member, keeper) for keeper, duplicates in findings.groups for member in duplicates]
    for entry, keeper in sorted(entries, key=lambda pair: pair[0].position):
        if isinstance(entry, Fault):
            yield {"status": "unreadable", **_located(entry, place), "code": entry.code, "detail": entry.detail}
        elif keeper:
            kept = {f"kept_{name}": value for name, value in _located(keeper, place).items()}
            yield {"status": "duplicate", **_located(entry, place), **kept, "similarity": entry.similarity}


def _located(entry: Member | Fault, place: Place) -> dict[str, Any]:
    source, line = place(entry.position)
    return {"source": source, "line": line, "id": entry.id}


def _named(entry: Member | Fault, place: Place) -> str:
    source, line = place(entry.position)
    if line is None:
        return source
    return f"{source}:{line}" if entry.id is None else f"{source}:{line} ({entry.id})"


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return round(value, 4) if isinstance(value, float) else value
