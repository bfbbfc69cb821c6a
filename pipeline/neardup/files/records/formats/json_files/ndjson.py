"""Read JSON Lines: one object a line, or one string a line."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from neardup.errors import InputError
from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.field_check import check_named_fields
from neardup.files.records.formats.json_files.lines import line_records
from neardup.files.records.formats.tables import delimited
from neardup.files.records.json_layout import Layout, json_layout
from neardup.files.records.json_objects import as_record, object_parser, parse_value
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import Source


def _recognises(head: bytes, claimed: str | None) -> bool:
    return json_layout(head, claimed) in (Layout.LINES, Layout.STRINGS)


def _read(source: Source, options: ReadOptions) -> FileRecords:
    # Among objects, a line that is a string is more likely damage than a text.
    has_strings = json_layout(source.head(), FORMAT.name) is Layout.STRINGS
    if has_strings and not (options.name or "").lower().endswith((*FORMAT.suffixes, ".json")):
        # A table of one quoted column looks the same, but for its header.
        with suppress(InputError):
            return delimited.CSV.read(source, options)

    source = source.verified_unless_utf8()
    check_named_fields(_fields_of_records(source, options, has_strings), options.fields)
    parse = object_parser(options.fields, options.check_json, strings_are_texts=has_strings)
    return FileRecords(FORMAT.name, source, line_records(source, parse, options.max_record_bytes))


def _fields_of_records(source: Source, options: ReadOptions, has_strings: bool) -> Iterator[dict[str, Any]]:
    def parse(raw: bytes) -> dict[str, Any]:
        return as_record(parse_value(raw, options.check_json), options.fields, has_strings)

    for record in line_records(source, parse, options.max_record_bytes):
        if record.document is not None:
            yield record.document


FORMAT: TextFormat = TextFormat(
    name="ndjson",
    suffixes=(".jsonl", ".ndjson"),
    media_types=("application/x-ndjson", "application/ndjson", "application/jsonl"),
    recognises=_recognises,
    read=_read,
    write_kept=cut_dropped_records,
)
