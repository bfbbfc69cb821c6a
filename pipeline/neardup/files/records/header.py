"""The header row and the delimiter of a CSV or TSV file."""

import csv
import io
import itertools
import re
from dataclasses import dataclass

from neardup.errors import InputError
from neardup.files.records.columns import folded, has_content
from neardup.files.records.fields import Fields

DELIMITERS = ",;\t|"
# A table of one column has no delimiter. This one stands in, as it is not found in text.
UNDIVIDED = "\x1f"
SEARCHED_LINES = 50
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Header:
    """The header takes the lines `first` to `last`, counted from 1. `padded` means that spaces follow delimiters."""

    names: list[str]
    delimiter: str
    padded: bool
    first: int
    last: int


def find_header(head: str, fields: Fields, delimiters: str) -> Header:
    """The first row that names the wanted columns, or failing that the row that looks most like a header."""
    lines = list(itertools.islice(io.StringIO(head, newline=""), SEARCHED_LINES))
    declared = SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    rows = [
        row
        for index in range(bool(declared), len(lines))
        for delimiter in (declared[1] if declared else delimiters)
        if (row := _row_at(lines, index, delimiter))
    ]
    if not rows:
        raise InputError("missing_field", "The table has no header. Start it with a row that names the columns.")
    wanted = {*map(folded, [fields.id or "id", *(fields.texts or ["text"])])}

    def matches(row: Header) -> int:
        return len(wanted.intersection(map(folded, row.names)))

    header = max(rows, key=lambda row: (has_content(row.names, fields), matches(row), -row.first, len(row.names)))
    if has_content(header.names, fields) and matches(header) < 2:
        _check_title(header, rows)
    if len(header.names) == 1 and not declared and not lines[header.last - 1].rstrip("\r\n").endswith(header.delimiter):
        return Header(header.names, UNDIVIDED, False, header.first, header.last)
    return header


def _row_at(lines: list[str], index: int, delimiter: str) -> Header | None:
    try:
        reader = csv.reader(lines[index:], delimiter=delimiter, skipinitialspace=True)
        names = next(reader)
    except (csv.Error, ValueError):
        return None
    while names and not names[-1].strip():
        names.pop()
    padded = f"{delimiter} " in lines[index]
    return Header(names, delimiter, padded, index + 1, index + reader.line_num) if names else None


def _check_title(header: Header, rows: list[Header]) -> None:
    """One matching name is weak evidence: under rows of its own width, it may be a value in a table's data."""
    for row in rows:
        as_wide = row.delimiter == header.delimiter and len(row.names) >= max(2, len(header.names))
        if row.first < header.first and as_wide:
            raise InputError(
                "ambiguous_header",
                f"Line {header.first} names the text column, but line {row.first} could also be the header. "
                "Remove the lines above the header, or name a column of the first with `text_field`.",
            )
