"""Archives of documents, or of files of records."""

from neardup.files.records.formats.archives import tar, zip
from neardup.files.records.record_format import BinaryFormat

FORMATS: tuple[BinaryFormat, ...] = (
    zip.FORMAT,
    tar.FORMAT,
)
