"""Read JSON whose records are not lines: an array, a run of indented objects, or one object around the records."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, BinaryIO

from neardup.errors import InputError
from neardup.files.records.cuts import Cuts
from neardup.files.records.field_check import check_named_fields
from neardup.files.records.formats.json_files import ndjson
from neardup.files.records.formats.json_files.shapes import Shape
from neardup.files.records.formats.json_files.survey import find_shape
from neardup.files.records.json_layout import Layout, json_layout, may_be_one_object
from neardup.files.records.json_objects import as_record, object_parser, parse_value
from neardup.files.records.json_values import split_values
from neardup.files.records.record import FileRecord, FileRecords
from neardup.files.records.record_format import Keep, ReadOptions, TextFormat
from neardup.files.records.source import Source

# A string in JSON holds no line end, so these lie between values.
LINE_BREAK = re.compile(rb"[\r\n]\s*")


@dataclass(frozen=True, slots=True)
class _RecordsInObject(FileRecords):
    shape: Shape


def _recognises(head: bytes, claimed: str | None) -> bool:
    layout = json_layout(head, claimed)
    # In a file that claims to be JSON Lines, a lone line is one record whatever it holds.
    return layout is Layout.FREE or (layout is Layout.LINES and claimed != "ndjson" and may_be_one_object(head))


def _read(source: Source, options: ReadOptions) -> FileRecords:
    head = source.head()
    layout = json_layout(head, FORMAT.name)
    shape = None
    if may_be_one_object(head):
        source = source.verified_unless_utf8()
        shape = find_shape(source, options)
    # A caller who asks for JSON may mean JSON Lines, whose own reader recovers better from a faulty record.
    if shape is None and layout in (Layout.LINES, Layout.STRINGS):
        return ndjson.FORMAT.read(source, options)

    source = source.verified_unless_utf8()
    check_named_fields(_fields_of_records(_unparsed(source, shape, options), options), options.fields)
    records = _parsed(_unparsed(source, shape, options), options)
    if shape is None:
        return FileRecords(FORMAT.name, source, records)
    return _RecordsInObject(FORMAT.name, source, records, shape)


def _unparsed(source: Source, shape: Shape | None, options: ReadOptions) -> Iterator[FileRecord]:
    if shape is None:
        return split_values(source.chunks(), options.max_record_bytes)
    return shape.records(source, options)


def _fields_of_records(records: Iterable[FileRecord], options: ReadOptions) -> Iterator[dict[str, Any]]:
    for record in records:
        if record.error is None:
            with suppress(InputError):
                yield as_record(parse_value(record.raw, options.check_json), options.fields, strings_are_texts=True)


def _parsed(records: Iterable[FileRecord], options: ReadOptions) -> Iterator[FileRecord]:
    parse = object_parser(options.fields, options.check_json, strings_are_texts=True)
    for record in records:
        if record.error is None:
            try:
                record.document = parse(record.raw)
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    cuts = Cuts()
    if isinstance(records, _RecordsInObject):
        # A row can have a part in several places, but `keep` is asked only once about it.
        kept = bytes(bool(keep(index)) for index, _ in enumerate(records))
        for container in records.shape.containers:
            spans = ((item.start, item.value.end) for item in container.items(records.source))
            _cut_items(spans, lambda index: index >= len(kept) or bool(kept[index]), cuts)
    else:
        _cut_items(((record.start, record.end) for record in records), keep, cuts)
    cuts.write_rest(records.source, output)


def write_kept_as_lines(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Write the kept records as JSON Lines in UTF-8, each spelled as it was. What lies around them is left out."""
    for index, record in enumerate(records):
        if not keep(index):
            continue
        if record.error and (not record.raw or record.error.code == "invalid_json"):
            raise InputError(
                record.error.code,
                f"Line {record.line:,} cannot be written as JSON Lines; a copy named .json would keep it. "
                f"{record.error.detail}",
            )
        output.write(LINE_BREAK.sub(b"", record.raw) + b"\n")


def _cut_items(spans: Iterable[tuple[int, int]], keep: Keep, cuts: Cuts) -> None:
    """Cut out each dropped item together with one comma, so that the array or object stays valid.

    That is the comma before it or, until an item has been kept, the one after it.
    """
    any_kept = False
    previous_end = 0
    for index, (start, end) in enumerate(spans):
        if index > 0 and not any_kept:
            cuts.add(previous_end, start)
        if keep(index):
            any_kept = True
        elif any_kept:
            cuts.add(previous_end, end)
        else:
            cuts.add(start, end)
        previous_end = end


FORMAT: TextFormat = TextFormat(
    name="json",
    suffixes=(".json",),
    media_types=("application/json",),
    recognises=_recognises,
    read=_read,
    write_kept=_write_kept,
)
