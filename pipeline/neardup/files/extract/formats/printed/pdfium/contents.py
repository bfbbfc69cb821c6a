"""List what is drawn on a page: text, pictures and shapes."""

import ctypes
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pypdfium2 import PdfMatrix, raw

MAX_DEPTH = 15
# Shares of a width or height.
MARGIN = 0.12
TOP_MARGIN = 0.22
# A rectangle has five segments, and a letter about twenty.
MIN_OUTLINE_SEGMENTS = 8


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def area(self) -> float:
        return max(self.right - self.left, 0) * max(self.top - self.bottom, 0)

    def within(self, other: "Box") -> "Box":
        left, bottom = max(self.left, other.left), max(self.bottom, other.bottom)
        return Box(left, bottom, min(self.right, other.right), min(self.top, other.top))

    def middle(self) -> "Box":
        """Return the box without the margins where letterheads, stamps and page numbers go."""
        width, height = self.right - self.left, self.top - self.bottom
        side = MARGIN * width
        return Box(self.left + side, self.bottom + MARGIN * height, self.right - side, self.top - TOP_MARGIN * height)


def enclosing(boxes: list[Box]) -> Box:
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    return Box(min(lefts), min(bottoms), max(rights), max(tops))


def bounds(item: Any) -> Box:
    left, bottom, right, top = ctypes.c_float(), ctypes.c_float(), ctypes.c_float(), ctypes.c_float()
    raw.FPDFPageObj_GetBounds(item, left, bottom, right, top)
    return Box(left.value, bottom.value, right.value, top.value)


@dataclass(slots=True)
class Contents:
    texts: list[Any] = field(default_factory=list)
    pictures: list[Box] = field(default_factory=list)
    outlines: list[Box] = field(default_factory=list)
    """The filled shapes that are intricate enough to be letters."""
    outline_segments: int = 0
    texts_under_pictures: int = 0
    """How many of the texts are drawn before the first picture."""


def list_contents(page: Any) -> Contents:
    contents = Contents()
    items = (raw.FPDFPage_GetObject(page.raw, index) for index in range(raw.FPDFPage_CountObjects(page.raw)))
    _add(contents, items, PdfMatrix(), 0)
    return contents


def _add(contents: Contents, items: Iterator[Any], to_page: Any, depth: int) -> None:
    for item in items:
        kind = raw.FPDFPageObj_GetType(item)
        if kind == raw.FPDF_PAGEOBJ_TEXT:
            contents.texts.append(item)
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            if not contents.pictures:
                contents.texts_under_pictures = len(contents.texts)
            contents.pictures.append(Box(*to_page.on_rect(*bounds(item))))
        elif kind == raw.FPDF_PAGEOBJ_PATH:
            segments = raw.FPDFPath_CountSegments(item)
            if segments >= MIN_OUTLINE_SEGMENTS and _is_filled(item):
                contents.outlines.append(Box(*to_page.on_rect(*bounds(item))))
                contents.outline_segments += segments
        elif kind == raw.FPDF_PAGEOBJ_FORM and depth < MAX_DEPTH:
            matrix = raw.FS_MATRIX()
            raw.FPDFPageObj_GetMatrix(item, matrix)
            _add(contents, _members(item), PdfMatrix.from_raw(matrix).multiply(to_page), depth + 1)


def _members(group: Any) -> Iterator[Any]:
    return (raw.FPDFFormObj_GetObject(group, index) for index in range(raw.FPDFFormObj_CountObjects(group)))


def _is_filled(path: Any) -> bool:
    fill, stroke = ctypes.c_int(), ctypes.c_int()
    raw.FPDFPath_GetDrawMode(path, fill, stroke)
    return bool(fill.value)
