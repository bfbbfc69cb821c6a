"""Read plain text in which each line is one document. Nothing marks such a file, so the caller must name the format."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.encoding.guess import is_binary
from neardup.files.records.cuts import cut_dropped_records
from neardup.files.records.field_check import check_named_fields
from neardup.files.records.fields import Fields
from neardup.files.records.record import Document, FileRecord, FileRecords, too_large
from neardup.files.records.record_format import ReadOptions, TextFormat
from neardup.files.records.source import CHUNK_BYTES, Source

# Byte-order marks and the end-of-file mark of DOS count as blank.
BLANK_CHARACTERS = "\ufeff\x1a\xa0 \t\r\n\v\f"


def _read(source: Source, options: ReadOptions) -> FileRecords:
    if is_binary(source.head()):
        raise InputError("unsupported_file", "The file is binary data, not lines of text.")
    check_named_fields([{"text": ""}], options.fields)
    source = source.verified()
    return FileRecords(FORMAT.name, source, line_records(source, text_parser(options.fields), options.max_record_bytes))


def text_parser(fields: Fields) -> Callable[[bytes], Document]:
    """Return a function that turns one line of UTF-8 into its document, or raises InputError."""

    def parse(raw: bytes) -> Document:
        # Files that were joined end to end have byte-order marks inside.
        text = without_line_end(raw).decode().removeprefix("\ufeff")
        if not text.strip(BLANK_CHARACTERS):
            raise InputError("no_text", "The line is blank.")
        return fields.document({"text": text})

    return parse


def line_records(source: Source, parse: Callable[[bytes], Document], max_bytes: int) -> Iterator[FileRecord]:
    """Yield a record for each line. A blank line that `parse` refuses is skipped."""
    stream = source.open(carriage_returns_end_lines=carriage_returns_end_lines(source.head()))
    # The line end does not count towards the limit.
    read_line = partial(stream.readline, max_bytes + len(b"\r\n"))
    end = 0
    for line, raw in enumerate(iter(read_line, b""), 1):
        start = end
        end += len(raw)
        # The first test spares nearly every line the copy that the second makes.
        if len(raw) > max_bytes and len(without_line_end(raw)) > max_bytes:
            end += skip_rest_of_line(stream, raw)
            yield FileRecord(line, None, too_large(max_bytes), b"", start, end)
            continue
        try:
            yield FileRecord(line, parse(raw), None, raw, start, end)
        except InputError as error:
            if not is_blank(raw):
                yield FileRecord(line, None, error.with_traceback(None), raw, start, end)


def carriage_returns_end_lines(head: bytes) -> bool:
    # A carriage return at the very end of the head may be half of a CRLF.
    return b"\n" not in head and b"\r" in head[:-1]


def without_line_end(raw: bytes) -> bytes:
    return raw.removesuffix(b"\n").removesuffix(b"\r")


def is_blank(raw: bytes) -> bool:
    return not raw.decode(errors="replace").strip(BLANK_CHARACTERS)


def skip_rest_of_line(stream: BinaryIO, piece: bytes) -> int:
    """Read on to the end of the line that `piece` began, without holding it. Return the number of bytes skipped."""
    skipped = 0
    while piece and not piece.endswith(b"\n"):
        piece = stream.readline(CHUNK_BYTES)
        skipped += len(piece)
    return skipped


FORMAT: TextFormat = TextFormat(name="lines", suffixes=(), media_types=(), read=_read, write_kept=cut_dropped_records)
