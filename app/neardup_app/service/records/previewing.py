"""Describe a file of records to a caller who has yet to choose how to import it."""

import contextlib
from typing import Any

from neardup.errors import InputError
from neardup.files.records.fields import listed
from neardup.files.records.rows import cell_text, values_of
from neardup.files.warning import FileWarning
from neardup_app.service.records.columns import MAX_COLUMNS, MAX_NAME_CHARACTERS, Census, Column
from neardup_app.service.records.suggesting import Profile, suggest
from neardup_app.service.records.table import Row, Table, place_in_words
from neardup_app.threads import in_reading_lane, mark_bulk

_MAX_CELL_CHARACTERS = 1000
_MAX_SHOWN_CHARACTERS = 4 << 20
_MAX_WARNINGS = 20


async def preview(table: Table, limit: int) -> dict[str, Any]:
    """Read the whole file, and return its columns, its first `limit` rows and a suggestion."""
    mark_bulk()
    with contextlib.closing(table):
        survey = _Survey(table, limit)
        await table.choose_label()
        await table.visit(survey.visit)
    return await in_reading_lane(survey.result)


class _Survey:
    def __init__(self, table: Table, limit: int) -> None:
        self._table = table
        self._limit = limit
        self._census = Census(table.limits)
        self._rows: list[dict[str, Any]] = []
        self._shown_characters = 0
        self._warnings: dict[FileWarning, None] = {}
        self._sheets: dict[str, None] = {}
        self._unreadable = 0
        self._first_fault = ""

    def visit(self, row: Row) -> None:
        record = row.record
        if record.warnings and len(self._warnings) < _MAX_WARNINGS:
            self._warnings |= dict.fromkeys(record.warnings[:_MAX_WARNINGS])
        if record.error:
            self._unreadable += 1
            self._first_fault = self._first_fault or f"{place_in_words(record)}: {record.error.detail}"
            return
        if record.member and self._table.format == "xlsx":
            self._sheets[record.member] = None
        values = values_of(record.document or {})
        self._census.add(values, self._table.format)
        if len(self._rows) < self._limit and self._shown_characters < _MAX_SHOWN_CHARACTERS:
            self._show(row, values)

    def result(self) -> dict[str, Any]:
        census = self._census
        if not census.rows and not self._unreadable:
            raise InputError("holds_no_records", f"The file has the format {self._table.format}, but not one record.")
        census.finish()
        columns = census.columns.values()
        return {
            "format": self._table.format,
            "records": census.rows,
            "columns": [
                {"name": _shown(each.name), "filled": each.filled, "is_unique": each.is_unique} for each in columns
            ],
            "rows": self._rows,
            "suggested": suggest([_profile(each, census.rows) for each in columns], self._table.format),
            "warnings": [{"code": code, "detail": _shown(detail)} for code, detail in self._all_warnings()],
        }

    def _show(self, row: Row, values: dict[str, Any]) -> None:
        texts = {name: cell_text(value) for name, value in values.items() if name in self._census.columns}
        cells = {_shown(name): _shown(text) for name, text in texts.items() if text.strip()}
        self._shown_characters += sum(map(len, [*cells, *cells.values()]))
        member = {"member": _shown(row.record.member)} if row.record.member else {}
        self._rows.append({"line": row.record.line, **member, "id": row.id, "values": cells})

    def _all_warnings(self) -> list[FileWarning]:
        warnings = []
        if self._unreadable:
            count = "One record" if self._unreadable == 1 else f"{self._unreadable:,} records"
            detail = f"{count} cannot be read, and will be neither imported nor removed. See {self._first_fault}"
            warnings.append(FileWarning("unreadable_records", detail))
        if len(self._sheets) > 1:
            detail = f"The sheets {listed(self._sheets)} are shown together. An import reads those with its columns."
            warnings.append(FileWarning("several_sheets", detail))
        if self._census.omits_columns:
            detail = f"Only {MAX_COLUMNS:,} columns are listed, with names of up to {MAX_NAME_CHARACTERS} characters."
            warnings.append(FileWarning("columns_omitted", detail))
        if self._census.unchecked:
            detail = f"The file is too long to check whether these are unique: {listed(self._census.unchecked)}."
            warnings.append(FileWarning("uniqueness_unknown", detail))
        return [*warnings, *self._warnings]


def _profile(column: Column, rows: int) -> Profile:
    is_text = 2 * column.texts > column.sampled
    words = column.words / column.texts if is_text else 0
    return Profile(_shown(column.name), column.filled / rows, column.is_unique, is_text, words)


def _shown(text: str) -> str:
    """Make a text from the file fit for a reply: of bounded length, and without lone surrogates."""
    shortened = text if len(text) <= _MAX_CELL_CHARACTERS else text[:_MAX_CELL_CHARACTERS] + "…"
    return shortened.encode(errors="replace").decode()
