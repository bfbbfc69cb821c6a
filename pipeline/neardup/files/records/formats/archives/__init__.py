"""Archives of documents, or of files of records."""

from neardup.files.records.record_format import BinaryFormat

FORMATS: tuple[BinaryFormat, ...] = ()
