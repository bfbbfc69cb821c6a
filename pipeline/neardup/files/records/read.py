"""Open a file of records with the reader for its format."""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.compression import unpacked_file, unpacked_name
from neardup.files.encoding.charsets import parse_content_type
from neardup.files.encoding.decoding import evident_encoding
from neardup.files.encoding.guess import HEAD_BYTES, decode_start, has_controls, is_binary
from neardup.files.extract import Extracted, extract_text
from neardup.files.records import detect
from neardup.files.records.fields import Fields
from neardup.files.records.formats import FORMATS, archives
from neardup.files.records.formats.json_files import json_array, ndjson
from neardup.files.records.formats.tables import delimited
from neardup.files.records.json_objects import JsonCheck
from neardup.files.records.record import MAX_LINE_BYTES, MAX_UNPACKED_BYTES, FileRecord, FileRecords
from neardup.files.records.record_format import Allowance, Extract, Keep, ReadOptions
from neardup.files.records.single_document import require_records
from neardup.files.records.source import Source
from neardup.files.records.wanted import NOTHING, Wanted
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
    wanted: Wanted = NOTHING,
    max_record_bytes: int = MAX_LINE_BYTES,
    check_json: JsonCheck | None = None,
    max_unpacked_bytes: int = MAX_UNPACKED_BYTES,
    extract: Extract = extract_in_this_process,
    refuse_documents: bool = False,
) -> FileRecords:
    """Return the records of a seekable file, from its start.

    A fault of the whole file raises InputError here. A fault of one record, such as a length beyond `max_record_bytes`,
    becomes that record's `error`. `media_type` is a whole Content-Type header, and `charset` overrides the one in it.
    `check_json` may refuse a record, by raising InputError, before any long JSON in it is parsed. `extract` reads
    the documents that lie inside the file, such as the messages of a mailbox. A compressed file is unpacked into a
    temporary one, of at most `max_unpacked_bytes`, which is closed when the records end. `wanted` has the fields
    that the settings will read. With `refuse_documents`, a file that may as well be one document gets the error
    `holds_no_records`, unless `format` is given.

    >>> from io import BytesIO
    >>> [record.document for record in read_records(BytesIO(b"ID;Text;Year\\n7;a b c;1999"))]
    [{'id': '7', 'text': 'a b c', 'metadata': {'Year': '1999'}}]
    """
    options = ReadOptions(
        fields=Fields(id_field, tuple(text_fields), wanted),
        max_record_bytes=max_record_bytes,
        check_json=check_json,
        name=name and unpacked_name(name),
        charset=charset,
        max_unpacked_bytes=max_unpacked_bytes,
        extract=extract,
        read_enclosed=_read_enclosed,
        write_enclosed=write_records,
        records_format=detect.records_format,
        allowance=Allowance(max_unpacked_bytes),
    )
    with ExitStack() as stack:
        unpacked = stack.enter_context(unpacked_file(file, max_unpacked_bytes))
        if refuse_documents and format == "auto":
            require_records(unpacked, options, media_type)
        records = _read(unpacked, options, format, media_type)
        if unpacked is file:
            return records
        return replace(records, remaining=_closing(records.remaining, stack.pop_all()))


def write_records(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Write the kept ones of records that have not been iterated, in their own format."""
    FORMATS[records.format].write_kept(records, output, keep)


def _closing(records: Iterator[FileRecord], stack: ExitStack) -> Iterator[FileRecord]:
    """Pass the records on, and close the stack when they end or are abandoned."""

    def passed_on() -> Iterator[FileRecord]:
        with stack:
            yield from records

    remaining = passed_on()
    # A generator that is never started does not reach its `with`.
    weakref.finalize(remaining, stack.close)
    return remaining


def _read_enclosed(file: BinaryIO, options: ReadOptions) -> FileRecords:
    return _read(file, options, options.member_format)


def _read(file: BinaryIO, options: ReadOptions, format: str = "auto", media_type: str | None = None) -> FileRecords:
    file.seek(0)
    start = file.read(HEAD_BYTES)
    evident = detect.binary_format(file, start, "auto")
    if evident and evident in archives.FORMATS and FORMATS.get(format) not in archives.FORMATS:
        # As with a compressed file, the caller's format is that of what is inside.
        return evident.read(Source(file), replace(options, member_format=format))
    binary_format = evident if format == "auto" else detect.binary_format(file, start, format)
    if binary_format:
        return binary_format.read(Source(file), options)
    # Any text has lines, even if the first looks like the mark of another kind of file.
    if format != "lines" or has_controls(start) or decode_start(start, "utf-8") is None:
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
