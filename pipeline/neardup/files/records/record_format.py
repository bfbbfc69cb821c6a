"""Define what a module in `formats` provides: how its format is recognised, read and written back.

A file *claims* a format by the suffix of its name or, failing that, by its media type. A claim may be wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.extract import Extracted
from neardup.files.records.fields import Fields
from neardup.files.records.json_objects import JsonCheck
from neardup.files.records.record import FileRecords
from neardup.files.records.source import Source

# Tells from a record's index, counted from 0, whether it is kept. It is asked once for each record, in order.
Keep = Callable[[int], bool]
# Reads a document that lies inside a file of records, given its content, name and media type. It raises InputError.
Extract = Callable[[bytes, str | None, str | None], Extracted]


@dataclass(slots=True)
class Allowance:
    """Counts all that a file and the files inside it unpack to."""

    max_bytes: int
    used_bytes: int = 0

    @property
    def is_exceeded(self) -> bool:
        return self.used_bytes > self.max_bytes

    def use(self, size: int) -> None:
        self.used_bytes += size
        if self.is_exceeded:
            raise InputError("too_large", f"Unpacked, the file has more than {self.max_bytes:,} bytes. Split it.")


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What the caller asked for."""

    fields: Fields
    max_record_bytes: int
    check_json: JsonCheck | None
    name: str | None
    charset: str | None
    max_unpacked_bytes: int
    """A bound on all that a container unpacks to."""
    extract: Extract
    read_enclosed: Callable[[BinaryIO, "ReadOptions"], FileRecords]
    """Reads a seekable file of records that lies inside this one. The options carry its name."""
    write_enclosed: Callable[[FileRecords, BinaryIO, Keep], None]
    """Writes the kept records of what `read_enclosed` returned."""
    records_format: Callable[[bytes, str | None, str | None], str | None]
    """Is `detect.records_format`, which a format cannot import because it imports them all."""
    allowance: Allowance
    member_format: str = "auto"
    """The format that the caller gave for the files in an archive."""
    enclosing: tuple[str, ...] = ()
    """The paths of the members that this file is or lies in, from the outside in."""


@dataclass(frozen=True, slots=True)
class ConfiguredRecords(FileRecords):
    """Records with the options that they are read under, for a `write_kept` that walks the file by itself."""

    options: ReadOptions = field(kw_only=True)


@dataclass(frozen=True, kw_only=True)
class RecordFormat:
    """What all formats have.

    `read(source, options)` raises InputError at once for a fault of the whole file. A fault of one record becomes that
    record's `error`. `write_kept(records, output, keep)` is given what `read` returned, not yet iterated.
    """

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Source, ReadOptions], FileRecords]
    write_kept: Callable[[FileRecords, BinaryIO, Keep], None]


@dataclass(frozen=True, kw_only=True)
class BinaryFormat(RecordFormat):
    """A format that is recognised before any decoding, by `has_magic(start)`. Its reader uses `source.file`.

    Where formats share their magic bytes, as all that are ZIP files do, `has_structure(file)` is asked next. It may
    move the file's position, and answers False for a file that is damaged or cut short.
    """

    has_magic: Callable[[bytes], bool]
    has_structure: Callable[[BinaryIO], bool] | None = None


@dataclass(frozen=True, kw_only=True)
class TextFormat(RecordFormat):
    """A format that is read from the source's UTF-8 stream.

    `recognises(head, claimed)` is given the start of that stream and the name of the format that the file claims. A
    format without it is never chosen by content. If a file of this format may as well be one document,
    `holds_several(head)` tells the two apart.
    """

    media_types: tuple[str, ...]
    recognises: Callable[[bytes, str | None], bool] | None = None
    holds_several: Callable[[bytes], bool] | None = None
