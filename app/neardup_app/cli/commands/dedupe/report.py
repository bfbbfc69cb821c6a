"""Write the file of `--report`: a row for each duplicate and each unreadable document, in the order of the input."""

import heapq
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from neardup.batch.describing import Duplicate
from neardup.batch.findings import Fault, Findings
from neardup.explain import differences
from neardup_app.cli.commands.dedupe.naming import Names
from neardup_app.cli.display import json_line
from neardup_app.spreadsheets import rounded_similarity, spreadsheet_writer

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
_CONTAINED_COLUMNS = ("container", "start", "end", "share")


def write_json_lines(findings: Findings, names: Names, file: BinaryIO) -> None:
    file.writelines(map(json_line, _rows(findings, names)))


def write_csv(findings: Findings, names: Names, file: BinaryIO) -> None:
    columns = _COLUMNS + _CONTAINED_COLUMNS if findings.request.contained else _COLUMNS
    with spreadsheet_writer(file) as write_row:
        write_row(columns)
        for row in _rows(findings, names):
            write_row(map(_rounded, map(flattened(row).get, columns)))


def flattened(row: dict[str, Any]) -> dict[str, Any]:
    """Spell the nested values of a row so that each fits one cell."""
    flat: dict[str, Any] = row | {f"link_{name}": value for name, value in row.get("link", {}).items()}
    flat |= row.get("contained", {})
    if "differences" in row:
        flat["differences"] = differences.one_line(row["differences"], ("the keeper", "the duplicate"))
    if "fields" in row:
        flat["fields"] = ", ".join(f"{name} {score:.2f}" for name, score in row["fields"].items())
    return flat


def _rows(findings: Findings, names: Names) -> Iterator[dict[str, Any]]:
    entries: Iterable[Fault | Duplicate] = heapq.merge(
        findings.faults(), findings.duplicates_in_order(), key=lambda each: each.document.position
    )
    for entry in entries:
        if isinstance(entry, Fault):
            fields = names.fields(entry.document, is_grouped=False)
            yield {"status": "unreadable", **fields, "code": entry.code, "detail": entry.detail}
            continue
        row = {
            "status": "in_reference" if names.is_reference(entry.keeper) else "duplicate",
            **names.fields(entry.document),
            **names.fields(entry.keeper, prefix="kept_"),
            **names.reasons(entry),
        }
        yield row if entry.keeper_text is None else row | {"kept_text": entry.keeper_text}


def _rounded(value: object) -> object:
    return rounded_similarity(value) if isinstance(value, float) else value
