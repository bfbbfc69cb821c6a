"""Read a page of Arabic or Hebrew that Chromium or LibreOffice printed, from the places of its glyphs.

Chromium draws each glyph by itself and names the letters of most in an `ActualText` mark. PDFium then reverses some
words and not others, and turns round the Latin words among them. Of LibreOffice's pages it turns round the
letters of ligatures, and misplaces numbers and punctuation.
"""

import ctypes
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pypdfium2 import raw

from neardup.files.extract.formats.printed import reading_order
from neardup.files.extract.formats.printed.pdfium.contents import bounds
from neardup.files.extract.formats.printed.pdfium.strings import fetch_string

# Shares of the font's size. Vowel marks sit above and below the baseline.
LINE_TOLERANCE = 0.8
WORD_GAP = 0.25
BRACKETS = (("(", ")"), ("[", "]"), ("{", "}"))
LIBREOFFICE = re.compile("LibreOffice|Collabora")


@dataclass(slots=True)
class _Cluster:
    """The characters that one glyph, or one marked group of glyphs, shows."""

    text: str
    left: float
    right: float
    baseline: float
    size: float
    is_level: bool


@dataclass(slots=True)
class _Span:
    """The glyphs under one `ActualText` mark: their letters, and how far they reach beyond the first."""

    text: str
    before: float = 0
    after: float = 0


def is_affected(text: str, items: list[Any], document: Any) -> bool:
    """Return whether a page with this text, drawn by these objects, is of the kind that PDFium misreads."""
    if not reading_order.RIGHT_TO_LEFT_LETTER.search(text):
        return False
    if LIBREOFFICE.search(fetch_string(raw.FPDF_GetMetaText, document.raw, b"Producer")):
        return True
    return any(_name(mark) == "ReversedChars" for item in items for mark in _marks(item))


def read(layer: Any, items: list[Any]) -> str:
    lines: list[list[_Cluster]] = []
    for cluster in _clusters(layer, _spans(items)):
        if lines and _continues(lines[-1], cluster):
            lines[-1].append(cluster)
        else:
            lines.append([cluster])
    is_right_to_left = reading_order.is_mostly_right_to_left("".join(each.text for line in lines for each in line))
    return "\n".join(_line_text(line, is_right_to_left) for line in lines)


def _continues(line: list[_Cluster], cluster: _Cluster) -> bool:
    last = line[-1]
    if not (last.is_level and cluster.is_level):
        return last.is_level == cluster.is_level
    distance = min(abs(cluster.baseline - each.baseline) for each in (line[0], last))
    return distance <= LINE_TOLERANCE * max(last.size, cluster.size)


def _line_text(line: list[_Cluster], page_is_right_to_left: bool) -> str:
    if not line[0].is_level:
        return "".join(cluster.text for cluster in line)
    shown: list[str] = []
    reached = -math.inf
    for cluster in sorted(line, key=lambda each: each.left + each.right):
        if cluster.left - reached > WORD_GAP * cluster.size:
            shown.append(" ")
        shown.append(cluster.text)
        reached = max(reached, cluster.right)
    text = " ".join(reading_order.in_reading_order(shown, page_is_right_to_left).split())
    # PDFium mirrors some brackets and does not say which. One opens before a word, and closes after one.
    for opening, closing in BRACKETS:
        text = re.sub(rf"(?<!\S)\{closing}(?=\w)", opening, text)
        text = re.sub(rf"(?<=\w)\{opening}(?![^\s.,;:،])", closing, text)
    return text


def _clusters(layer: Any, spans: dict[int, _Span]) -> Iterable[_Cluster]:
    x, y, box, matrix = ctypes.c_double(), ctypes.c_double(), raw.FS_RECTF(), raw.FS_MATRIX()
    clusters: dict[tuple[int, float, float], _Cluster] = {}
    previous = None
    is_reversed = False
    for index in range(layer.count_chars()):
        item = raw.FPDFText_GetTextObject(layer.raw, index)
        if not item:
            previous = None  # A space or line break that PDFium guessed.
            continue
        raw.FPDFText_GetCharOrigin(layer.raw, index, x, y)
        raw.FPDFText_GetLooseCharBox(layer.raw, index, box)
        address = ctypes.addressof(item.contents)
        span = spans.get(address)
        left, right = (box.left - span.before, box.right + span.after) if span else (box.left, box.right)
        character = chr(min(raw.FPDFText_GetUnicode(layer.raw, index), 0x10FFFF))
        if cluster := clusters.get((address, x.value, y.value)):
            if not span:
                # The file has a ligature's letters in reading order, and glyphs that share a place the other way round.
                is_ligature = (left, right) == (cluster.left, cluster.right)
                goes_first = _is_letter(character) and is_reversed == is_ligature
                cluster.text = character + cluster.text if goes_first else cluster.text + character
            cluster.left, cluster.right = min(cluster.left, left), max(cluster.right, right)
            continue
        # PDFium has reversed the word, unless it gives the letters from left to right.
        is_reversed = not (previous and _is_letter(previous.text) and previous.left < left)
        raw.FPDFText_GetMatrix(layer.raw, index, matrix)
        size = raw.FPDFText_GetFontSize(layer.raw, index) * math.hypot(matrix.a, matrix.b)
        is_level = abs(matrix.b) < matrix.a / 10
        text = span.text if span else character.replace("\x02", "-")
        previous = clusters[address, x.value, y.value] = _Cluster(text, left, right, y.value, size, is_level)
    return clusters.values()


def _is_letter(text: str) -> bool:
    return reading_order.RIGHT_TO_LEFT_LETTER.match(text) is not None


def _spans(items: list[Any]) -> dict[int, _Span]:
    """Return the span of each object that has one, by the object's address."""
    members: dict[int, list[Any]] = {}
    texts = {}
    for item in items:
        for mark in _marks(item):
            if text := _actual_text(mark):
                address = ctypes.addressof(mark.contents)
                texts[address] = text
                members.setdefault(address, []).append(item)
    spans = {}
    for address, group in members.items():
        boxes = [bounds(item) for item in group]
        left, right = min(box.left for box in boxes), max(box.right for box in boxes)
        for item, box in zip(group, boxes, strict=True):
            spans[ctypes.addressof(item.contents)] = _Span(texts[address], box.left - left, right - box.right)
    return spans


def _marks(item: Any) -> Iterator[Any]:
    return (raw.FPDFPageObj_GetMark(item, index) for index in range(raw.FPDFPageObj_CountMarks(item)))


def _name(mark: Any) -> str:
    buffer, size = (ctypes.c_ushort * 32)(), ctypes.c_ulong()
    raw.FPDFPageObjMark_GetName(mark, buffer, ctypes.sizeof(buffer), size)
    return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")


def _actual_text(mark: Any) -> str:
    size = ctypes.c_ulong()
    if not raw.FPDFPageObjMark_GetParamBlobValue(mark, b"ActualText", None, 0, size):
        return ""
    buffer = (ctypes.c_ubyte * size.value)()
    raw.FPDFPageObjMark_GetParamBlobValue(mark, b"ActualText", buffer, size.value, size)
    value = bytes(buffer)
    return value.decode("utf-16" if value.startswith(b"\xfe\xff") else "latin-1", "replace")
