"""Formats that string whole messages or pages together."""

from neardup.files.records.record_format import BinaryFormat, TextFormat

FORMATS: tuple[BinaryFormat | TextFormat, ...] = ()
