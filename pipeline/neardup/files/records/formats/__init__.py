"""List the formats of a file of records.

To add one, write a module that defines it (see `record_format`), enter it in one of the two tables, and add its name
to `Format`. Import a third-party parser inside the function that uses it, so that it is loaded only when needed.
"""

from typing import Literal

from neardup.files.records.formats import delimited, json_array, ndjson, parquet
from neardup.files.records.record_format import BinaryFormat, RecordFormat, TextFormat

# In each table, the first format that recognises a file is chosen. Text that none recognises is read as CSV.
BINARY_FORMATS: tuple[BinaryFormat, ...] = (parquet.FORMAT,)
TEXT_FORMATS: tuple[TextFormat, ...] = (ndjson.FORMAT, json_array.FORMAT, delimited.CSV, delimited.TSV)

# The names are spelt out for type checkers and for the API's schema. A test holds them equal to the tables.
Format = Literal["auto", "ndjson", "json", "csv", "tsv", "parquet"]

FORMATS: dict[str, RecordFormat] = {format.name: format for format in (*TEXT_FORMATS, *BINARY_FORMATS)}
