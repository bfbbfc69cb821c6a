"""List the formats of a file of records.

To add one, write a module that defines it (see `record_format`) and enter it in its family's table. Import a
third-party parser inside the function that uses it, so that it is loaded only when needed.
"""

from neardup.files.records.formats import archives, bundles, citations, json_files, tables
from neardup.files.records.record_format import BinaryFormat, RecordFormat, TextFormat

# The first format that recognises a file is chosen. Text that none recognises is read as CSV.
_ALL = (*citations.FORMATS, *bundles.FORMATS, *json_files.FORMATS, *tables.FORMATS, *archives.FORMATS)
BINARY_FORMATS = tuple(format for format in _ALL if isinstance(format, BinaryFormat))
TEXT_FORMATS = tuple(format for format in _ALL if isinstance(format, TextFormat))

FORMATS: dict[str, RecordFormat] = {format.name: format for format in _ALL}
FORMAT_NAMES = ("auto", *FORMATS)
"""What a caller may give as the format."""
