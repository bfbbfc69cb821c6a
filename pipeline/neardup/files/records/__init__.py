"""Read the documents of a file that holds many, in bounded memory. The package `formats` lists what can be read."""

from neardup.files.records.formats import FORMAT_NAMES
from neardup.files.records.kept import write_kept
from neardup.files.records.read import read_records
from neardup.files.records.record import FileRecord, FileRecords

__all__ = ["FORMAT_NAMES", "FileRecord", "FileRecords", "read_records", "write_kept"]
