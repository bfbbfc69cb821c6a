"""Cut the records out of one JSON object, in each shape that it can have. `survey` finds out which.

A row that is spread over the file is put together as the JSON of one object, and then parsed like any other record. Its
label, which pandas calls the index, becomes the field `index`. It is not the id, since labels start at 0 in every file.
"""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from typing import IO, NamedTuple, Protocol

import orjson

from neardup.errors import InputError
from neardup.files.records.fields import free_name
from neardup.files.records.json_objects import parse_value
from neardup.files.records.json_values import Item, Scanner
from neardup.files.records.record import FileRecord, too_large
from neardup.files.records.record_format import ReadOptions
from neardup.files.records.source import Source

# Each column has a buffer of this size.
COLUMN_CHUNK_BYTES = 1 << 13


class Container(NamedTuple):
    """Where an array or an object starts in the source's UTF-8 stream."""

    start: int
    line: int

    def scanner(self, source: Source) -> Scanner:
        return Scanner(_chunks_from(source, self.start), self.start, self.line)

    def items(self, source: Source, max_bytes: int = 0) -> Iterator[Item]:
        return self.scanner(source).items(max_bytes)

    def read(self, source: Source, size: int) -> bytes:
        content = bytearray()
        for chunk in _chunks_from(source, self.start):
            content += chunk[: size - len(content)]
            if len(content) == size:
                break
        return bytes(content)


class Shape(Protocol):
    @property
    def containers(self) -> Sequence[Container]:
        """The arrays and objects that have one item for each record, in the order of the file."""

    def records(self, source: Source, options: ReadOptions) -> Iterator[FileRecord]:
        """Yield each record with its JSON or an error, but with no document yet."""


@dataclass(frozen=True)
class Listed:
    """Each item of one container is a record: `{"data": [{…}, {…}]}`, or `{"0": {…}, "1": {…}}`."""

    container: Container
    fault: FileRecord | None = None
    """A fault of the object around the container."""

    @property
    def containers(self) -> Sequence[Container]:
        return [self.container]

    def records(self, source: Source, options: ReadOptions) -> Iterator[FileRecord]:
        scanner = self.container.scanner(source)
        record = None
        for item in scanner.items(options.max_record_bytes):
            record = item.value
            if item.key and record.error is None:
                record.raw = _labelled(item, options)
            yield record
        fault = scanner.fault or self.fault
        if fault and fault is not record:
            yield fault


@dataclass(frozen=True)
class ByColumn:
    """pandas' default, `{"id": {"0": 7, "1": 8}, "text": {"0": "a", "1": "b"}}`, or the same with arrays."""

    names: Sequence[str]
    containers: Sequence[Container]

    def records(self, source: Source, options: ReadOptions) -> Iterator[FileRecord]:
        keys = _keys_with_label(self.names)
        for row, cells in enumerate(_side_by_side(source, self.containers, options.max_record_bytes), 1):
            if isinstance(cells, InputError):
                yield FileRecord(row, None, cells, b"")
            else:
                label = [cells[0].key] if cells[0].key else []
                yield _row(row, keys, [cell.value.raw for cell in cells] + label)


@dataclass(frozen=True)
class Split:
    """pandas' "split": `{"columns": ["id", "text"], "index": [0, 1], "data": [[7, "a"], [8, "b"]]}`."""

    names: Sequence[str] | None
    """None for a Series, in which each item of the data is a text."""
    data: Container
    labels: Container | None

    @property
    def containers(self) -> Sequence[Container]:
        return sorted(filter(None, (self.data, self.labels)))

    def records(self, source: Source, options: ReadOptions) -> Iterator[FileRecord]:
        keys = _keys_with_label(["text"] if self.names is None else self.names)
        containers = [self.data, self.labels] if self.labels else [self.data]
        for row, items in enumerate(_side_by_side(source, containers, options.max_record_bytes), 1):
            try:
                if isinstance(items, InputError):
                    raise items
                yield _row(row, keys, self._cells(items[0], options) + [label.value.raw for label in items[1:]])
            except InputError as error:
                yield FileRecord(row, None, error.with_traceback(None), b"")

    def _cells(self, row: Item, options: ReadOptions) -> list[bytes]:
        if self.names is None:
            return [row.value.raw]
        cells = []
        if row.first_byte == b"[":
            for cell in Scanner([row.value.raw]).items(options.max_record_bytes):
                cells.append(cell.value.raw)
                if len(cells) > len(self.names):
                    break
        if len(cells) != len(self.names):
            raise InputError(
                "invalid_row", f"The row is not an array of {len(self.names)} values, one for each column."
            )
        return cells


def _chunks_from(source: Source, start: int) -> Iterator[bytes]:
    for chunk in source.chunks():
        if start < len(chunk):
            yield chunk[start:]
        start = max(0, start - len(chunk))


def _labelled(member: Item, options: ReadOptions) -> bytes:
    """Return the JSON of a member's value, with its key as one more field."""
    raw = member.value.raw
    if member.first_byte == b'"':
        return b'{"text":%b,"index":%b}' % (raw, member.key)
    if member.first_byte != b"{":
        return raw
    name = "index"
    if b'index"' in raw:
        with suppress(InputError):  # which is raised again when the record is parsed
            name = free_name(name, parse_value(raw, options.check_json))
    own_fields = raw[1:-1].strip()
    return b'{%b%b"%b":%b}' % (own_fields, b"," if own_fields else b"", name.encode(), member.key)


def _keys_with_label(names: Sequence[str]) -> list[bytes]:
    """Return the columns' names as JSON, all different, and last a name for the label."""
    keys: dict[str, bytes] = {}
    for name in (*names, "index"):
        key = free_name(name, keys)
        keys[key] = orjson.dumps(key)
    return list(keys.values())


def _row(row: int, keys: Sequence[bytes], cells: Sequence[bytes]) -> FileRecord:
    return FileRecord(row, None, None, b"{%b}" % b",".join(map(b":".join, zip(keys, cells, strict=False))))


def _side_by_side(source: Source, containers: Sequence[Container], max_bytes: int) -> Iterator[list[Item] | InputError]:
    """Yield the first item of every container, then the second, and so on, or the error of such a row.

    The source can be read at only one place at a time, so it is copied to a temporary file.
    """
    with tempfile.TemporaryFile() as copy:
        copy.writelines(source.chunks())
        columns = [Scanner(_chunks_at(copy, start), start, line).items(max_bytes) for start, line in containers]
        for row in zip_longest(*columns):
            cells = [cell for cell in row if cell is not None]
            if len(cells) < len(row) or any(cell.key != cells[0].key for cell in cells):
                yield InputError("invalid_row", "The columns do not list the same rows in the same order.")
            elif sum(cell.value.end - cell.value.start for cell in cells) > max_bytes:
                yield too_large(max_bytes)
            else:
                yield next((cell.value.error for cell in cells if cell.value.error), cells)


def _chunks_at(file: IO[bytes], position: int) -> Iterator[bytes]:
    while True:
        file.seek(position)
        chunk = file.read(COLUMN_CHUNK_BYTES)
        if not chunk:
            return
        position += len(chunk)
        yield chunk
