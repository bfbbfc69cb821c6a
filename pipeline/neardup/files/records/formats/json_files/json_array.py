"""Read a JSON array of objects, or a run of objects that span lines."""

from collections.abc import Iterator
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.records.cuts import Cuts
from neardup.files.records.formats.json_files import ndjson
from neardup.files.records.json_layout import Layout, json_layout
from neardup.files.records.json_objects import object_parser
from neardup.files.records.json_values import split_values
from neardup.files.records.record import FileRecord, FileRecords
from neardup.files.records.record_format import Keep, ReadOptions, TextFormat
from neardup.files.records.source import Source


def _recognises(head: bytes, claimed: str | None) -> bool:
    return json_layout(head, claimed) is Layout.FREE


def _read(source: Source, options: ReadOptions) -> FileRecords:
    # A caller who asks for JSON may mean JSON Lines, whose own reader recovers better from a faulty record.
    if json_layout(source.head()) is Layout.LINES:
        return ndjson.FORMAT.read(source, options)
    source = source.verified_unless_utf8()
    return FileRecords(FORMAT.name, source, _records(source, options))


def _records(source: Source, options: ReadOptions) -> Iterator[FileRecord]:
    parse = object_parser(options.fields, options.check_json)
    for record in split_values(source.chunks(), options.max_record_bytes):
        if record.error is None:
            try:
                record.document = parse(record.raw)
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Cut out each dropped record together with one comma, so that the array stays valid.

    That is the comma before it or, until a record has been kept, the one after it.
    """
    cuts = Cuts()
    any_kept = False
    previous_end = 0
    for index, record in enumerate(records):
        if index > 0 and not any_kept:
            cuts.add(previous_end, record.start)
        if keep(index):
            any_kept = True
        elif any_kept:
            cuts.add(previous_end, record.end)
        else:
            cuts.add(record.start, record.end)
        previous_end = record.end
    cuts.write_rest(records.source, output)


FORMAT: TextFormat = TextFormat(
    name="json",
    suffixes=(".json",),
    media_types=("application/json",),
    recognises=_recognises,
    read=_read,
    write_kept=_write_kept,
)
