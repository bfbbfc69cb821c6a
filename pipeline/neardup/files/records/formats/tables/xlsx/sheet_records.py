"""Turn the rows of all sheets that have the wanted columns into records."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records.columns import Columns, folded
from neardup.files.records.csv_header import NO_DELIMITER, SEARCHED_LINES, Header, choose_sheet_header
from neardup.files.records.fields import add_metadata, listed
from neardup.files.records.formats.tables.xlsx.package import Package
from neardup.files.records.formats.tables.xlsx.workbook import Row, Sheet, Workbook
from neardup.files.records.record import Document, FileRecord
from neardup.files.records.record_format import ReadOptions
from neardup.files.warning import FileWarning

MAX_NAME_CHARACTERS = 1000


class _Table(NamedTuple):
    sheet: Sheet
    header: Header
    columns: Columns


class SheetRecords(Iterator[FileRecord]):
    """The records of a workbook. `current_part` is the sheet that the latest one came from."""

    def __init__(self, package: Package, options: ReadOptions) -> None:
        self.package = package
        self.current_part = ""
        self._workbook = Workbook(package, options.max_record_bytes)
        self._tables: list[_Table] = []
        self._skipped: dict[str, InputError] = {}
        for sheet in self._workbook.sheets:
            self._find_table(sheet, options)
        if not self._tables:
            raise self._refusal()
        self._records = self._all_records()

    def __next__(self) -> FileRecord:
        return next(self._records)

    def _find_table(self, sheet: Sheet, options: ReadOptions) -> None:
        candidates = [_as_header(row) for row in islice(self._workbook.rows(sheet), SEARCHED_LINES)]
        if not candidates:
            return
        try:
            header = choose_sheet_header(candidates, options.fields)
            self._tables.append(_Table(sheet, header, Columns(header.names, options.fields, options.check_json)))
        except InputError as error:
            self._skipped[sheet.name] = error.with_traceback(None)

    def _refusal(self) -> InputError:
        if not self._skipped:
            return InputError(
                "missing_field", "The workbook is empty. Start a sheet with a row that names the columns."
            )
        name, error = next(iter(self._skipped.items()))
        if len(self._workbook.sheets) == 1:
            return error
        return InputError(
            error.code, f"Cannot read the sheets {listed(self._skipped)}. In {name[:40]!r}: {error.detail}"
        )

    def _all_records(self) -> Iterator[FileRecord]:
        warnings = tuple(
            FileWarning("sheet_skipped", f"The sheet {name[:40]!r} was not read. {error.detail}")
            for name, error in self._skipped.items()
        )
        # Skipped sheets count, so that a record's place does not depend on the columns that were asked for.
        names_sheets = len(self._tables) + len(self._skipped) > 1
        for table in self._tables:
            self.current_part = table.sheet.part
            for record in self._table_records(table):
                record.member = table.sheet.name if names_sheets else None
                record.warnings, warnings = warnings, ()
                yield record
        if warnings:
            # No record has carried them.
            yield FileRecord(0, None, self._refusal(), b"")

    def _table_records(self, table: _Table) -> Iterator[FileRecord]:
        """Yield a record for each row below the header. Damage ends them, with one last record that says so."""
        folded_names = [folded(name) for name in table.header.names]
        number = table.header.last_line
        try:
            for row in self._workbook.rows(table.sheet):
                if row.number <= table.header.last_line or _repeats_header(row, folded_names):
                    continue
                number = row.number
                try:
                    yield FileRecord(number, _document(row, table), None, b"")
                except InputError as error:
                    yield FileRecord(number, None, error.with_traceback(None), b"")
        except InputError as damage:
            last_error = InputError(damage.code, f"{damage.detail} No later row of the sheet was read.")
            yield FileRecord(number + 1, None, last_error, b"")


def _as_header(row: Row) -> Header:
    width = max(row.cells, default=-1) + 1
    names = [str(row.cells.get(place, ""))[:MAX_NAME_CHARACTERS] for place in range(width)]
    return Header(names, NO_DELIMITER, is_padded=False, first_line=row.number, last_line=row.number)


def _repeats_header(row: Row, folded_names: list[str]) -> bool:
    """Return whether a row is the header again. In a table of one column, such a row may just as well be a value."""
    if sum(map(bool, folded_names)) == 1:
        return False
    return all(folded(str(row.cells.get(place, ""))) == name for place, name in enumerate(folded_names))


def _document(row: Row, table: _Table) -> Document:
    if row.error:
        raise row.error
    width = len(table.header.names)
    cells = [row.cells.get(place) for place in range(width)]
    for place in table.columns.content_places:
        if cells[place] is not None and table.columns.is_text(place):
            cells[place] = str(cells[place])
    # Beside another text, a failed lookup is just an empty cell.
    if all(cells[place] is None for place in table.columns.content_places):
        for place in table.columns.content_places:
            if place in row.faults:
                raise InputError("invalid_row", f"The text's cell holds {row.faults[place]}. Put a value in it.")
    document = table.columns.document(cells)
    # Unlike in CSV, a cell beyond the header cannot be a sign that values have shifted.
    unnamed = {f"column_{place + 1}": cell for place, cell in row.cells.items() if place >= width}
    if "values" in document:
        document["values"] = document["values"] | unnamed
    else:
        add_metadata(document, unnamed)
    return document
