"""Documents from a file of many: JSON Lines, a JSON array, CSV, TSV or Parquet, read in bounded memory."""

from pipeline.records.kept import write_kept
from pipeline.records.read import read_records
from pipeline.records.record import Format, Record, Records

__all__ = ["Format", "Record", "Records", "read_records", "write_kept"]
