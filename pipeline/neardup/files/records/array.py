"""A JSON array of objects, or objects that span lines. Values are cut out by their brackets and parsed one by one."""

import re
from collections.abc import Iterable, Iterator

from neardup.errors import InputError
from neardup.files.records.fields import Fields
from neardup.files.records.objects import object_parser
from neardup.files.records.record import FileRecord, too_large

# A line end closes a string, which JSON forbids it to span, so that a lost quote does not invert all that follows.
STRING_BODY = rb'(?:[^"\\\n]++|\\.)*+'
IN_STRING = re.compile(STRING_BODY, re.DOTALL)
IN_BRACKETS = re.compile(rb'(?:[^"\[\]{}]++|"' + STRING_BODY + rb'")*+', re.DOTALL)
IN_SCALAR = re.compile(rb'[^",\]{\n]*+')
BETWEEN_VALUES = re.compile(rb"[\s,\x1a]*+")


def read_array(chunks: Iterable[bytes], fields: Fields, limit: int) -> Iterator[FileRecord]:
    parse = object_parser(fields)
    for record in _Splitter(limit).split(chunks):
        if record.error is None:
            try:
                record.document = parse(record.raw)
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


class _Splitter:
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._in_array = False
        self._in_string = False
        self._escaped = False
        self._depth = 0

    def split(self, chunks: Iterable[bytes]) -> Iterator[FileRecord]:
        """Records that have their source text, or an error, but no document yet."""
        record: FileRecord | None = None
        pieces: list[bytes] = []
        offset, line = 0, 1
        for chunk in chunks:
            position = 0
            while position < len(chunk):
                start = position
                if record is None:
                    position = _past(BETWEEN_VALUES, chunk, position)
                    if chunk.startswith(b"]" if self._in_array else b"[", position):
                        self._in_array = not self._in_array
                        position += 1
                    elif position < len(chunk):
                        first_line = line + chunk.count(b"\n", start, position)
                        record = FileRecord(first_line, None, None, b"", offset + position)
                else:
                    position, complete = self._scan(chunk, position, first=offset + position == record.start)
                    record.end = offset + position
                    if record.end - record.start <= self._limit:
                        pieces.append(chunk[start:position])
                    if complete:
                        yield self._finished(record, pieces)
                        record, pieces = None, []
                line += chunk.count(b"\n", start, position)
            offset += len(chunk)
        if record is not None or self._in_array:
            record = self._finished(record or FileRecord(line, None, None, b"", offset, offset), pieces)
            record.error = InputError(
                "invalid_json",
                "The JSON is not closed, and nothing from this line on was read: the file is cut short, or a bracket "
                "or quote is missing. Correct it.",
            )
            yield record

    def _finished(self, record: FileRecord, pieces: list[bytes]) -> FileRecord:
        if record.end - record.start > self._limit:
            record.error = too_large(self._limit)
        else:
            record.raw = b"".join(pieces)
        return record

    def _scan(self, chunk: bytes, position: int, *, first: bool) -> tuple[int, bool]:
        """Moves to the end of the current value or of the chunk, and tells whether the value is complete."""
        if first:
            self._depth = int(chunk[position] in b"[{")
            self._in_string = chunk.startswith(b'"', position)
        if first or self._escaped:
            self._escaped = False
            position += 1
        while True:
            pattern = IN_STRING if self._in_string else IN_BRACKETS if self._depth else IN_SCALAR
            position = _past(pattern, chunk, position)
            if position == len(chunk):
                return position, False
            stop = chunk[position : position + 1]
            if stop == b"\\":
                self._escaped = True
            elif self._in_string or stop == b'"':
                self._in_string = not self._in_string
            elif not self._depth:
                return position, True
            else:
                self._depth += 1 if stop in b"[{" else -1
                if not self._depth:
                    return position + 1, True
            position += 1


def _past(pattern: re.Pattern[bytes], chunk: bytes, position: int) -> int:
    found = pattern.match(chunk, position)
    return found.end() if found else position
