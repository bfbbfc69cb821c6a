"""Describe for OpenAPI the files that routes take, from the readers' own tables."""

from collections.abc import Iterable

from neardup.files.compression import COMPRESSIONS
from neardup.files.extract import formats as document_formats
from neardup.files.records import formats as record_formats

RECORD_MEDIA_TYPES = [format.media_types[0] for format in record_formats.TEXT_FORMATS if format.media_types]
"""The usual media type of each format of records that has one."""


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(headings: list[str], rows: Iterable[list[Iterable[str]]]) -> str:
    lines = [headings, ["---"] * len(headings), *([_listed(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


_DETECTION = (
    "The content of a file decides its format, and its name and media type settle what that leaves open. "
    f"It may be compressed ({_listed(each.suffixes[0] for each in COMPRESSIONS)}).\n\n"
)
DOCUMENT_FILES = _DETECTION + _table(
    ["Suffixes", "Media types"], ([format.suffixes, format.media_types] for format in document_formats.FORMATS)
)
RECORD_FILES = _DETECTION + _table(
    ["Format", "Suffixes", "Media types"],
    ([[name], each.suffixes, getattr(each, "media_types", ())] for name, each in record_formats.FORMATS.items()),
)
