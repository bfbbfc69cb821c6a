"""Define what every reader of records returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from neardup.errors import InputError
from neardup.files.records.source import Source
from neardup.files.warning import FileWarning

# A document in the shape that the API takes. The readers do not validate it.
Document = dict[str, Any]

MAX_LINE_BYTES = 32 << 20
MAX_UNPACKED_BYTES = 16 << 30


@dataclass(slots=True)
class FileRecord:
    """One record of a file: either a document, or the error that says why this part of the file is not one.

    `line` counts from 1; in Parquet it is the row. `raw` is the record's own text in UTF-8, and is empty in Parquet and
    for a record that is too large. `start` and `end` are offsets in the source's UTF-8 stream.
    """

    line: int
    document: Document | None
    error: InputError | None
    raw: bytes
    start: int = 0
    end: int = 0
    member: str | None = None
    """In an archive, the path of the file that the record comes from. `line` is then the line in that file."""
    warnings: tuple[FileWarning, ...] = ()


@dataclass(frozen=True, slots=True)
class FileRecords:
    """The records of a file, in order. They can be iterated once, and the file must be left alone meanwhile.

    `format` is the name of the format that the file turned out to have.
    """

    format: str
    source: Source
    remaining: Iterator[FileRecord]

    def __iter__(self) -> Iterator[FileRecord]:
        return self.remaining


def as_row(document: Document, values: dict[str, Any]) -> Document:
    """Return what stands for a document if `Wanted.everything` is set."""
    return {"id": document.get("id"), "values": values}


def too_large(max_bytes: int) -> InputError:
    """Return the error for a record that is longer than `max_bytes`."""
    return InputError("too_large", f"The record is longer than {max_bytes:,} bytes. Split it into several.")
