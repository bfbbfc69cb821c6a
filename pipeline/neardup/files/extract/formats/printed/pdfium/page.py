"""Read the text of one page, and note what else the page shows."""

import re
from contextlib import closing
from typing import Any

from pypdfium2 import raw

from neardup.files.extract.formats.printed import scraps
from neardup.files.extract.formats.printed.pdfium import right_to_left
from neardup.files.extract.formats.printed.pdfium.contents import Box, Contents, bounds, enclosing, list_contents
from neardup.files.extract.formats.printed.scraps import Page, count_letters

# PDFium leaves out a piece of text whose glyphs have less width than this.
MIN_WIDTH = 0.01
# The text with such pieces is taken only if it has this many times the letters, for most of them are spaces.
MIN_GAIN = 1.05
SAMPLED_CHARACTERS = 100
MEANINGLESS = re.compile("[\0-\x08\x0e-\x1f\ue000-\uf8ff\ufffd\ufffe\U000f0000-\U0010ffff]")
# Shares of the page that pictures cover. A logo covers less than the first.
SMALL_PICTURE = 0.1
LARGE_PICTURE = 0.25
WHOLE_PAGE = 0.6
# About 50 letters, which is more than a logo has.
OUTLINED_TEXT_SEGMENTS = 1000
SEGMENTS_PER_LETTER = 20
# Drawing a page is slow, and in a longer file a letterhead shows by being repeated.
DRAWN_PAGES = 3
THUMBNAIL_PIXELS = 800
# Shades of grey, of 255.
LIGHT = 150
SAME_SHADE = 30
# A watermark has a line or two.
CERTIFICATE_LINES = 3

PICTURE = "a scan or another picture"
OUTLINES = "drawn as shapes"
UNMAPPED = "set in a font that does not say which letters its glyphs are"


def read_page(pdf_page: Any, index: int) -> Page:
    contents = list_contents(pdf_page)
    with closing(pdf_page.get_textpage()) as layer:
        page = Page(_text(layer))
        if _is_unmapped(layer, page.text):
            return Page(_mapped_text(layer), cause=UNMAPPED, may_hide_text=True)
        if count_letters(page.text[: 4 * scraps.FULL_PAGE]) < scraps.FULL_PAGE:
            _note_other_content(page, pdf_page, layer, contents, may_draw=index < DRAWN_PAGES)

    # pypdf would take seconds to get through a page of outlines.
    page.may_hide_text = bool(contents.texts) and page.cause != OUTLINES

    is_reversed = right_to_left.is_affected(page.text, contents.texts, pdf_page.pdf)
    if _widen_blank_glyphs(contents.texts) or is_reversed:
        with closing(pdf_page.get_textpage()) as layer:
            if is_reversed:
                text = right_to_left.read(layer, contents.texts)
                # Where PDFium was right, its spacing stays too, because stored hashes depend on it.
                if text.split() != page.text.split():
                    page.text = text
            else:
                _take_if_fuller(page, layer)
    return page


def _text(layer: Any) -> str:
    text: str = layer.get_text_range()
    return text.replace("\r\n", "\n")


def _widen_blank_glyphs(texts: list[Any]) -> bool:
    """Make PDFium keep the pieces of text that leave no ink, and return whether there are any.

    The OCR layer of a Chinese scan often places each character by itself, in a font that has no shapes or is not
    installed. Giving such a piece an outline gives it a width. Only the copy in memory is changed.
    """
    found = False
    for item in texts:
        box = bounds(item)
        if box.right - box.left < MIN_WIDTH:
            raw.FPDFTextObj_SetTextRenderMode(item, raw.FPDF_TEXTRENDERMODE_STROKE)
            raw.FPDFPageObj_SetStrokeWidth(item, 1)
            raw.FPDFPageObj_Transform(item, 1, 0, 0, 1, 0, 0)  # Makes PDFium measure it again.
            found = True
    return found


def _take_if_fuller(page: Page, layer: Any) -> None:
    text = _text(layer)
    before, after = count_letters(page.text), count_letters(text)
    if after <= MIN_GAIN * before:
        return
    if _is_unmapped(layer, text):
        page.cause = page.cause or UNMAPPED
        return
    page.text = text
    page.is_recognised |= after - before >= scraps.STAMP


def _is_unmapped(layer: Any, text: str) -> bool:
    """Return whether most of the text is the numbers of glyphs, which PDFium gives where it knows no characters."""
    visible = "".join(text.split())
    if 2 * len(MEANINGLESS.findall(visible)) > len(visible):
        return True
    count = layer.count_chars()
    sample = range(0, count, max(1, count // SAMPLED_CHARACTERS))
    sample_without_spaces = [index for index in sample if not raw.FPDFText_IsGenerated(layer.raw, index)]
    codes = [
        raw.FPDFText_GetUnicode(layer.raw, index)
        for index in sample_without_spaces
        if raw.FPDFText_HasUnicodeMapError(layer.raw, index) == 1
    ]
    if 2 * len(codes) <= len(sample_without_spaces):
        return False
    # Old TeX fonts name no characters either, but number their glyphs as ASCII does.
    lower_case = re.findall("[a-z]", visible)
    vowels = re.findall("[aeiou]", visible)
    return not (2 * len(lower_case) > len(visible) and 4 * len(vowels) > len(lower_case))


def _mapped_text(layer: Any) -> str:
    codes = (
        raw.FPDFText_GetUnicode(layer.raw, index)
        for index in range(layer.count_chars())
        if not raw.FPDFText_HasUnicodeMapError(layer.raw, index)
    )
    return MEANINGLESS.sub("", "".join(chr(min(code, 0x10FFFF)) for code in codes)).replace("\r\n", "\n").strip()


def _note_other_content(page: Page, pdf_page: Any, layer: Any, contents: Contents, *, may_draw: bool) -> None:
    """Record on `page` whether pictures or shapes may hold what its text lacks."""
    letters = count_letters(page.text)
    sheet = Box(*pdf_page.get_bbox())
    pictures = [box for picture in contents.pictures if (box := picture.within(sheet)).area]
    # Some scanners store a page in strips, so the areas are added up.
    covered = sum(box.area for box in pictures) / max(sheet.area, 1)
    outlined_letters = contents.outline_segments / SEGMENTS_PER_LETTER

    if covered >= SMALL_PICTURE:
        page.cause, area = PICTURE, enclosing(pictures)
        if covered < LARGE_PICTURE:
            page.scrap_limit = scraps.STAMP
        if covered < WHOLE_PAGE and letters >= scraps.STAMP:
            is_paper = may_draw and _is_paper(_shades(pdf_page, area, contents))
            below = layer.get_text_bounded(sheet.left, sheet.middle().bottom, sheet.right, area.top)
            page.scrap_limit = _scrap_limit(covered, count_letters(below), is_paper)
    elif contents.outline_segments >= OUTLINED_TEXT_SEGMENTS and outlined_letters > letters / 2:
        page.cause, area = OUTLINES, enclosing(contents.outlines)
    elif not any(map(str.isalpha, page.text)) and letters < scraps.FEW_WORDS and (pictures or contents.outlines):
        page.cause, area = PICTURE if pictures else OUTLINES, enclosing(pictures or contents.outlines)
    else:
        return
    page.overlaid = layer.get_text_bounded(*area.middle())
    if may_draw and page.cause == PICTURE and len(page.overlaid.splitlines()) >= CERTIFICATE_LINES:
        page.is_on_blank = _is_blank(_shades(pdf_page, area.middle(), contents))
    # An OCR layer is invisible, or hidden under the scan. A short one differs from a stamp by where it lies.
    is_hidden = bool(pictures) and contents.texts_under_pictures == len(contents.texts)
    invisible = _invisible_letters(layer)
    page.is_recognised = invisible >= scraps.STAMP or (
        count_letters(page.overlaid) >= scraps.FEW_WORDS and (is_hidden or invisible >= scraps.FEW_WORDS)
    )


def _scrap_limit(covered: float, letters_in_body: int, is_paper: bool) -> int:
    """Return the limit for a page that pictures cover in part. The body lies between their top and the footer.

    A photograph among sentences illustrates them, as on a flyer. A picture of paper below a letterhead is the letter.
    """
    has_body = letters_in_body >= scraps.STAMP
    if covered < LARGE_PICTURE:
        return scraps.PARAGRAPH if is_paper and not has_body else scraps.STAMP
    if is_paper:
        return scraps.LETTERHEAD
    return scraps.STAMP if has_body else scraps.CAPTION


def _invisible_letters(layer: Any) -> int:
    """Count the letters that are not drawn, as those of an OCR layer are."""
    codes = (
        raw.FPDFText_GetUnicode(layer.raw, index)
        for index in range(layer.count_chars())
        if (item := raw.FPDFText_GetTextObject(layer.raw, index))
        and raw.FPDFTextObj_GetTextRenderMode(item) == raw.FPDF_TEXTRENDERMODE_INVISIBLE
    )
    return count_letters("".join(chr(min(code, 0x10FFFF)) for code in codes))


def _is_paper(shades: list[int]) -> bool:
    """Return whether most pixels have one light shade, as print on paper has and a photograph has not."""
    if not shades:
        return False
    median, lightest = shades[len(shades) // 2], shades[len(shades) * 19 // 20]
    return median >= LIGHT and lightest - median <= SAME_SHADE


def _is_blank(shades: list[int]) -> bool:
    """Return whether all pixels but a few specks have one shade, as the background of a certificate has."""
    specks = len(shades) // 2000
    return bool(shades) and shades[-1 - specks] - shades[specks] <= SAME_SHADE


def _shades(pdf_page: Any, area: Box, contents: Contents) -> list[int]:
    """Return the pixels of an area, drawn without the page's text, from dark to light."""
    modes = [raw.FPDFTextObj_GetTextRenderMode(item) for item in contents.texts]
    for item in contents.texts:
        raw.FPDFTextObj_SetTextRenderMode(item, raw.FPDF_TEXTRENDERMODE_INVISIBLE)
    sheet = Box(*pdf_page.get_bbox())
    scale = THUMBNAIL_PIXELS / max(pdf_page.get_size())
    upright = -pdf_page.get_rotation() % 360
    with closing(pdf_page.render(scale=scale, rotation=upright, grayscale=True, draw_annots=False)) as bitmap:
        pixels = bytes(bitmap.buffer)
        left, right = int((area.left - sheet.left) * scale), int((area.right - sheet.left) * scale)
        rows = range(int((sheet.top - area.top) * scale), int((sheet.top - area.bottom) * scale))
        shades = sorted(b"".join(pixels[row * bitmap.stride + left : row * bitmap.stride + right] for row in rows))
    for item, mode in zip(contents.texts, modes, strict=True):
        raw.FPDFTextObj_SetTextRenderMode(item, mode)
    return shades
