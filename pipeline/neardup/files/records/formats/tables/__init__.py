"""Formats with rows and named columns."""

from neardup.files.records.formats.tables import arrow, delimited, parquet, xlsx
from neardup.files.records.record_format import BinaryFormat, TextFormat

FORMATS: tuple[BinaryFormat | TextFormat, ...] = (
    parquet.FORMAT,
    arrow.FORMAT,
    xlsx.FORMAT,
    delimited.CSV,
    delimited.TSV,
)
