"""Read CSV and TSV. The reader of CSV finds the delimiter, which may be a tab; that of TSV expects tabs."""

import re
from collections.abc import Iterable, Iterator

from neardup.errors import InputError
from neardup.files.encoding.decoding import refuse_binary
from neardup.files.records.columns import Columns, folded
from neardup.files.records.csv_header import Header, find_header
from neardup.files.records.csv_rows import Rows
from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.record import FileRecord, FileRecords
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import Source

DELIMITERS = ",;\t|"
DOS_END_OF_FILE = "\x1a"
# A cell such as "17", "doc-17" or "2024-02-29".
KEY = re.compile(r"[^\s\d]*+\d\S*+")
# A delimiter, and a quoted cell that lasts to the end.
OPEN_QUOTE = re.compile(rb'([,;\t|]) *+"(?:[^"]|"")*+\Z')

Row = tuple[FileRecord, list[str]]


def _read_csv(source: Source, options: ReadOptions) -> FileRecords:
    return _read(source, options, DELIMITERS)


def _read_tsv(source: Source, options: ReadOptions) -> FileRecords:
    return _read(source, options, delimiters="\t")


def _read(source: Source, options: ReadOptions, delimiters: str) -> FileRecords:
    refuse_binary(source.head())
    source = source.verified()
    header = find_header(source.head().decode(errors="ignore"), options.fields, delimiters)
    rows = Rows(source.open(), header, options.max_record_bytes)
    columns = Columns(header.names, options.fields, options.check_json)
    is_guessed = options.fields.wanted.everything and not options.fields.texts
    is_tsv = delimiters == "\t" or header.delimiter == "\t"
    return FileRecords(TSV.name if is_tsv else CSV.name, source, _records(rows, header, columns, is_guessed))


def _records(rows: Rows, header: Header, columns: Columns, checks_extent: bool) -> Iterator[FileRecord]:
    width = len(header.names)
    folded_names = [folded(name) for name in header.names]
    for record, cells in _refusing_broken_rows(rows, width, columns):
        if record.error is not None:
            yield record
            continue
        if _is_blank(cells) or _repeats_header(cells, folded_names):
            continue
        # Many programs leave out a row's trailing empty cells. One that ends before its text has been cut short.
        if len(cells) <= columns.content_places[0] or any(map(str.strip, cells[width:])):
            record.error = _wrong_width(header, cells)
        else:
            try:
                if checks_extent:
                    _check_extent(record.raw, header.delimiter)
                record.document = columns.document(cells + [""] * (width - len(cells)))
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


def _check_extent(raw: bytes, delimiter: str) -> None:
    """Refuse a row that would go on in the next line if the guess at the delimiter were wrong.

    An import, which knows the names of columns, may have found another. To drop the row would then cut a record in two.
    """
    if raw.count(b'"') % 2 and any(found[1] != delimiter.encode() for found in OPEN_QUOTE.finditer(raw)):
        raise InputError(
            "invalid_row",
            "The row has a quote that is not closed, so the delimiter may be another. Name a column with `text_field`.",
        )


def _refusing_broken_rows(rows: Iterable[Row], width: int, columns: Columns) -> Iterator[Row]:
    """Pass the rows on, with an error on each part of a row that an unquoted line break in its text has split.

    The parts look like rows without their trailing cells. But the first starts with a key and ends in its text, and the
    others start with words and have no more cells than are missing.
    """
    first_part: Row | None = None  # held back until the next row shows what it is
    missing = 0
    for row in rows:
        record, cells = row
        if missing:
            if record.error is None and _is_blank(cells):
                continue
            if 0 < len(cells) <= missing + 1 and " " in cells[0].strip():
                if first_part:
                    first_part[0].error = _broken_row()
                    yield first_part
                record.error = _broken_row()
                yield row
                first_part, missing = None, missing - (len(cells) - 1)
                continue
            if first_part:
                yield first_part
            first_part, missing = None, 0
        if 1 < len(cells) < width and len(cells) - 1 in columns.prose_places and KEY.fullmatch(cells[0].strip()):
            first_part, missing = row, width - len(cells)
        else:
            yield row
    if first_part:
        yield first_part


def _broken_row() -> InputError:
    return InputError(
        "invalid_row", "The line seems to be part of a row whose text has a line break. Put quotes around that text."
    )


def _is_blank(cells: list[str]) -> bool:
    return not any(cell.strip().strip(DOS_END_OF_FILE) for cell in cells)


def _repeats_header(cells: list[str], folded_names: list[str]) -> bool:
    """Return whether a row is the header again, as in tables that were joined end to end.

    In a table of one column, such a row may just as well be a value.
    """
    if len(folded_names) == 1 or folded(cells[0]) != folded_names[0]:
        return False
    return [folded(cell) for cell in cells[: len(folded_names)]] == folded_names


def _wrong_width(header: Header, cells: list[str]) -> InputError:
    return InputError(
        "invalid_row",
        f"The header has {len(header.names)} columns but the row has {len(cells)}. Give it a cell for each column, "
        f"and put quotes around cells that hold {header.delimiter!r} or a line break.",
    )


CSV: TextFormat = TextFormat(
    name="csv",
    suffixes=(".csv",),
    media_types=("text/csv",),
    read=_read_csv,
    write_kept=cut_dropped_records,
)
TSV: TextFormat = TextFormat(
    name="tsv",
    suffixes=(".tsv",),
    media_types=("text/tab-separated-values",),
    read=_read_tsv,
    write_kept=cut_dropped_records,
)
