"""Choose the format of a file of records. Content decides; the name and the media type settle what it leaves open."""

import io
import re
from pathlib import PurePath
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.compression import unpacked_name
from neardup.files.encoding.charsets import parse_content_type
from neardup.files.encoding.decoding import evident_encoding
from neardup.files.encoding.guess import HEAD_BYTES, is_binary
from neardup.files.records.formats import BINARY_FORMATS, FORMATS, TEXT_FORMATS, citations
from neardup.files.records.record_format import BinaryFormat, TextFormat
from neardup.files.records.source import CHUNK_BYTES

# The name of the format that each suffix stands for.
SUFFIXES = {suffix: format.name for format in FORMATS.values() for suffix in format.suffixes}

JSON_FORMATS = ("json", "ndjson")
# Two objects with only a line end between them, or an array of objects.
JSON_RECORDS = re.compile(rb'\{\s*".*?\}[ \t]*[\r\n]\s*\{\s*"|\[\s*\{\s*"', re.DOTALL)
# An array, alone or as a field of the outermost object, or a table by columns as pandas writes it.
JSON_LIST = re.compile(rb'\[\s*["\[{]|\{[^\[{]*(?:\{[^\[{]*\}[^\[{]*)*+\[\s*\{|\{\s*"[^"]*"\s*:\s*\{\s*"0"\s*:')
NOTEBOOK = re.compile(rb'(?<!\\)"(?:cell_type"\s*:\s*"|nbformat"\s*:\s*\d|cells"\s*:\s*\[\s*\])')
WEB_PAGE = re.compile(rb"<(?:!doctype\s+html|html)[\s>]", re.IGNORECASE)
OFFICE_PART = re.compile(rb"PK\x03\x04.{26}(xl|word|ppt)/", re.DOTALL)


def binary_format(file: BinaryIO, start: bytes, requested: str) -> BinaryFormat | None:
    """Return the binary format that the caller asked for or, with "auto", that the magic bytes show."""
    for format in BINARY_FORMATS:
        if requested == format.name:
            return format
        if requested == "auto" and format.has_magic(start) and (not format.has_structure or format.has_structure(file)):
            return format
    return None


def refuse_other_files(start: bytes) -> None:
    """Raise InputError if the magic bytes show a kind of file that cannot be read as records in text."""
    if start.startswith(magic.ZIP):
        raise InputError(
            "unsupported_file",
            "The file is an Office document, an e-book or the like, not a list of records in this format. "
            "Send it as one document, or save its table as CSV.",
        )
    if magic.PDF.match(start):
        raise InputError("unsupported_file", "The file is a PDF, not a list of records. Send it as one document.")
    magic.refuse_unsupported(start)


def claimed_text_format(name: str | None, media_type: str) -> str | None:
    """Return the name of the text format that the file's name suggests, or else its media type."""
    suffix = _suffix(name)
    for format in TEXT_FORMATS:
        if suffix in format.suffixes:
            return format.name
    for format in TEXT_FORMATS:
        if media_type in format.media_types:
            return format.name
    return None


def text_format(head: bytes, claimed: str | None) -> TextFormat | None:
    """Return the first text format that recognises `head`, the start of the file in UTF-8."""
    # Citations are searched for throughout the head, which each of a corpus's shards would pay for.
    passed_over = citations.FORMATS if head.startswith(b'{"') and claimed == "ndjson" else ()
    for format in TEXT_FORMATS:
        if format not in passed_over and format.recognises and format.recognises(head, claimed):
            return format
    return None


def records_format(start: bytes, name: str | None, media_type: str | None) -> str | None:
    """Return the name of the format if a file evidently holds records, and None if it may be one document.

    The evidence is a claim that the content does not contradict, or content that cannot be mistaken. `start` is the
    start of the unpacked file: the more of it, the surer the answer.

    >>> records_format(b"id,text\\n1,a b c", "rows.csv", None), records_format(b"Dear Ann, hello", None, None)
    ('csv', None)
    """
    if any(format.has_magic(start) for format in BINARY_FORMATS):
        return _evident_binary_format(start, _suffix(name))
    mark, codec = evident_encoding(start[:HEAD_BYTES], None)
    head = start[len(mark) : CHUNK_BYTES]
    if codec not in (None, "utf-8"):
        head = head.decode(codec or "utf-8", "replace").encode()
    if not head.strip() or is_other_file(start[:HEAD_BYTES]) or WEB_PAGE.match(head.lstrip()):
        return None

    claimed = claimed_text_format(name, parse_content_type(media_type).media_type)
    format = text_format(head, claimed)
    if format is None:
        # A table has no mark, so only binary data contradicts its claim.
        return claimed if claimed in ("csv", "tsv") and not is_binary(head) else None
    if format.name in JSON_FORMATS:
        return format.name if _is_json_records(head.lstrip(), claimed) else None
    if format.holds_several and claimed != format.name and not format.holds_several(head if codec else start):
        return None
    return format.name


def _suffix(name: str | None) -> str:
    return PurePath(unpacked_name(name or "")).suffix.lower()


def _evident_binary_format(start: bytes, suffix: str) -> str | None:
    candidates = [format for format in BINARY_FORMATS if format.has_magic(start)]
    for format in candidates:
        if not format.has_structure or format.has_structure(io.BytesIO(start)):
            return format.name
    # The structure of a file may lie beyond its start.
    first_part = OFFICE_PART.search(start)
    if first_part:
        suffix = ".xlsx" if first_part[1] == b"xl" else ""
    return next((format.name for format in candidates if suffix in format.suffixes and suffix != ".zip"), None)


def is_other_file(start: bytes) -> bool:
    try:
        refuse_other_files(start)
    except InputError:
        return True
    return False


def _is_json_records(head: bytes, claimed: str | None) -> bool:
    """Tell records from one JSON value that is a document, such as a notebook or a file of settings."""
    if claimed == "ndjson" or JSON_RECORDS.match(head):
        return True
    return claimed == "json" and bool(JSON_LIST.match(head)) and not NOTEBOOK.search(head)
