"""Chooses the reader for a file."""

from collections.abc import Sequence
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.extract.charsets import parse_media_type
from neardup.files.extract.decoding import evident_codec, refuse_binary
from neardup.files.extract.detect import PDF, ZIP, refuse_unsupported
from neardup.files.extract.guess import HEAD_BYTES
from neardup.files.records.array import read_array
from neardup.files.records.detect import claimed_format, json_format
from neardup.files.records.fields import Fields
from neardup.files.records.ndjson import read_ndjson
from neardup.files.records.parquet import read_parquet
from neardup.files.records.record import MAX_LINE_BYTES, FileRecords, Format
from neardup.files.records.source import Source
from neardup.files.records.table import read_table


def read_records(
    file: BinaryIO,
    *,
    format: Format = "auto",
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    id_field: str | None = None,
    text_fields: Sequence[str] = (),
    max_line_bytes: int = MAX_LINE_BYTES,
) -> FileRecords:
    """The records of a seekable file, from its start. A fault of the whole file raises InputError here.

    >>> from io import BytesIO
    >>> [record.document for record in read_records(BytesIO(b"ID;Text;Year\\n7;a b c;1999"))]
    [{'id': '7', 'text': 'a b c', 'metadata': {'Year': '1999'}}]
    """
    fields = Fields(id_field, tuple(text_fields))
    file.seek(0)
    start = file.read(HEAD_BYTES)
    if format == "parquet" or (format == "auto" and start.startswith(b"PAR1\x15")):
        return FileRecords("parquet", Source(file), read_parquet(file, fields))
    _refuse_other_files(start)
    bare_type, type_charset = parse_media_type(media_type)
    source = Source(file, *evident_codec(start, charset or type_charset))
    head = source.head()
    claimed = claimed_format(name, bare_type)
    if format in ("auto", "json"):
        format = json_format(head, claimed if format == "auto" else format) or format
    if format not in ("ndjson", "json"):
        refuse_binary(head)
        try:
            return read_table(source, format, fields, max_line_bytes)
        except InputError:
            # What claims to be JSON and has no delimiter is better described line by line than as a faulty table.
            if format != "auto" or claimed not in ("ndjson", "json") or _has_delimiter(head):
                raise
            format = "ndjson"
    # JSON is UTF-8 unless something says otherwise, and its parser checks that record by record.
    if source.codec not in (None, "utf-8"):
        source = source.verified()
    if format == "json":
        return FileRecords(format, source, read_array(source.chunks(), fields, max_line_bytes))
    stream = source.open(returns_end_lines=b"\n" not in head and b"\r" in head[:-1])
    return FileRecords(format, source, read_ndjson(stream, fields, max_line_bytes))


def _refuse_other_files(start: bytes) -> None:
    if start.startswith(ZIP):
        raise InputError(
            "unsupported_file", "The file is an Excel workbook or another ZIP archive. Save it as CSV, or unpack it."
        )
    if PDF.match(start):
        raise InputError("unsupported_file", "The file is a PDF, not a list of records. Send it as one document.")
    refuse_unsupported(start)


def _has_delimiter(head: bytes) -> bool:
    first_line = head.lstrip().partition(b"\n")[0]
    return any(delimiter in first_line for delimiter in b",;\t")
