"""Recover with pypdf the Chinese, Japanese or Korean text that PDFium loses.

PDFium knows no characters for a font whose codes are Unicode already, or for a Type 3 font that names its glyphs
`uni4E2D`. pypdf does, but it also passes off mere glyph numbers as characters, so its text has to be plausible.
"""

import io
import logging

from neardup.files.extract.formats.printed.scraps import FEW_WORDS, Page, count_letters

# pypdf is slow, and most files that get here are scans with a stamp.
MAX_FRUITLESS_PAGES = 3
# Where each national code has its everyday characters. Glyph numbers seldom fall there.
EVERYDAY_CODES = {
    "gb2312": (b"\xb0\xa1", b"\xd7\xf9"),
    "big5": (b"\xa4\x40", b"\xc6\x7e"),
    "euc_jp": (b"\xa4\xa1", b"\xa5\xf6"),  # kana
    "shift_jis": (b"\x88\x9f", b"\x98\x72"),  # kanji
    "euc_kr": (b"\xb0\xa1", b"\xc8\xfe"),
}
MIN_EVERYDAY_SHARE = 0.7

# Without a handler, pypdf's complaints about a file would be printed.
logging.getLogger("pypdf").addHandler(logging.NullHandler())


def recover_text(content: bytes, pages: list[Page], indexes: list[int]) -> None:
    """Replace the text of each of the given pages on which pypdf finds more."""
    import pypdf

    reader = None
    fruitless = 0
    for index in indexes:
        try:
            reader = reader or pypdf.PdfReader(io.BytesIO(content))
            text = reader.pages[index].extract_text()
        except Exception:  # pypdf raises errors of every kind, and PDFium's reading still stands.
            text = ""
        page = pages[index]
        if count_letters(text) >= count_letters(page.text) + FEW_WORDS and _is_plausible(text):
            page.text = text
            page.is_recognised = True
            fruitless = 0
        elif (fruitless := fruitless + 1) == MAX_FRUITLESS_PAGES:
            return


def _is_plausible(text: str) -> bool:
    letters = [each for each in text if each.isalpha() and not each.isascii()]
    everyday = sum(map(_is_everyday, letters))
    return everyday >= MIN_EVERYDAY_SHARE * len(letters) and 3 * everyday >= FEW_WORDS


def _is_everyday(letter: str) -> bool:
    return any(first <= letter.encode(codec, "ignore") <= last for codec, (first, last) in EVERYDAY_CODES.items())
