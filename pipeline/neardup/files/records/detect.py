"""Choose the format of a file of records. Content decides; the name and the media type settle what it leaves open."""

from pathlib import PurePath

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.records.formats import BINARY_FORMATS, FORMATS, TEXT_FORMATS
from neardup.files.records.record_format import BinaryFormat, TextFormat

# The name of the format that each suffix stands for.
SUFFIXES = {suffix: format.name for format in FORMATS.values() for suffix in format.suffixes}


def binary_format(start: bytes, requested: str) -> BinaryFormat | None:
    """Return the binary format that the caller asked for or, with "auto", that the magic bytes show."""
    for format in BINARY_FORMATS:
        if requested == format.name or (requested == "auto" and format.has_magic(start)):
            return format
    return None


def refuse_other_files(start: bytes) -> None:
    """Raise InputError if the magic bytes show a kind of file that cannot be read as records in text."""
    if start.startswith(magic.ZIP):
        raise InputError(
            "unsupported_file", "The file is an Excel workbook or another ZIP archive. Save it as CSV, or unpack it."
        )
    if magic.PDF.match(start):
        raise InputError("unsupported_file", "The file is a PDF, not a list of records. Send it as one document.")
    magic.refuse_unsupported(start)


def claimed_text_format(name: str | None, media_type: str) -> str | None:
    """Return the name of the text format that the file's name suggests, or else its media type."""
    unpacked_name = (name or "").lower().removesuffix(".gz")
    suffix = PurePath(unpacked_name).suffix
    for format in TEXT_FORMATS:
        if suffix in format.suffixes:
            return format.name
    for format in TEXT_FORMATS:
        if media_type in format.media_types:
            return format.name
    return None


def text_format(head: bytes, claimed: str | None) -> TextFormat | None:
    """Return the first text format that recognises `head`, the start of the file in UTF-8."""
    for format in TEXT_FORMATS:
        if format.recognises and format.recognises(head, claimed):
            return format
    return None
