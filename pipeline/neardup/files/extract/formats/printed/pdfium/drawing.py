"""Draw a page for OCR. What was filled in is left out, because it is read from the file itself."""

import math
from contextlib import closing
from typing import Any

from pypdfium2 import PdfBitmap, raw

from neardup.files.extract.formats.printed import ocr
from neardup.files.extract.formats.printed.pdfium.contents import bounds

PIXELS_PER_POINT = 300 / 72
MIN_DISTORTION = 1.2


def as_printed(page: Any) -> ocr.Picture:
    width, height = page.get_size()
    return _draw(page, width * PIXELS_PER_POINT, height * PIXELS_PER_POINT)


def as_scanned(page: Any) -> ocr.Picture | None:
    """Draw the page in the proportions of its largest picture, if that was stretched to fill the page."""
    pictures = page.get_objects(filter=[raw.FPDF_PAGEOBJ_IMAGE], max_depth=1)
    picture = max(pictures, key=lambda each: bounds(each.raw).area, default=None)
    if picture is None or not (box := bounds(picture.raw)).area or page.get_rotation():
        return None
    columns, rows = picture.get_px_size()
    across, down = columns / (box.right - box.left), rows / (box.top - box.bottom)
    if max(across, down) <= MIN_DISTORTION * min(across, down):
        return None
    width, height = page.get_size()
    zoom = ocr.enlargement(columns, rows)
    return _draw(page, width * across * zoom, height * down * zoom)


def _draw(page: Any, width: float, height: float) -> ocr.Picture:
    scale = ocr.scale_to_fit(width, height)
    columns, rows = max(1, math.ceil(width * scale)), max(1, math.ceil(height * scale))
    with closing(PdfBitmap.new_native(columns, rows, raw.FPDFBitmap_Gray)) as bitmap:
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, columns, rows)
        raw.FPDF_RenderPageBitmap(bitmap.raw, page.raw, 0, 0, columns, rows, 0, raw.FPDF_GRAYSCALE)
        pixels = memoryview(bitmap.buffer)
        return ocr.Picture(columns, rows, b"".join(pixels[row * bitmap.stride :][:columns] for row in range(rows)))
