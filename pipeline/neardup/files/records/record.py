"""What the readers give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from neardup.errors import InputError
from neardup.files.records.source import Source

Format = Literal["auto", "ndjson", "json", "csv", "tsv", "parquet"]
Document = dict[str, Any]

MAX_LINE_BYTES = 32 << 20


@dataclass(slots=True)
class FileRecord:
    """Either a document or the reason why this part of the file is not one.

    `line` counts from 1; in Parquet it is the row. `raw` is the source's text in UTF-8, and is empty in Parquet and
    for a record that is too large. `start` and `end` are offsets in the source's UTF-8 stream.
    """

    line: int
    document: Document | None
    error: InputError | None
    raw: bytes
    start: int = 0
    end: int = 0


@dataclass(frozen=True, slots=True)
class FileRecords:
    """The records of a file, in order. They can be iterated once, and the file must be left alone meanwhile."""

    format: Format
    source: Source
    remaining: Iterator[FileRecord]

    def __iter__(self) -> Iterator[FileRecord]:
        return self.remaining


def too_large(limit: int) -> InputError:
    return InputError("too_large", f"The record is longer than {limit:,} bytes. Split it into several.")
