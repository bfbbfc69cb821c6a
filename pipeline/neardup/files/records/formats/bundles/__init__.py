"""Formats that string whole messages or pages together."""

from neardup.files.records.formats.bundles import feeds, mbox, warc
from neardup.files.records.record_format import BinaryFormat, TextFormat

FORMATS: tuple[BinaryFormat | TextFormat, ...] = (
    mbox.FORMAT,
    feeds.RSS,
    feeds.ATOM,
    warc.FORMAT,
)
