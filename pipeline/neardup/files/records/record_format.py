"""Define what a module in `formats` provides: how its format is recognised, read and written back.

A file *claims* a format by the suffix of its name or, failing that, by its media type. A claim may be wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

from neardup.files.extract import Extracted
from neardup.files.records.fields import Fields
from neardup.files.records.json_objects import JsonCheck
from neardup.files.records.record import FileRecords
from neardup.files.records.source import Source

# Tells from a record's index, counted from 0, whether it is kept. It is asked once for each record, in order.
Keep = Callable[[int], bool]
# Reads a document that lies inside a file of records, given its content, name and media type. It raises InputError.
Extract = Callable[[bytes, str | None, str | None], Extracted]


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
