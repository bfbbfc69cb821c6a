"""Read JSON Lines: one object a line."""

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.json_layout import Layout, json_layout
from neardup.files.records.json_objects import object_parser
from neardup.files.records.record import FileRecord, FileRecords, too_large
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import CHUNK_BYTES, Source

# Byte-order marks and the end-of-file mark of DOS count as blank.
BLANK_CHARACTERS = "\ufeff\x1a\xa0 \t\r\n\v\f"


def _recognises(head: bytes, claimed: str | None) -> bool:
    return json_layout(head, claimed) is Layout.LINES


def _read(source: Source, options: ReadOptions) -> FileRecords:
    source = source.verified_unless_utf8()
    head = source.head()
    # A carriage return at the very end of the head may be half of a CRLF.
    carriage_returns_end_lines = b"\n" not in head and b"\r" in head[:-1]
    stream = source.open(carriage_returns_end_lines=carriage_returns_end_lines)
    return FileRecords(FORMAT.name, source, _records(stream, options))


def _records(stream: BinaryIO, options: ReadOptions) -> Iterator[FileRecord]:
    parse = object_parser(options.fields, options.check_json)
    max_bytes = options.max_record_bytes
    # The line end does not count towards the limit.
    read_line = partial(stream.readline, max_bytes + len(b"\r\n"))
    end = 0
    for line, raw in enumerate(iter(read_line, b""), 1):
        start = end
        end += len(raw)
        # The first test spares nearly every line the copy that the second makes.
        if len(raw) > max_bytes and len(_without_line_end(raw)) > max_bytes:
            end += _skip_rest_of_line(stream, raw)
            yield FileRecord(line, None, too_large(max_bytes), b"", start, end)
            continue
        try:
            yield FileRecord(line, parse(raw), None, raw, start, end)
        except InputError as error:
            if not _is_blank(raw):
                yield FileRecord(line, None, error.with_traceback(None), raw, start, end)


def _without_line_end(raw: bytes) -> bytes:
    return raw.removesuffix(b"\n").removesuffix(b"\r")


def _is_blank(raw: bytes) -> bool:
    return not raw.decode(errors="replace").strip(BLANK_CHARACTERS)


def _skip_rest_of_line(stream: BinaryIO, piece: bytes) -> int:
    """Read on to the end of the line that `piece` began, without holding it. Return the number of bytes skipped."""
    skipped = 0
    while piece and not piece.endswith(b"\n"):
        piece = stream.readline(CHUNK_BYTES)
        skipped += len(piece)
    return skipped


FORMAT: TextFormat = TextFormat(
    name="ndjson",
    suffixes=(".jsonl", ".ndjson"),
    media_types=("application/x-ndjson", "application/ndjson", "application/jsonl"),
    recognises=_recognises,
    read=_read,
    write_kept=cut_dropped_records,
)
