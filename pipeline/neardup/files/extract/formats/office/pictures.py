"""Find the pictures in a document, and tell those that could hold its content from logos and icons."""

import math
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from neardup.files.extract.formats.office.package import Package, local_name, resolve
from neardup.files.extract.formats.printed.scraps import count_letters

Size = tuple[float, float]

# The shorter side and the area from which a picture is large, as it is shown or, failing that, as it is stored.
LARGE_IN_CM = (4, 25)
LARGE_IN_PIXELS = (250, 150_000)
LARGE_IN_BYTES = 20_000
PAGE_IN_CM = (12, 250)
MAX_LOGO_CM2 = 60

EMU_PER_CM = 360_000
CM_PER_UNIT = {"cm": 1, "mm": 0.1, "in": 2.54, "pt": 2.54 / 72, "pc": 2.54 / 6, "px": 2.54 / 96}
LENGTH = r"(\d+(?:\.\d+)?|\.\d+)(cm|mm|in|pt|pc|px)"
# Elements that place a picture: in DrawingML, in Word's older VML, and in OpenDocument.
FRAME_TAGS = {"inline", "anchor", "pic", "shape", "frame"}
# The attribute by which each kind of element names its picture.
REFERENCES = {"blip": "embed", "imagedata": "id", "image": "href"}
# PNG, JPEG, GIF, TIFF, WebP and BMP, as against drawings such as EMF and SVG.
RASTER = re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4}", re.DOTALL)
JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


class Picture(NamedTuple):
    content: bytes
    shown_cm: Size | None = None
    letters_after: int = 0
    """How much text follows the picture, if it stands in the flow of the text or is small enough for a logo."""
    letters_upon: int = 0
    """How much text follows the picture, if it lies behind the text."""

    def is_large(self) -> bool:
        if self.shown_cm:
            return _reaches(self.shown_cm, *LARGE_IN_CM)
        pixels = _pixels(self.content)
        return _reaches(pixels, *LARGE_IN_PIXELS) if pixels else len(self.content) >= LARGE_IN_BYTES

    def fills_page(self) -> bool:
        return self.shown_cm is not None and _reaches(self.shown_cm, *PAGE_IN_CM)


def placed_pictures(package: Package, parts: Iterable[str]) -> Iterator[Picture]:
    """Yield the pictures that the XML parts show, in order. One that lies outside the package is left out."""
    contents: dict[str, bytes] = {}
    for part in parts:
        finder = _PictureFinder()
        package.parse(part, finder.start_element, finder.end_element, finder.characters)
        targets = package.relationships(part) if finder.found else {}
        for reference, frame in finder.found:
            name = targets[reference].part if reference in targets else resolve(reference, part)
            if name in package:
                if name not in contents:
                    contents[name] = package.read(name)
                letters = finder.letters - frame.letters_before
                is_beside = frame.is_in_flow or (frame.size is not None and math.prod(frame.size) < MAX_LOGO_CM2)
                yield Picture(contents[name], frame.size, letters * is_beside, letters * frame.is_behind)


def _reaches(size: Size, side: float, area: float) -> bool:
    return min(size) >= side and size[0] * size[1] >= area


def _pixels(content: bytes) -> Size | None:
    """Return the size of a PNG, GIF or JPEG picture from its header."""
    try:
        if content.startswith(b"\x89PNG"):
            return struct.unpack_from(">II", content, 16)
        if content.startswith(b"GIF8"):
            return struct.unpack_from("<HH", content, 6)
        if content.startswith(b"\xff\xd8"):
            offset = 2
            while content[offset + 1] not in JPEG_FRAME_MARKERS:
                offset += 2 + struct.unpack_from(">H", content, offset + 2)[0]
            return struct.unpack_from(">HH", content, offset + 5)
    except (struct.error, IndexError):
        pass
    return None


@dataclass(slots=True)
class _Frame:
    """The place of a picture. A slide gives the size only after it has named the picture."""

    size: Size | None = None
    letters_before: int = 0
    is_in_flow: bool = False
    is_behind: bool = False


class _PictureFinder:
    """Collects references to pictures, each with its frame, from the events of an XML parser."""

    def __init__(self) -> None:
        self.found: list[tuple[str, _Frame]] = []
        self._frames: list[_Frame] = []
        self._skipped_depth = 0
        self.letters = 0

    def start_element(self, name: str, attributes: dict[str, str]) -> None:
        tag = local_name(name)
        if self._skipped_depth or tag == "Fallback":
            self._skipped_depth += 1
            return
        values = {local_name(key): value for key, value in attributes.items()}
        if tag in FRAME_TAGS:
            if self._frames and tag == "pic":
                # Word wraps a `pic` in an `inline` or `anchor`, and the size may be on either.
                frame = replace(self._frames[-1])
            else:
                is_in_flow = tag == "inline" or values.get("anchor-type") == "as-char"
                frame = _Frame(_stated_size(values), self.letters, is_in_flow, values.get("behindDoc") == "1")
            self._frames.append(frame)
        elif tag in ("extent", "ext") and self._frames:
            width, height = values.get("cx", ""), values.get("cy", "")
            if width.isdecimal() and height.isdecimal() and float(width) and float(height):
                self._frames[-1].size = (float(width) / EMU_PER_CM, float(height) / EMU_PER_CM)
        elif tag in REFERENCES and REFERENCES[tag] in values:
            self.found.append((values[REFERENCES[tag]], self._frames[-1] if self._frames else _Frame()))

    def characters(self, text: str) -> None:
        # A frame holds the picture's description and coordinates.
        if not self._frames and not self._skipped_depth:
            self.letters += count_letters(text)

    def end_element(self, name: str) -> None:
        if self._skipped_depth:
            self._skipped_depth -= 1
        elif local_name(name) in FRAME_TAGS:
            self._frames.pop()


def _stated_size(values: dict[str, str]) -> Size | None:
    """Return the size that a frame's attributes give, either directly or as a style."""
    sides = []
    for side in ("width", "height"):
        style = f"{side}:{values[side]}" if side in values else values.get("style", "")
        length = re.search(rf"(?<![\w-]){side}:\s*{LENGTH}", style)
        if not length:
            return None
        sides.append(float(length[1]) * CM_PER_UNIT[length[2]])
    return sides[0], sides[1]
