"""The rows of a CSV or TSV file, each with its place, in bounded memory and past faulty quotes."""

import csv
import io
from collections import deque
from collections.abc import Iterator
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.records.header import UNDIVIDED, Header
from neardup.files.records.record import FileRecord, too_large


class _Overflow(Exception):
    """The row being read has passed the limit."""


class Rows:
    def __init__(self, stream: BinaryIO, header: Header, limit: int) -> None:
        self._text = io.TextIOWrapper(stream, "utf-8", newline="")
        self._header = header
        self._limit = limit
        self._line = header.last + 1
        self._offset = sum(len(self._text.readline().encode()) for _ in range(header.last))
        self._taken: list[str] = []
        self._size = 0
        self._returned: deque[str] = deque()

    def __iter__(self) -> Iterator[tuple[FileRecord, list[str]]]:
        """Each row's record, still without a document, and its cells."""
        # The limit is one for the whole process, so it is only ever raised.
        csv.field_size_limit(max(csv.field_size_limit(), self._limit + 2))
        lines = iter(self._take_line, None)
        reader = csv.reader(lines, delimiter=self._header.delimiter, skipinitialspace=self._header.padded, strict=True)
        while True:
            # Lines are read at most twice, which keeps a file full of stray quotes linear.
            may_return = not self._returned
            error, cells = None, []
            try:
                cells = next(reader)
                if len(self._taken) > 1 and may_return and self._is_unquoted_tsv():
                    cells = self._first_line_alone()
            except _Overflow:
                yield self._skip_row(), []
                continue
            except (csv.Error, EOFError):
                if not self._taken:
                    return
                if may_return:
                    cells = self._first_line_alone()
                if len(self._taken) > 1 or self._header.delimiter not in ("\t", UNDIVIDED):
                    error = self._faulty_quote()
                else:
                    cells = self._first_line_alone()
            raw = "".join(self._taken).encode()
            yield self._record(error, raw, len(self._taken), len(raw)), cells

    def _next_piece(self) -> str:
        """The next line, or as much of it as shows that it is too long."""
        return self._returned.popleft() if self._returned else self._text.readline(self._limit + 2)

    def _take_line(self) -> str:
        line = self._next_piece()
        if not line:
            raise EOFError
        self._taken.append(line)
        self._size += len(line) if line.isascii() else len(line.encode())
        if self._size > self._limit and self._size - len(line) + len(line.rstrip("\r\n")) > self._limit:
            raise _Overflow
        return line

    def _is_unquoted_tsv(self) -> bool:
        """Whether a quoted cell has swallowed lines that are each a whole row, as stray quotes in TSV make it do."""
        tabs = len(self._header.names) - 1
        return self._header.delimiter == "\t" and tabs > 0 and all(line.count("\t") == tabs for line in self._taken)

    def _first_line_alone(self) -> list[str]:
        self._returned.extendleft(reversed(self._taken[1:]))
        del self._taken[1:]
        return self._taken[0].rstrip("\r\n").split(self._header.delimiter)

    def _faulty_quote(self) -> InputError:
        extent = f" The {len(self._taken)} lines from here were not read." if len(self._taken) > 1 else ""
        return InputError(
            "invalid_row",
            f"A quoted cell is not closed, or has text after its closing quote.{extent} "
            "Put the whole cell in quotes and double the quotes inside it.",
        )

    def _skip_row(self) -> FileRecord:
        """Reads on to the first line end outside quotes."""
        piece, size, lines = self._taken[-1], self._size, len(self._taken) - 1
        quotes = sum(line.count('"') for line in self._taken)
        # Quotes count only if a cell starts with one; elsewhere they are ordinary characters.
        quoted = lines > 0 or piece.startswith('"') or f'{self._header.delimiter}"' in piece
        while piece:
            # The limit may have cut a line end in two.
            if piece.endswith("\r") and (following := self._next_piece()):
                if following == "\n":
                    size += 1
                else:
                    self._returned.appendleft(following)
            if piece.endswith(("\n", "\r")):
                lines += 1
                if not (quoted and quotes % 2):
                    break
            piece = self._next_piece()
            size += len(piece.encode())
            quotes += piece.count('"')
        error = too_large(self._limit)
        if lines > 1:
            error = InputError(error.code, f"{error.detail} It spans {lines:,} lines: check for an unclosed quote.")
        return self._record(error, b"", lines, size)

    def _record(self, error: InputError | None, raw: bytes, lines: int, size: int) -> FileRecord:
        record = FileRecord(self._line, None, error, raw, self._offset, self._offset + size)
        self._line += lines
        self._offset += size
        self._taken, self._size = [], 0
        return record
