"""Split a CSV or TSV file into rows, each with its place, in bounded memory and past faulty quotes.

The `csv` module parses, and is fed one line at a time, so that the lines of each row are known. A stray quote makes it
swallow the lines that follow. Those are then put back and read again, as rows of their own.
"""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.records.csv_header import NO_DELIMITER, Header
from neardup.files.records.record import FileRecord, too_large

# Each cell and each line of a row becomes an object, however short it is.
MAX_CELLS = 250_000
MAX_LINES = 2_000_000
ROW_START = re.compile(r'[^\t"]+\t')


class _RowTooLongError(Exception):
    """The row being read has passed a limit."""

    def __init__(self, error: InputError) -> None:
        super().__init__()
        self.error = error


class Rows:
    """The rows below the header of a UTF-8 stream. They can be iterated once."""

    def __init__(self, stream: BinaryIO, header: Header, max_bytes: int) -> None:
        self._text = io.TextIOWrapper(stream, "utf-8", newline="")
        self._header = header
        self._max_bytes = max_bytes
        # The line end does not count towards the limit.
        self._max_piece_length = max_bytes + len("\r\n")
        self._put_back: deque[str] = deque()
        delimiter = re.escape(header.delimiter)
        padding = " *+" if header.is_padded else ""
        self._cell = re.compile(rf'(?:{padding}"(?:[^"]++|"")*+"?+)?+[^{delimiter}]*+(?:{delimiter}|\Z)')

        # The current row: where it starts, and the lines and bytes that it has taken so far.
        self._line_number = header.last_line + 1
        self._offset = 0
        self._row_lines: list[str] = []
        self._row_bytes = 0
        self._row_cells = 0
        for _ in range(header.last_line):
            self._offset += len(self._text.readline().encode())

    def __iter__(self) -> Iterator[tuple[FileRecord, list[str]]]:
        """Yield each row's record, still without a document, and its cells. A row with an error has no cells."""
        # The module has one limit for the whole process, so it is only ever raised.
        csv.field_size_limit(max(csv.field_size_limit(), self._max_piece_length))
        reader = csv.reader(
            iter(self._take_line, None),
            delimiter=self._header.delimiter,
            skipinitialspace=self._header.is_padded,
            strict=True,
        )
        while True:
            # Lines are read at most twice, which keeps a file full of stray quotes linear.
            may_put_back = not self._put_back
            try:
                cells = next(reader)
            except _RowTooLongError as too_long:
                yield self._skip_long_row(too_long.error), []
            except (csv.Error, EOFError):
                if not self._row_lines:
                    return
                yield self._row_with_faulty_quote(may_put_back)
            else:
                if len(self._row_lines) > 1 and may_put_back and self._swallowed_whole_rows(cells):
                    self._put_back_later_lines()
                    cells = self._cells_ignoring_quotes()
                yield self._finish_row(None), cells

    def _next_piece(self) -> str:
        """Return the next line, or as much of it as shows that it is too long."""
        if self._put_back:
            return self._put_back.popleft()
        return self._text.readline(self._max_piece_length)

    def _take_line(self) -> str:
        """Add the next line to the current row, and return it for the parser."""
        line = self._next_piece()
        if not line:
            # Unlike StopIteration, this leaves the parser's input open for lines that are put back.
            raise EOFError
        self._row_lines.append(line)
        self._row_bytes += len(line) if line.isascii() else len(line.encode())
        if self._row_bytes > self._max_bytes:
            line_end_bytes = len(line) - len(line.rstrip("\r\n"))
            if self._row_bytes - line_end_bytes > self._max_bytes:
                raise _RowTooLongError(too_large(self._max_bytes))
        if self._row_bytes > MAX_CELLS:
            self._count_parts(line)
        return line

    def _count_parts(self, line: str) -> None:
        """Refuse a long row that has too many cells or lines, before the parser makes them."""
        if len(self._row_lines) > MAX_LINES:
            raise _RowTooLongError(InputError("too_large", f"The row has more than {MAX_LINES:,} lines."))
        if self._header.delimiter not in line:
            return
        # A row goes on to another line only inside quotes.
        cells = self._cell.finditer(line if len(self._row_lines) == 1 else f'"{line}')
        self._row_cells += sum(cell.end() < cell.endpos for cell in islice(cells, MAX_CELLS + 1))
        if self._row_cells >= MAX_CELLS:
            raise _RowTooLongError(InputError("too_large", f"The row has more than {MAX_CELLS:,} cells."))

    def _swallowed_whole_rows(self, cells: list[str]) -> bool:
        """Return whether each line of the row is a whole row of TSV, which means that its quotes are stray ones."""
        tabs = len(self._header.names) - 1
        if self._header.delimiter != "\t" or tabs == 0:
            return False
        if all(line.count("\t") == tabs for line in self._row_lines):
            return True
        # Rows may lack their trailing empty cells. A quoted cell's last line would have its quote before any tab.
        return len(cells) <= tabs and all(ROW_START.match(line) for line in self._row_lines)

    def _put_back_later_lines(self) -> None:
        self._put_back.extendleft(reversed(self._row_lines[1:]))
        del self._row_lines[1:]

    def _cells_ignoring_quotes(self) -> list[str]:
        (line,) = self._row_lines
        return line.rstrip("\r\n").split(self._header.delimiter)

    def _row_with_faulty_quote(self, may_put_back: bool) -> tuple[FileRecord, list[str]]:
        """Finish a row that the parser refused. In TSV and in a table of one column, its quotes are taken as text."""
        if may_put_back:
            self._put_back_later_lines()
        line_count = len(self._row_lines)
        if line_count == 1 and self._header.delimiter in ("\t", NO_DELIMITER):
            cells = self._cells_ignoring_quotes()
            return self._finish_row(None), cells
        extent = f" The {line_count} lines from here were not read." if line_count > 1 else ""
        error = InputError(
            "invalid_row",
            f"A quoted cell is not closed, or has text after its closing quote.{extent} "
            "Put the whole cell in quotes and double the quotes inside it.",
        )
        return self._finish_row(error), []

    def _skip_long_row(self, error: InputError) -> FileRecord:
        """Read on to the first line end outside quotes, without holding the row, and return its record."""
        piece = self._row_lines[-1]
        size = self._row_bytes
        line_count = len(self._row_lines) - 1
        quote_count = sum(line.count('"') for line in self._row_lines)
        # Quotes count only if a cell starts with one; elsewhere they are ordinary characters.
        has_quoted_cell = line_count > 0 or piece.startswith('"') or f'{self._header.delimiter}"' in piece
        while piece:
            if piece.endswith("\r"):
                size += self._skip_line_feed()
            if piece.endswith(("\n", "\r")):
                line_count += 1
                is_inside_quotes = has_quoted_cell and quote_count % 2 == 1
                if not is_inside_quotes:
                    break
            piece = self._next_piece()
            size += len(piece.encode())
            quote_count += piece.count('"')

        if line_count > 1:
            detail = f"{error.detail} It spans {line_count:,} lines: check for an unclosed quote."
            error = InputError(error.code, detail)
        return self._advance(error, b"", line_count, size)

    def _skip_line_feed(self) -> int:
        """Skip the second half of a CRLF that the limit has cut in two. Return the number of bytes skipped."""
        following = self._next_piece()
        if following == "\n":
            return 1
        if following:
            self._put_back.appendleft(following)
        return 0

    def _finish_row(self, error: InputError | None) -> FileRecord:
        raw = "".join(self._row_lines).encode()
        return self._advance(error, raw, len(self._row_lines), len(raw))

    def _advance(self, error: InputError | None, raw: bytes, line_count: int, size: int) -> FileRecord:
        """Return the record of the current row, and start the next row after it."""
        record = FileRecord(self._line_number, None, error, raw, self._offset, self._offset + size)
        self._line_number += line_count
        self._offset += size
        self._row_lines = []
        self._row_bytes = 0
        self._row_cells = 0
        return record
