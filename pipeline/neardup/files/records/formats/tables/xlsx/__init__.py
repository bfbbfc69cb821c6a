"""Read and write Excel workbooks.

The XML is streamed, not given to a spreadsheet library: those hold a whole sheet in memory, and a native one aborts the
process on a tiny file with a cell in the far corner.
"""

import zipfile
from typing import BinaryIO

from neardup.files import magic
from neardup.files.records.formats.tables.xlsx.kept import write_without
from neardup.files.records.formats.tables.xlsx.package import DAMAGE, WORKBOOK_PART, Package
from neardup.files.records.formats.tables.xlsx.sheet_records import SheetRecords
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import BinaryFormat, Keep, ReadOptions
from neardup.files.records.source import Source


def _has_magic(start: bytes) -> bool:
    return start.startswith(magic.ZIP)


def _has_structure(file: BinaryIO) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return any(name.lower() == WORKBOOK_PART for name in archive.namelist())
    except DAMAGE:
        return False


def _read(source: Source, options: ReadOptions) -> FileRecords:
    return FileRecords(FORMAT.name, source, SheetRecords(Package(source.file, options.max_unpacked_bytes), options))


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    sheets = records.remaining
    assert isinstance(sheets, SheetRecords)
    dropped: dict[str, list[int]] = {}
    for index, record in enumerate(sheets):
        if not keep(index):
            dropped.setdefault(sheets.current_part, []).append(record.line)
    write_without(sheets.package, dropped, output)


FORMAT: BinaryFormat = BinaryFormat(
    name="xlsx",
    suffixes=(".xlsx", ".xlsm"),
    has_magic=_has_magic,
    has_structure=_has_structure,
    read=_read,
    write_kept=_write_kept,
)
