"""Read the pages in a web archive: WARC, or WET, which is WARC that holds only their text."""

import re
from collections.abc import Iterator
from itertools import count
from typing import BinaryIO, NamedTuple

from neardup.errors import InputError
from neardup.files.compression import end_gzip_member
from neardup.files.encoding.charsets import parse_content_type
from neardup.files.encoding.decoding import decode_labelled
from neardup.files.extract import Extracted
from neardup.files.records.cuts import copy_span
from neardup.files.records.formats.bundles.documents import Documents
from neardup.files.records.formats.bundles.http_response import decoded_body, header_values, parse_response
from neardup.files.records.formats.bundles.window import Window
from neardup.files.records.record import FileRecord, FileRecords, too_large
from neardup.files.records.record_format import BinaryFormat, ConfiguredRecords, Keep, ReadOptions
from neardup.files.records.source import Source
from neardup.files.warning import FileWarning

METADATA_FIELDS = ("url", "date", "content_type", "status", "language")
PAGE_TYPES = ("response", "conversion", "resource")
MAX_HEADER_BYTES = 1 << 16

_VERSION_LINE = rb"WARC/\d\.\d\d?\r?\n"
FILE_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*(%b)" % _VERSION_LINE)
RECORD_START = re.compile(_VERSION_LINE)
# A head that is cut short runs into the next record.
HEAD_END = re.compile(rb"\r?\n(?:\r?\n|%b)" % _VERSION_LINE)
# The standard asks for two line ends after a block, but not all writers comply.
AFTER_BLOCK = re.compile(rb"[\r\n]*(?:(?=%b)|\Z)" % _VERSION_LINE)
TRUNCATED = FileWarning("truncated", "The crawler stored only the start of this page, so the rest was not compared.")


class Entry(NamedTuple):
    """A record in WARC's own sense, of any type."""

    record: FileRecord
    headers: dict[str, str]
    block: bytes
    is_record: bool
    """Whether it is a record in ours: a page, or damage that may hide one."""


def _read(source: Source, options: ReadOptions) -> FileRecords:
    head = source.head()
    if head and not FILE_START.match(head):
        raise InputError("unsupported_file", 'The file is not a web archive: it does not start with "WARC/".')
    documents = Documents(options.fields, METADATA_FIELDS)
    documents.check_names([], lambda: (entry.headers for entry in _entries(source, options.max_record_bytes)))
    return ConfiguredRecords(FORMAT.name, source, _records(source, documents, options), options=options)


def _entries(source: Source, max_bytes: int) -> Iterator[Entry]:
    window = Window(source.chunks(), max_bytes)
    first = window.search(RECORD_START, 0)
    start = first.start if first else None
    while start is not None:
        entry = _entry(window, start, max_bytes)
        yield entry
        end = entry.record.end
        start = end if window.read(end, end + 1) else None


def _entry(window: Window, start: int, max_bytes: int) -> Entry:
    window.forget_before(start)
    record = FileRecord(window.line, None, None, b"", start)
    head_end = window.search(HEAD_END, start + 1)
    has_head = head_end and not head_end.text.strip() and head_end.end - start <= min(MAX_HEADER_BYTES, max_bytes)
    headers = header_values(window.read(start, head_end.start)) if head_end and has_head else {}
    length = headers.get("content_length", "")
    if head_end and re.fullmatch(r"[0-9]{1,18}", length):
        block_start = head_end.end
        block_end = block_start + int(length)
        if int(length) > max_bytes:
            record.error = too_large(max_bytes)
            window.forget_before(block_end)
        gap = AFTER_BLOCK.match(window.read(block_end, block_end + 256))
        if gap and block_end <= window.end:
            record.end = block_end + gap.end()
            is_page = _is_page(headers)
            block = window.read(block_start, block_end) if is_page and not record.error else b""
            return Entry(record, headers, block, is_page)

    following = window.search(RECORD_START, max(start + 1, window.start))
    record.end = following.start if following else window.end
    record.error = InputError(
        "damaged_file",
        "The WARC record is cut short, or its Content-Length is wrong, as it is once line ends have been converted. "
        f"Its {record.end - start:,} bytes were not read.",
    )
    return Entry(record, headers, b"", is_record=True)


def _is_page(headers: dict[str, str]) -> bool:
    # Crawlers file their own logs and their look-ups of names under these schemes.
    is_crawlers_own = headers.get("warc_target_uri", "").lstrip("<").startswith(("metadata:", "dns:"))
    return headers.get("warc_type", "").lower() in PAGE_TYPES and not is_crawlers_own


def _records(source: Source, documents: Documents, options: ReadOptions) -> Iterator[FileRecord]:
    for entry in _entries(source, options.max_record_bytes):
        if not entry.is_record:
            continue
        record = entry.record
        if record.error is None:
            try:
                values, record.warnings = _page(entry, options)
                record.document = documents.document(values)
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


def _page(entry: Entry, options: ReadOptions) -> tuple[dict[str, str], tuple[FileWarning, ...]]:
    """Return the fields of a page, and the warnings about it."""
    values = dict(entry.headers)
    values["url"] = values.get("warc_target_uri", "").strip("<>")
    values["id"] = values.get("warc_record_id", "").strip("<>") or values["url"]
    values["date"] = values.get("warc_date", "")
    values["language"] = values.get("warc_identified_content_language", "")
    kind = values["warc_type"].lower()

    content = entry.block
    if kind == "response" and (response := parse_response(content)):
        values["status"] = response.status
        values["content_type"] = response.headers.get("content_type", "")
        content = decoded_body(response, options.max_record_bytes)
        options.allowance.use(max(0, len(content) - len(entry.block)))

    content_type = parse_content_type(values.get("content_type"))
    if kind == "conversion" and content_type.media_type in ("text/plain", ""):
        extracted = Extracted(decode_labelled(content, options.charset or content_type.charset))
    else:
        extracted = _extract(content, values.get("content_type"), options)
    values["text"] = extracted.text
    is_partial = "warc_truncated" in values or "warc_segment_number" in values
    return values, (*extracted.warnings, TRUNCATED) if is_partial else extracted.warnings


def _extract(content: bytes, media_type: str | None, options: ReadOptions) -> Extracted:
    try:
        return options.extract(content, None, media_type)
    except InputError as error:
        content_type = parse_content_type(media_type)
        if error.code != "unknown_encoding" or not content_type.charset:
            raise
    # Servers often name a charset that does not exist, or is not that of the page.
    return options.extract(content, None, content_type.media_type)


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Copy all but the dropped pages. In gzip each entry is a member of its own, as the tools for WARC expect."""
    assert isinstance(records, ConfiguredRecords)
    file = records.source.file
    indices = count()
    for entry in _entries(records.source, records.options.max_record_bytes):
        if not entry.is_record or keep(next(indices)):
            position = file.tell()
            copy_span(file, entry.record.start, entry.record.end, output)
            end_gzip_member(output)
            file.seek(position)  # The entries are being read from the same file.


FORMAT: BinaryFormat = BinaryFormat(
    name="warc",
    suffixes=(".warc", ".wet"),
    has_magic=lambda start: bool(FILE_START.match(start)),
    read=_read,
    write_kept=_write_kept,
)
