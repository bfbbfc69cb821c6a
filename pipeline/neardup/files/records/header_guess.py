"""Find the header of a table when no column's name is known, by the shape of the rows."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from statistics import median_high
from typing import NamedTuple

_SAMPLED_ROWS = 200
_LONGEST_NAME = 100
_MOST_WORDS_IN_NAME = 5
_NUMBER_OR_DATE = re.compile(r"[\d\s.,:/+%-]+")
_SHARE_OF_REGULAR_ROWS = 0.9
_SHARE_OF_FITTING_ROWS = 0.6


class Row(NamedTuple):
    """A row that is not empty, and the lines that it takes."""

    cells: Sequence[str]
    first_line: int
    last_line: int

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    @property
    def width(self) -> int:
        """The number of cells up to the last filled one."""
        return max((place for place, cell in enumerate(self.cells, 1) if cell.strip()), default=0)


class Guess(NamedTuple):
    """The header that a text has if it is split at one delimiter, and how well the rows below agree with it."""

    delimiter: str
    header: Row
    rows: int
    fitting_share: float
    """The share of rows that have several cells, and none beyond the header."""
    regular_share: float
    """The share of rows that have just as many cells as the header."""

    @property
    def is_evident(self) -> bool:
        """Whether the text is a table even if nothing else says so. Two lines of prose may well have a comma each."""
        names = self.header.cells
        are_short = sum(len(name.split()) <= _MOST_WORDS_IN_NAME for name in names) >= 0.75 * len(names)
        is_tight = self.delimiter in "\t|" or not any(name.startswith(" ") for name in names)
        is_markdown = self.delimiter == "|" and not names[0].strip()
        is_regular = self.rows >= 2 and self.regular_share >= _SHARE_OF_REGULAR_ROWS
        has_names = are_short and is_tight and self.header.filled >= 2 and _could_be_names(self.header)
        return is_regular and has_names and not is_markdown


def guess_layout(head: str, delimiters: str, skipped_lines: int, last_line: int) -> Guess | None:
    """Return the best guess at a header that starts by `last_line`, or None if the text has only one column."""
    guesses = [guess for each in delimiters if (guess := _guess(head, each, skipped_lines, last_line))]
    return max(guesses, key=_merit, default=None)


def header_place(rows: Sequence[Row]) -> int:
    """Return the place of the first row that is no title or note above the table."""
    for place, row in enumerate(rows[:-1]):
        if not _is_preamble(row, rows[place + 1 :]):
            return place
    return len(rows) - 1


def _merit(guess: Guess) -> tuple[float, bool, float, int, int]:
    """Prefer a header that the rows fit, then one with names, then regular rows, an earlier header, and a wider one."""
    header = guess.header
    fitting, regular = round(guess.fitting_share, 1), round(guess.regular_share, 1)
    return fitting, _could_be_names(header), regular, -header.first_line, header.width


def _guess(head: str, delimiter: str, skipped_lines: int, last_line: int) -> Guess | None:
    rows = _rows(head, delimiter, skipped_lines)
    if not rows:
        return None
    place = header_place(rows)
    header, below = rows[place], rows[place + 1 :]
    if header.width < 2 or header.first_line > last_line:
        return None
    if place and any(cell.count('"') % 2 for cell in header.cells):
        return None  # The delimiter has cut a quoted cell in two.
    fitting = [row for row in below if len(row.cells) >= 2 and row.width <= header.width]
    # Some programs end each row with a delimiter.
    regular = [row for row in fitting if header.width <= len(row.cells) <= len(header.cells) + 1]
    count = max(1, len(below))
    guess = Guess(delimiter, header, len(below), len(fitting) / count, len(regular) / count)
    # In a table of one column, some texts hold the delimiter. That makes no title of the line above them.
    is_convincing = guess.fitting_share >= _SHARE_OF_FITTING_ROWS and _has_short_names(header)
    return guess if place == 0 or is_convincing else _guess_first_row(rows[0], delimiter)


def _guess_first_row(row: Row, delimiter: str) -> Guess | None:
    return Guess(delimiter, row, rows=0, fitting_share=0, regular_share=0) if row.width >= 2 else None


def _rows(head: str, delimiter: str, skipped_lines: int) -> list[Row]:
    reader = csv.reader(islice(io.StringIO(head, newline=""), skipped_lines, None), delimiter=delimiter)
    rows = []
    last_line = skipped_lines
    with suppress(csv.Error):
        for cells in islice(reader, _SAMPLED_ROWS):
            row = Row(cells, last_line + 1, skipped_lines + reader.line_num)
            last_line = row.last_line
            if row.filled:
                rows.append(row)
    return rows


def _is_preamble(row: Row, below: Sequence[Row]) -> bool:
    filled = row.filled
    if 2 * filled < median_high(each.filled for each in below):
        return True
    if len(row.cells) == 1 and median_high(len(each.cells) for each in below) > 1:
        return True
    next_row = below[0]
    stands_apart = next_row.first_line > row.last_line + 1
    if row.width >= median_high(each.width for each in below):
        return stands_apart and _could_be_names(next_row) and not _could_be_names(row)
    # It is narrower than the table, but so is a header whose last column has no name.
    return filled == 1 or stands_apart or next_row.width > row.width + 1 or _could_be_names(next_row)


def _could_be_names(row: Row) -> bool:
    """Return whether a row's cells are mostly such as name a column. A few may be numbers, or long questions."""
    cells = [cell.strip() for cell in row.cells if cell.strip()]
    unlikely = sum(len(cell) > _LONGEST_NAME or bool(_NUMBER_OR_DATE.fullmatch(cell)) for cell in cells)
    return 5 * unlikely < len(cells)


def _has_short_names(row: Row) -> bool:
    return median_high(len(cell.split()) for cell in row.cells) < _MOST_WORDS_IN_NAME
