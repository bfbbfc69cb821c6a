"""Copy a workbook without some of its rows. Types, formats and all other sheets stay.

The rows below a dropped one move up, and so do their links, merged cells, filters and tables. In a workbook where
something else depends on the places of cells, such as a formula, dropped rows are emptied and hidden instead.
"""

import re
import zipfile
from bisect import bisect_left, bisect_right
from typing import BinaryIO

from neardup.files.records.formats.tables.xlsx.package import WORKBOOK_PART, Handler, Package, local

# Excel's list of the cells with formulas. It rebuilds a missing one, but calls an outdated one damage.
FORMULA_LIST = "xl/calcchain.xml"
FORMULA_LIST_MENTIONS = ("[content_types].xml", "xl/_rels/workbook.xml.rels")
PLACE_IN_FORMULA = re.compile(
    rb"<(?:\w+:)?(?:f|formula\d?|definedName(?![^<>]*_xlnm\.))(?:\s[^<>]*)?>[^<]*?[A-Z]\$?\d|\slocation=\"[^\"<]*!"
)
# A formula has at most 8,192 characters.
MAX_FORMULA_BYTES = 1 << 15
PLACED_PARTS = ("xl/charts/", "xl/pivottables/")
PLACED_RELATIONS = frozenset(("comments", "drawing", "vmlDrawing"))
RANGE = re.compile(r"([A-Z]+)(\d+)(?::([A-Z]+)(\d+))?")
LAST_ROW = 1_048_576
# These go with their cells, and their lists must not be left empty.
TIED_TO_CELLS = frozenset(("hyperlink", "mergeCell", "conditionalFormatting", "dataValidation", "ignoredError"))
LISTS = frozenset(("hyperlinks", "mergeCells", "dataValidations", "ignoredErrors"))
TEXT_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
ATTRIBUTE_ESCAPES = TEXT_ESCAPES | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


def write_without(package: Package, dropped: dict[str, list[int]], output: BinaryIO) -> None:
    """Write the workbook without the rows whose numbers `dropped` gives for each sheet's part."""
    moves_rows = bool(dropped) and not _depends_on_places(package, list(dropped))
    editors: dict[str, _Copier] = {}
    for part, rows in dropped.items():
        editors[part] = _RowDropper(rows, moves_rows)
        for relation in package.relations(part).values():
            if relation.kind == "table":
                editors[relation.part] = _RowDropper(rows, moves_rows)
    if dropped:
        editors[WORKBOOK_PART] = _RecalculationRequest()
    drops_formula_list = bool(dropped) and FORMULA_LIST in package.parts
    if drops_formula_list:
        editors.update({part: _FormulaListDropper() for part in FORMULA_LIST_MENTIONS})

    with zipfile.ZipFile(output, "w") as archive:
        for part, member in package.parts.items():
            if part == FORMULA_LIST and drops_formula_list:
                continue
            copy = zipfile.ZipInfo(member.filename, member.date_time)
            copy.compress_type = zipfile.ZIP_DEFLATED
            copy.file_size = member.file_size  # From this, zipfile decides whether the member needs ZIP64.
            with archive.open(copy, "w") as stream:
                if part in editors:
                    for _ in package.parse(part, editors[part]):
                        stream.write(editors[part].take_bytes())
                else:
                    stream.writelines(package.chunks(part))


def _depends_on_places(package: Package, changed_parts: list[str]) -> bool:
    if any(part.startswith(PLACED_PARTS) for part in package.parts):
        return True
    for part in changed_parts:
        if any(relation.kind in PLACED_RELATIONS for relation in package.relations(part).values()):
            return True
    sheets = [relation.part for relation in package.relations(WORKBOOK_PART).values() if relation.kind == "worksheet"]
    for part in (WORKBOOK_PART, *sheets):
        tail = b""
        for chunk in package.chunks(part):
            if PLACE_IN_FORMULA.search(tail + chunk):
                return True
            tail = chunk[-MAX_FORMULA_BYTES:]
    return False


class _Copier(Handler):
    """Writes XML again, with each element's attributes as `edit` leaves them."""

    def __init__(self) -> None:
        self._pieces = ['<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n']
        self._skipped_depth = 0
        self._unwritten_list = ""

    def edit(self, name: str, attributes: dict[str, str]) -> bool:
        """Change an element's attributes in place, and return whether it stays."""
        return True

    def take_bytes(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return "".join(pieces).encode()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if self._skipped_depth or not self.edit(local(name), attributes):
            self._skipped_depth += 1
            return
        is_list = local(name) in LISTS
        if is_list:
            attributes.pop("count", None)
        written = "".join(f' {key}="{value.translate(ATTRIBUTE_ESCAPES)}"' for key, value in attributes.items())
        if is_list:
            self._unwritten_list = f"<{name}{written}>"
        else:
            self._pieces.append(f"{self._unwritten_list}<{name}{written}>")
            self._unwritten_list = ""

    def end(self, name: str) -> None:
        if self._skipped_depth:
            self._skipped_depth -= 1
        elif self._unwritten_list:
            self._unwritten_list = ""
        else:
            self._pieces.append(f"</{name}>")

    def text(self, text: str) -> None:
        if not self._skipped_depth:
            self._pieces.append(text.translate(TEXT_ESCAPES))


class _FormulaListDropper(_Copier):
    def edit(self, name: str, attributes: dict[str, str]) -> bool:
        return not attributes.get("PartName", attributes.get("Target", "")).lower().endswith("calcchain.xml")


class _RecalculationRequest(_Copier):
    """Has Excel work out all formulas on opening, as their saved results still count the dropped rows."""

    def edit(self, name: str, attributes: dict[str, str]) -> bool:
        if name == "calcPr":
            attributes["fullCalcOnLoad"] = "1"
        return True


class _RowDropper(_Copier):
    """Copies a sheet, or the definition of a table in it."""

    def __init__(self, rows: list[int], moves_rows: bool) -> None:
        super().__init__()
        self._rows = sorted(rows)
        self._moves_rows = moves_rows
        self._row = 0
        self._new_row = 0
        self._is_dropped = False
        # Cells share the formula that the first of them spells out. If that one goes, the others keep their results.
        self._spelled_formulas: set[str] = set()

    def edit(self, name: str, attributes: dict[str, str]) -> bool:
        if name == "row":
            return self._edit_row(attributes)
        if name == "c":
            if "r" in attributes:
                attributes["r"] = f"{attributes['r'].rstrip('0123456789')}{self._new_row}"
            return not self._is_dropped
        if name == "f" and "si" in attributes:
            if "ref" in attributes:
                self._spelled_formulas.add(attributes["si"])
            elif attributes["si"] not in self._spelled_formulas:
                return False
        for key in ("ref", "sqref"):
            if key in attributes and name != "selection":
                ranges = [moved for cells in attributes[key].split() if (moved := self._moved(cells))]
                is_single_cell = name == "mergeCell" and ranges and len(set(ranges[0].split(":"))) == 1
                if name in TIED_TO_CELLS and (not ranges or is_single_cell):
                    return False
                attributes[key] = " ".join(ranges) or attributes[key]
        return True

    def _edit_row(self, attributes: dict[str, str]) -> bool:
        self._row = int(attributes.get("r", self._row + 1))
        dropped_above = bisect_left(self._rows, self._row)
        self._is_dropped = bisect_right(self._rows, self._row) > dropped_above
        self._new_row = self._row - dropped_above if self._moves_rows else self._row
        attributes["r"] = str(self._new_row)
        if self._is_dropped:
            attributes["hidden"] = "1"
        return not (self._is_dropped and self._moves_rows)

    def _moved(self, cells: str) -> str:
        """Return the new address of a cell or a range, or nothing if all its rows are dropped."""
        match = RANGE.fullmatch(cells)
        if not match:
            return cells
        top, bottom = int(match[2]), int(match[4] or match[2])
        new_top = top - bisect_left(self._rows, top)
        new_bottom = bottom if bottom == LAST_ROW else bottom - bisect_right(self._rows, bottom)
        if new_bottom < new_top:
            return ""
        if not self._moves_rows:
            return cells
        return f"{match[1]}{new_top}:{match[3]}{new_bottom}" if match[3] else f"{match[1]}{new_top}"
