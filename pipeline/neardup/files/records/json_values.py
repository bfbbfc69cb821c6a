"""Cut a stream of JSON into the items of an array or object, or into its top-level values, without parsing them.

Only brackets and quotes are followed, so a faulty value harms no other and an overlong one is never held in memory.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records.record import FileRecord, too_large

# Each pattern matches up to the next byte that changes the state of the scan.
# A line end closes a string, which JSON forbids it to span, so that a lost quote does not invert all that follows.
STRING_BODY = rb'(?:[^"\\\n]++|\\.)*+'
IN_STRING = re.compile(STRING_BODY, re.DOTALL)
IN_BRACKETS = re.compile(rb'(?:[^"\[\]{}]++|"' + STRING_BODY + rb'")*+', re.DOTALL)
IN_SCALAR = re.compile(rb'[^",\]{\n]*+')
IN_SCALAR_OF_OBJECT = re.compile(rb'[^",:\]{}\n]*+')
BETWEEN_VALUES = re.compile(rb"[\s,\x1a]*+")
MAX_KEY_BYTES = 1 << 16


class Item(NamedTuple):
    """An element of an array, or a member of an object."""

    key: bytes
    """As JSON, with its quotes. It is empty in an array."""
    start: int
    """The offset of the key, or else of the value."""
    first_byte: bytes
    """That of the value, which tells its type."""
    value: FileRecord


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


class Scanner:
    """Reads one array or object. `chunks` starts at `offset` of the stream, on `line`."""

    def __init__(self, chunks: Iterable[bytes], offset: int = 0, line: int = 1) -> None:
        self.fault: FileRecord | None = None
        """Says why the items ended before the closing bracket."""
        self._chunks = iter(chunks)
        self._chunk = b""
        self._chunk_offset = offset
        self._position = 0
        self._line = line

    def items(self, max_bytes: int) -> Iterator[Item]:
        """Yield the items. A value longer than `max_bytes` has its place and an error, but no text."""
        is_object = self.next_byte() == b"{"
        closing, in_scalar = (b"}", IN_SCALAR_OF_OBJECT) if is_object else (b"]", IN_SCALAR)
        self._position += 1
        while (first_byte := self.next_byte()) != closing:
            start = self._chunk_offset + self._position
            key = b""
            if is_object and first_byte:
                key = self._take_value(first_byte, MAX_KEY_BYTES, in_scalar).raw
                if not key.startswith(b'"') or self.next_byte() != b":":
                    self.fault = FileRecord(self._line, None, _key_expected(), b"", start, start)
                    return
                self._position += 1
                first_byte = self.next_byte()
            if not first_byte:
                self.fault = FileRecord(self._line, None, _not_closed(), b"", start, start)
                return
            yield Item(key, start, first_byte, self._take_value(first_byte, max_bytes, in_scalar))
            if self.fault:
                return
        self._position += 1

    def next_byte(self) -> bytes:
        """Pass over space and commas, and return the byte that follows without taking it. It is empty at the end."""
        while True:
            start = self._position
            self._position = _end_of_match(BETWEEN_VALUES, self._chunk, start)
            self._line += self._chunk.count(b"\n", start, self._position)
            if self._position < len(self._chunk) or not self._next_chunk():
                return self._chunk[self._position : self._position + 1]

    def _take_value(self, first_byte: bytes, max_bytes: int, in_scalar: re.Pattern[bytes]) -> FileRecord:
        value = _Value(first_byte, self._line, self._chunk_offset + self._position, max_bytes, in_scalar)
        while True:
            start = self._position
            self._position = value.take_from(self._chunk, start)
            self._line += self._chunk.count(b"\n", start, self._position)
            if value.is_complete:
                return value.record()
            if not self._next_chunk():
                self.fault = value.record()
                self.fault.error = _not_closed()
                return self.fault

    def _next_chunk(self) -> bool:
        self._chunk_offset += len(self._chunk)
        self._chunk = next(self._chunks, b"")
        self._position = 0
        return bool(self._chunk)


class _Value:
    """One value that is being scanned, possibly across many chunks."""

    def __init__(
        self, first_byte: bytes, line: int, start: int, max_bytes: int, in_scalar: re.Pattern[bytes] = IN_SCALAR
    ) -> None:
        self.is_complete = False
        self._in_scalar = in_scalar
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
                pattern = self._in_scalar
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


def _key_expected() -> InputError:
    return InputError(
        "invalid_json", "A key and a colon are expected here, and nothing from this line on was read. Correct it."
    )
