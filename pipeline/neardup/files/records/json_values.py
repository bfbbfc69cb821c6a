"""Cut a stream of JSON into the elements of its array, or into its top-level values, without parsing them.

Only brackets and quotes are followed, so a faulty value harms no other and an overlong one is never held in memory.
"""

import re
from collections.abc import Iterable, Iterator

from neardup.errors import InputError
from neardup.files.records.record import FileRecord, too_large

# Each pattern matches up to the next byte that changes the state of the scan.
# A line end closes a string, which JSON forbids it to span, so that a lost quote does not invert all that follows.
STRING_BODY = rb'(?:[^"\\\n]++|\\.)*+'
IN_STRING = re.compile(STRING_BODY, re.DOTALL)
IN_BRACKETS = re.compile(rb'(?:[^"\[\]{}]++|"' + STRING_BODY + rb'")*+', re.DOTALL)
IN_SCALAR = re.compile(rb'[^",\]{\n]*+')
BETWEEN_VALUES = re.compile(rb"[\s,\x1a]*+")


def split_values(chunks: Iterable[bytes], max_bytes: int) -> Iterator[FileRecord]:
    """Yield a record for each value, with its place and its text or an error, but with no document yet."""
    value: _Value | None = None
    in_array = False
    line = 1
    chunk_offset = 0
    for chunk in chunks:
        position = 0
        while position < len(chunk):
            start = position
            if value is not None:
                position = value.take_from(chunk, start)
                line += chunk.count(b"\n", start, position)
                if value.is_complete:
                    yield value.record()
                    value = None
                continue

            position = _end_of_match(BETWEEN_VALUES, chunk, start)
            line += chunk.count(b"\n", start, position)
            next_byte = chunk[position : position + 1]
            array_bracket = b"]" if in_array else b"["
            if next_byte == array_bracket:
                in_array = not in_array
                position += 1
            elif next_byte:
                value = _Value(next_byte, line, chunk_offset + position, max_bytes)
        chunk_offset += len(chunk)

    if value is not None:
        record = value.record()
        record.error = _not_closed()
        yield record
    elif in_array:
        yield FileRecord(line, None, _not_closed(), b"", start=chunk_offset, end=chunk_offset)


class _Value:
    """One value that is being scanned, possibly across many chunks."""

    def __init__(self, first_byte: bytes, line: int, start: int, max_bytes: int) -> None:
        self.is_complete = False
        self._line = line
        self._start = start
        self._max_bytes = max_bytes
        self._size = 0
        self._pieces: list[bytes] = []
        self._depth = 1 if first_byte in b"[{" else 0
        self._in_string = first_byte == b'"'
        # Holds for the first byte, which has just been accounted for, and after a backslash that ends a chunk.
        self._skip_next_byte = True

    def take_from(self, chunk: bytes, start: int) -> int:
        """Take bytes up to the end of the value or of the chunk, and return the position after them."""
        end = self._scan(chunk, start)
        self._size += end - start
        if self._size <= self._max_bytes:
            self._pieces.append(chunk[start:end])
        return end

    def record(self) -> FileRecord:
        end = self._start + self._size
        if self._size > self._max_bytes:
            return FileRecord(self._line, None, too_large(self._max_bytes), b"", self._start, end)
        return FileRecord(self._line, None, None, b"".join(self._pieces), self._start, end)

    def _scan(self, chunk: bytes, position: int) -> int:
        if self._skip_next_byte:
            self._skip_next_byte = False
            position += 1
        while True:
            if self._in_string:
                pattern = IN_STRING
            elif self._depth:
                pattern = IN_BRACKETS
            else:
                pattern = IN_SCALAR
            position = _end_of_match(pattern, chunk, position)
            if position == len(chunk):
                return position

            byte = chunk[position : position + 1]
            if byte == b"\\":
                self._skip_next_byte = True
            elif self._in_string or byte == b'"':
                self._in_string = not self._in_string
            elif self._depth == 0:
                # A scalar ends before the byte that follows it.
                self.is_complete = True
                return position
            elif byte in b"[{":
                self._depth += 1
            else:
                self._depth -= 1
                if self._depth == 0:
                    self.is_complete = True
                    return position + 1
            position += 1


def _end_of_match(pattern: re.Pattern[bytes], chunk: bytes, position: int) -> int:
    found = pattern.match(chunk, position)
    return found.end() if found else position


def _not_closed() -> InputError:
    return InputError(
        "invalid_json",
        "The JSON is not closed, and nothing from this line on was read: the file is cut short, or a bracket "
        "or quote is missing. Correct it.",
    )
