"""Find the header row and the delimiter of a CSV or TSV file."""

import csv
import io
import itertools
import re
from contextlib import suppress
from dataclasses import dataclass, replace

from neardup.errors import InputError
from neardup.files.records.columns import folded_set, has_column, has_content_column
from neardup.files.records.fields import Fields
from neardup.files.records.header_guess import Guess, Row, guess_layout, header_place
from neardup.metadata.citation_fields import OTHER_NAMES

# A table of one column has no delimiter. This one stands in, as it is not found in text.
NO_DELIMITER = "\x1f"
SEARCHED_LINES = 50
# Excel takes the delimiter from a first line such as `sep=;`.
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Header:
    """A row read as a header. Lines count from 1. `is_padded` means that spaces follow the delimiters."""

    names: list[str]
    delimiter: str
    is_padded: bool
    first_line: int
    last_line: int


def find_header(head: str, fields: Fields, delimiters: str) -> Header:
    """Return the first row that names the wanted columns, or failing that the row that looks most like a header.

    Each of the first lines is tried with each of `delimiters`, unless the file declares its own.
    """
    lines = list(itertools.islice(io.StringIO(head, newline=""), SEARCHED_LINES))
    declaration = SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    if declaration:
        candidates = _candidates(lines, delimiters=declaration[1], first_index=1)
    else:
        candidates = _candidates(lines, delimiters, first_index=0)
    if fields.wanted.everything and not fields.texts and candidates:
        header = _header_of_any_columns(candidates, fields, _guessed_header(head, delimiters, candidates))
    else:
        header = choose_header(candidates, fields)

    ends_with_delimiter = lines[header.last_line - 1].rstrip("\r\n").endswith(header.delimiter)
    if len(header.names) == 1 and not declaration and not ends_with_delimiter:
        return replace(header, delimiter=NO_DELIMITER, is_padded=False)
    return header


def choose_header(candidates: list[Header], fields: Fields) -> Header:
    """Return the row that is the header, out of a table's first rows."""
    if not candidates:
        raise InputError("missing_field", "The table has no header. Start it with a row that names the columns.")
    header = max(candidates, key=lambda candidate: _rank(candidate, fields))
    if has_content_column(header.names, fields) and _count_wanted_names(header, fields) < 2:
        _refuse_if_it_may_be_data(header, candidates)
    return header


def choose_sheet_header(rows: list[Header], fields: Fields) -> Header:
    """Do as `find_header` does, for the first rows of a sheet."""
    if not fields.wanted.everything or fields.texts:
        return choose_header(rows, fields)
    guessed = rows[header_place([Row(row.names, row.first_line, row.last_line) for row in rows])]
    return _header_of_any_columns(rows, fields, guessed)


def is_evident_table(head: str, delimiters: str) -> bool:
    """Return whether the start of a text is so regular that it is a table, whatever the file is called."""
    guess = _guess(head, delimiters)
    return guess is not None and guess.is_evident


def _guess(head: str, delimiters: str) -> Guess | None:
    if declaration := SEPARATOR_LINE.fullmatch(io.StringIO(head, newline="").readline()):
        return guess_layout(head, declaration[1], skipped_lines=1, last_line=SEARCHED_LINES)
    return guess_layout(head, delimiters, skipped_lines=0, last_line=SEARCHED_LINES)


def _guessed_header(head: str, delimiters: str, candidates: list[Header]) -> Header:
    if guess := _guess(head, delimiters):
        for candidate in candidates:
            if (candidate.delimiter, candidate.first_line) == (guess.delimiter, guess.header.first_line):
                return candidate
    return candidates[0]


def _header_of_any_columns(candidates: list[Header], fields: Fields, guessed: Header) -> Header:
    """Return the header that an import will find, as far as that can be told before it is known what it compares.

    A row that names the fields of a citation, the text or the given id is surer than the guess.
    """
    split_alike = [each for each in candidates if each.delimiter == guessed.delimiter or len(guessed.names) == 1]
    of_citations = max(candidates, key=_count_citation_fields)
    if _count_citation_fields(of_citations) >= 3:
        return of_citations
    with suppress(InputError):
        usual = choose_header(split_alike, fields)
        if has_content_column(usual.names, fields) and (len(usual.names) > 1 or len(guessed.names) == 1):
            return usual
    if fields.id and not has_column(guessed.names, fields.id):
        return next((each for each in split_alike if has_column(each.names, fields.id)), guessed)
    return guessed


def _count_citation_fields(candidate: Header) -> int:
    if len(candidate.names) < 3 or not has_column(candidate.names, "title"):
        return 0
    return sum(has_column(candidate.names, name) for name in OTHER_NAMES)


def _candidates(lines: list[str], delimiters: str, first_index: int) -> list[Header]:
    candidates = []
    for index in range(first_index, len(lines)):
        for delimiter in delimiters:
            candidate = _candidate_at(lines, index, delimiter)
            if candidate:
                candidates.append(candidate)
    return candidates


def _candidate_at(lines: list[str], index: int, delimiter: str) -> Header | None:
    """Read the row that starts at `lines[index]` as a header, without trailing empty cells."""
    try:
        reader = csv.reader(lines[index:], delimiter=delimiter, skipinitialspace=True)
        names = next(reader)
    except (csv.Error, ValueError):
        return None
    while names and not names[-1].strip():
        names.pop()
    if not names:
        return None
    is_padded = f"{delimiter} " in lines[index]
    return Header(names, delimiter, is_padded, first_line=index + 1, last_line=index + reader.line_num)


def _rank(candidate: Header, fields: Fields) -> tuple[bool, int, int, int]:
    """Prefer a row with a content column, then one with more wanted names, then an earlier one, then a wider one."""
    return (
        has_content_column(candidate.names, fields),
        _count_wanted_names(candidate, fields),
        -candidate.first_line,
        len(candidate.names),
    )


def _count_wanted_names(candidate: Header, fields: Fields) -> int:
    id_field = fields.id or "id"
    text_fields = fields.texts or ["text"]
    names = folded_set(candidate.names) & folded_set([id_field, *text_fields])
    return len(names | folded_set(name for name in fields.wanted.names if has_column(candidate.names, name)))


def _refuse_if_it_may_be_data(header: Header, candidates: list[Header]) -> None:
    """Refuse a header that stands below a row of its own width.

    One matching name is weak evidence: in such a place it may be a value in the table's data.
    """
    min_width = max(2, len(header.names))
    for other in candidates:
        is_as_wide = other.delimiter == header.delimiter and len(other.names) >= min_width
        if is_as_wide and other.first_line < header.first_line:
            raise InputError(
                "ambiguous_header",
                f"Line {header.first_line} names the text column, but line {other.first_line} could also be the "
                "header. Remove the lines above the header, or name a column of the first with `text_field`.",
            )
