"""Open a file of records with the reader for its format."""

from collections.abc import Sequence
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.encoding.charsets import parse_content_type
from neardup.files.encoding.decoding import evident_encoding
from neardup.files.encoding.guess import HEAD_BYTES, is_binary
from neardup.files.extract import Extracted, extract_text
from neardup.files.records import detect
from neardup.files.records.fields import Fields
from neardup.files.records.formats import FORMATS
from neardup.files.records.formats.json_files import json_array, ndjson
from neardup.files.records.formats.tables import delimited
from neardup.files.records.json_objects import JsonCheck
from neardup.files.records.record import MAX_LINE_BYTES, MAX_UNPACKED_BYTES, FileRecords
from neardup.files.records.record_format import Extract, ReadOptions
from neardup.files.records.source import Source
from neardup.files.warning import FileWarning


def extract_in_this_process(content: bytes, name: str | None, media_type: str | None) -> Extracted:
    warnings: list[FileWarning] = []
    text = extract_text(content, name=name, media_type=media_type, on_warning=warnings.append)
    return Extracted(text, tuple(warnings))


def read_records(
    file: BinaryIO,
    *,
    format: str = "auto",
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    id_field: str | None = None,
    text_fields: Sequence[str] = (),
    max_record_bytes: int = MAX_LINE_BYTES,
    check_json: JsonCheck | None = None,
    max_unpacked_bytes: int = MAX_UNPACKED_BYTES,
    extract: Extract = extract_in_this_process,
) -> FileRecords:
    """Return the records of a seekable file, from its start.

    A fault of the whole file raises InputError here. A fault of one record, such as a length beyond `max_record_bytes`,
    becomes that record's `error`. `media_type` is a whole Content-Type header, and `charset` overrides the one in it.
    `check_json` may refuse a record, by raising InputError, before any long JSON in it is parsed. `extract` reads
    the documents that lie inside the file, such as the messages of a mailbox.

    >>> from io import BytesIO
    >>> [record.document for record in read_records(BytesIO(b"ID;Text;Year\\n7;a b c;1999"))]
    [{'id': '7', 'text': 'a b c', 'metadata': {'Year': '1999'}}]
    """
    fields = Fields(id_field, tuple(text_fields))
    options = ReadOptions(fields, max_record_bytes, check_json, name, charset, max_unpacked_bytes, extract, _read)
    return _read(file, options, format, media_type)


def _read(file: BinaryIO, options: ReadOptions, format: str = "auto", media_type: str | None = None) -> FileRecords:
    file.seek(0)
    start = file.read(HEAD_BYTES)
    binary_format = detect.binary_format(file, start, format)
    if binary_format:
        return binary_format.read(Source(file), options)
    detect.refuse_other_files(start)

    content_type = parse_content_type(media_type)
    mark, codec = evident_encoding(start, options.charset or content_type.charset)
    source = Source(file, mark, codec)
    if format != "auto":
        return FORMATS[format].read(source, options)
    claimed = detect.claimed_text_format(options.name, content_type.media_type)
    return _read_detected_text(source, claimed, options)


def _read_detected_text(source: Source, claimed: str | None, options: ReadOptions) -> FileRecords:
    """Read text in the format that recognises it, or else as a table, which has no mark to be recognised by."""
    head = source.head()
    text_format = detect.text_format(head, claimed)
    if text_format:
        return text_format.read(source, options)
    try:
        return delimited.CSV.read(source, options)
    except InputError:
        # Text that claims to be JSON and has no delimiter is better described line by line than as a faulty table.
        claims_json = claimed in (ndjson.FORMAT.name, json_array.FORMAT.name)
        if not claims_json or _first_line_has_delimiter(head) or is_binary(head):
            raise
    return ndjson.FORMAT.read(source, options)


def _first_line_has_delimiter(head: bytes) -> bool:
    first_line, _, _ = head.lstrip().partition(b"\n")
    return any(delimiter in first_line for delimiter in (b",", b";", b"\t"))
