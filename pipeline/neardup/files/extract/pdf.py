"""The text layer of a PDF, with words that were split at line ends made whole."""

import re
import threading
from contextlib import closing

import pypdfium2

from neardup.errors import InputError
from neardup.files.extract.limits import check_size

# PDFium must not be entered from two threads, even for different documents.
PDFIUM = threading.Lock()
LOCKED = (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY)
# PDFium puts U+FFFE or U+0002 for most line-end hyphens, but leaves those at the end of a page or column.
BREAK = r"(?:[\ufffe\x02]\n?|[-\u2010\xad] ?\n)"
SPLIT_WORD = re.compile(rf"\b(\w++)({BREAK})(?=(\w+))")
WORD = re.compile(r"\w+")
COMPOUND = re.compile(r"\b(\w++)[-\u2010](?=(\w+))")
LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st"})


def pdf_text(content: bytes, max_bytes: int) -> str:
    pages, size = [], 0
    try:
        with PDFIUM, closing(pypdfium2.PdfDocument(content)) as document:
            for number in range(len(document)):
                with closing(document[number]) as page, closing(page.get_textpage()) as layer:
                    pages.append(layer.get_text_range().replace("\r\n", "\n"))
                size += len(pages[-1])
                check_size(size, max_bytes)
    except pypdfium2.PdfiumError as error:
        if error.err_code in LOCKED:
            raise InputError("encrypted_file", "The PDF is encrypted. Save a copy without the password.") from None
        raise InputError("damaged_file", "The PDF is damaged or cut short. Download or export it again.") from None
    return join_split_words("\n".join(pages).translate(LIGATURES))


def join_split_words(text: str) -> str:
    """Removes line-end hyphens, except where the rest of the text suggests a compound such as `well-known`."""
    unbroken = re.sub(rf"\b\w++(?:{BREAK}\w++)+", " ", text).lower()
    words = set(WORD.findall(unbroken))
    compounds = set(COMPOUND.findall(unbroken))

    def is_compound(left: str, right: str) -> bool:
        if not (left[-1].isalpha() and right[0].isalpha()):
            return True
        halves = left.lower(), right.lower()
        if "".join(halves) in words:
            return False
        changes_case = len(left) > 1 and left[-1].isupper() != right[0].isupper()
        return changes_case or halves in compounds or all(len(half) > 2 and half in words for half in halves)

    def mend(found: re.Match[str]) -> str:
        left, hyphen, right = found.groups()
        return f"{left}-" if hyphen[0] != "\xad" and is_compound(left, right) else left

    return re.sub("[\ufffe\x02]", "-", SPLIT_WORD.sub(mend, text))
