"""Formats with rows and named columns."""

from neardup.files.records.formats.tables import delimited, parquet
from neardup.files.records.record_format import BinaryFormat, TextFormat

FORMATS: tuple[BinaryFormat | TextFormat, ...] = (
    parquet.FORMAT,
    delimited.CSV,
    delimited.TSV,
)
