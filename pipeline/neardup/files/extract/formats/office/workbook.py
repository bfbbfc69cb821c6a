"""Read an Excel workbook as one document: a line for each row of each sheet, with tabs between the filled cells."""

import io
import re
import struct
from collections.abc import Iterator

from neardup.errors import InputError
from neardup.files.extract.formats.office.kinds import EXCEL, is_panic
from neardup.files.extract.formats.office.package import Package, local_name
from neardup.files.extract.limits import check_size

SHEET_PARTS = re.compile(r"xl/worksheets/[^/]+\.xml")
OTHER_PARTS = re.compile(r"xl/(?:worksheets/[^/]+\.bin|_rels/.+|[^/]+)|_rels/\.rels")
# calamine holds the whole rectangle around a sheet's filled cells, at 32 bytes a cell.
MAX_CELLS = 10_000_000
# Records in the stream of an .xls.
PASSWORD_RECORD, END_RECORD = 0x2F, 0x0A


def check_package(package: Package) -> None:
    """Refuse a workbook that is too large for calamine, which unpacks it under no limit."""
    for part in package.names(OTHER_PARTS):
        package.verify(part)
    for part in package.names(SHEET_PARTS):
        extent = _Extent()
        package.parse(part, extent.start_element)
        if extent.cells() > MAX_CELLS:
            raise EXCEL.too_large(f"has a sheet that spans more than {MAX_CELLS:,} cells")


def check_stream(stream: bytes) -> None:
    """Refuse an encrypted .xls. calamine overlooks the oldest kind of encryption, and would return noise."""
    offset = 0
    record = None
    while record != END_RECORD:
        record, size = struct.unpack_from("<HH", stream, offset)
        if record == PASSWORD_RECORD:
            raise EXCEL.encrypted()
        offset += 4 + size


def workbook_text(content: bytes, max_bytes: int) -> str:
    lines = []
    size = 0
    for line in _lines(content):
        size += len(line)
        check_size(size, max_bytes)
        lines.append(line)
    if not lines:
        raise InputError("no_text", "The Excel workbook holds no text.")
    return "\n".join(lines)


def _lines(content: bytes) -> Iterator[str]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for index, metadata in enumerate(workbook.sheets_metadata):
            if metadata.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_index(index)
            for row in sheet.iter_rows() if sheet.start else ():
                if line := "\t".join(_cell_text(cell) for cell in row if cell != "").strip():
                    yield line
    except PasswordError:
        raise EXCEL.encrypted() from None
    except BaseException as error:
        if isinstance(error, CalamineError | OverflowError) or is_panic(error):
            raise EXCEL.damaged() from None
        raise


def _cell_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    # Excel keeps fifteen digits, and stores whole numbers as fractions too.
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class _Extent:
    """Finds the last row and column that hold a value, from the events of an XML parser."""

    def __init__(self) -> None:
        self._place = ""
        self._rows = 0
        self._last_column = ""

    def start_element(self, name: str, attributes: dict[str, str]) -> None:
        tag = local_name(name)
        if tag == "c":
            self._place = attributes.get("r", "")
        elif tag in ("v", "is") and self._place:
            column = self._place.rstrip("0123456789")
            self._rows = max(self._rows, int(self._place[len(column) :]))
            self._last_column = max(self._last_column, column.upper().rjust(8))

    def cells(self) -> int:
        columns = 0
        for letter in self._last_column.strip()[:8]:
            columns = 26 * columns + ord(letter) - ord("A") + 1
        return self._rows * columns
