"""CSV and TSV."""

from collections.abc import Iterator

from neardup.errors import InputError
from neardup.files.records.columns import Columns, folded
from neardup.files.records.fields import Fields
from neardup.files.records.header import DELIMITERS, Header, find_header
from neardup.files.records.record import FileRecord, FileRecords, Format
from neardup.files.records.rows import Rows
from neardup.files.records.source import Source


def read_table(source: Source, format: Format, fields: Fields, limit: int) -> FileRecords:
    source = source.verified()
    header = find_header(source.head().decode(errors="ignore"), fields, "\t" if format == "tsv" else DELIMITERS)
    records = _records(Rows(source.open(), header, limit), header, Columns(header.names, fields))
    return FileRecords("tsv" if header.delimiter == "\t" or format == "tsv" else "csv", source, records)


def _records(rows: Rows, header: Header, columns: Columns) -> Iterator[FileRecord]:
    width = len(header.names)
    names = [folded(name) for name in header.names]
    for record, cells in rows:
        if record.error is None:
            if not any(cell.strip().strip("\x1a") for cell in cells):
                continue
            # Tables that were joined end to end repeat their header.
            if width > 1 and folded(cells[0]) == names[0] and [*map(folded, cells[:width])] == names:
                continue
            if len(cells) < width or any(map(str.strip, cells[width:])):
                record.error = InputError(
                    "invalid_row",
                    f"The header has {width} columns but the row has {len(cells)}. Give it a cell for each column, "
                    f"and put quotes around cells that hold {header.delimiter!r} or a line break.",
                )
            else:
                record.document = columns.document(cells)
        yield record
