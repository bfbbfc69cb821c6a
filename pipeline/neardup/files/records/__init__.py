"""Documents from a file of many: JSON Lines, a JSON array, CSV, TSV or Parquet, read in bounded memory."""

from neardup.files.records.kept import write_kept
from neardup.files.records.read import read_records
from neardup.files.records.record import FileRecord, FileRecords, Format

__all__ = ["FileRecord", "FileRecords", "Format", "read_records", "write_kept"]
