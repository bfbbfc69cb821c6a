"""Read the sheets of a workbook as rows of values."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records.formats.tables.xlsx.number_formats import Numbers
from neardup.files.records.formats.tables.xlsx.package import WORKBOOK_PART, Handler, Package, damaged, local
from neardup.files.records.record import too_large

MAX_COLUMNS = 16_384
MAX_SHEETS = 10_000
# Cells refer to shared strings in any order, so these are held in memory.
MAX_SHARED_BYTES = 512 << 20
# Excel writes a character that XML cannot hold, such as a carriage return, as _x000D_.
ESCAPE = re.compile(r"(?:_x[0-9A-Fa-f]{4}_)+")

Value = str | int | float | bool


class Sheet(NamedTuple):
    name: str
    part: str


@dataclass(slots=True)
class Row:
    """A row's number, from 1, and its filled cells by their place, from 0."""

    number: int
    cells: dict[int, Value] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    """What the cells hold that have a formula's error, or no result, in place of a value."""
    error: InputError | None = None


class Workbook:
    def __init__(self, package: Package, max_row_bytes: int) -> None:
        self._package = package
        self._max_row_bytes = max_row_bytes
        relations = package.relations(WORKBOOK_PART)
        parts = {relation.kind: relation.part for relation in relations.values() if relation.part in package.parts}
        sheets: dict[str, Sheet] = {}
        counts_from_1904 = False
        for name, attributes in package.elements(WORKBOOK_PART):
            if name == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                counts_from_1904 = True
            elif name == "sheet" and attributes.get("id"):
                if attributes["id"] not in relations:
                    raise damaged("a sheet is missing")
                kind, part = relations[attributes["id"]]
                if kind == "worksheet":
                    sheets[part] = Sheet(attributes.get("name", ""), part)
        if len(sheets) > MAX_SHEETS:
            raise InputError("too_large", f"The workbook has more than {MAX_SHEETS:,} sheets. Split it.")
        self.sheets = list(sheets.values())
        self._numbers = Numbers(package, parts.get("styles"), counts_from_1904)
        self._strings = _SharedStrings()
        if "sharedStrings" in parts:
            for _ in package.parse(parts["sharedStrings"], self._strings):
                pass

    def rows(self, sheet: Sheet) -> Iterator[Row]:
        """Yield the rows that hold anything."""
        reader = _SheetReader(self._strings, self._max_row_bytes, self._numbers)
        try:
            for _ in self._package.parse(sheet.part, reader):
                yield from reader.take_rows()
        except InputError:
            yield from reader.take_rows()
            raise


class _SharedStrings(Handler):
    """The table of strings, in one buffer, as there can be millions."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._ends = array("q", [0])
        self._is_in_text = False
        self._is_in_reading_aid = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = local(name)
        self._is_in_text = name == "t" and not self._is_in_reading_aid
        if name == "rPh":
            self._is_in_reading_aid = True

    def end(self, name: str) -> None:
        self._is_in_text = False
        name = local(name)
        if name == "rPh":
            self._is_in_reading_aid = False
        elif name == "si":
            self._ends.append(len(self._bytes))
            self._check_size()

    def text(self, text: str) -> None:
        if self._is_in_text:
            self._bytes += text.encode()
            self._check_size()

    def size(self, index: int) -> int:
        if not 0 <= index < len(self._ends) - 1:
            raise damaged("a cell refers to a missing string")
        return self._ends[index + 1] - self._ends[index]

    def get(self, index: int) -> str:
        return self._bytes[self._ends[index] : self._ends[index + 1]].decode()

    def _check_size(self) -> None:
        if len(self._bytes) + self._ends.itemsize * len(self._ends) > MAX_SHARED_BYTES:
            raise InputError("too_large", f"The workbook has over {MAX_SHARED_BYTES:,} bytes of text. Save it as CSV.")


class _SheetReader(Handler):
    """Collects rows. Shared strings are looked up only when a row is taken, as one chunk can refer to very many."""

    def __init__(self, strings: _SharedStrings, max_row_bytes: int, numbers: Numbers) -> None:
        self._strings = strings
        self._max_row_bytes = max_row_bytes
        self._numbers = numbers
        self._finished: list[tuple[Row, dict[int, int]]] = []
        self._row = Row(0)
        self._shared: dict[int, int] = {}
        self._row_bytes = 0
        self._place = -1
        self._cell: dict[str, str] = {}
        self._pieces: list[str] = []
        self._has_formula = self._is_in_value = self._is_in_reading_aid = self._is_in_data = False

    def take_rows(self) -> Iterator[Row]:
        finished, self._finished = self._finished[::-1], []
        while finished:
            row, shared = finished.pop()
            if not row.error:
                for place, index in shared.items():
                    if (text := _unescaped(self._strings.get(index))).strip():
                        row.cells[place] = text
            if row.cells or row.faults or row.error:
                yield row

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = local(name)
        if not self._is_in_data:
            self._is_in_data = name == "sheetData"
        elif name == "c":
            self._place = _place(attributes["r"].rstrip("0123456789")) if "r" in attributes else self._place + 1
            if not 0 <= self._place < MAX_COLUMNS:
                raise damaged("a cell lies outside the sheet")
            self._cell = attributes
            self._pieces = []
            self._has_formula = False
        elif name in ("v", "t"):
            self._is_in_value = not self._is_in_reading_aid
        elif name == "row":
            self._row = Row(int(attributes.get("r", self._row.number + 1)))
            self._shared = {}
            self._row_bytes = 0
            self._place = -1
        elif name == "f":
            self._has_formula = True
        elif name == "rPh":
            self._is_in_reading_aid = True

    def end(self, name: str) -> None:
        self._is_in_value = False
        if not self._is_in_data:
            return
        name = local(name)
        if name == "c" and not self._row.error:
            self._finish_cell("".join(self._pieces))
        elif name == "row":
            self._finished.append((self._row, self._shared))
        elif name == "rPh":
            self._is_in_reading_aid = False
        elif name == "sheetData":
            self._is_in_data = False

    def text(self, text: str) -> None:
        if self._is_in_value and not self._row.error:
            self._pieces.append(text)
            self._count(len(text.encode()))

    def _count(self, size: int) -> None:
        self._row_bytes += size
        if self._row_bytes > self._max_row_bytes:
            self._row.error = too_large(self._max_row_bytes)
            self._row.cells.clear()

    def _finish_cell(self, stored: str) -> None:
        kind = self._cell.get("t", "n")
        if not stored.strip():
            if self._has_formula and kind != "str":
                self._row.faults[self._place] = "a formula that was saved without its result"
        elif kind == "s":
            self._shared[self._place] = int(stored)
            self._count(self._strings.size(int(stored)))
        elif kind == "n":
            self._row.cells[self._place] = self._numbers.value(stored.strip(), int(self._cell.get("s") or 0))
        elif kind == "b":
            self._row.cells[self._place] = stored.strip() in ("1", "true")
        elif kind == "e":
            self._row.faults[self._place] = f"the error {stored[:20]}"
        elif kind == "d":
            self._row.cells[self._place] = stored.replace("T", " ").strip().removesuffix(" 00:00:00")
        else:
            self._row.cells[self._place] = _unescaped(stored)


@cache
def _place(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise damaged("a cell has no valid address")
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    return ESCAPE.sub(lambda run: bytes.fromhex(re.sub("[_x]", "", run[0])).decode("utf-16-be", "replace"), text)
