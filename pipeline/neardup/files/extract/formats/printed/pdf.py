"""Read the text layer of a PDF, and make whole the words that were split at line ends."""

import re
import threading
from contextlib import closing

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.limits import check_size

# PDFium must not be entered from two threads, even for different documents.
PDFIUM_LOCK = threading.Lock()
LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st"})

SOFT_HYPHEN = "\xad"
# PDFium puts U+FFFE or U+0002 for most line-end hyphens, but leaves those at the end of a page or column.
HYPHEN_MARKER = r"[\ufffe\x02]"
LINE_END_HYPHEN = rf"(?:{HYPHEN_MARKER}\n?|[-\u2010\xad] ?\n)"
SPLIT_WORD = re.compile(rf"\b\w++(?:{LINE_END_HYPHEN}\w++)+")
# These two only look ahead at the right half, which may be the left half of the next match.
SPLIT = re.compile(rf"\b(?P<left>\w++)(?P<hyphen>{LINE_END_HYPHEN})(?=(?P<right>\w+))")
COMPOUND = re.compile(r"\b(\w++)[-\u2010](?=(\w+))")
WORD = re.compile(r"\w+")


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    if magic.PDF.match(content):
        return True
    # Viewers accept other bytes before the header, but a text may also just mention it.
    return is_claimed and b"%PDF-" in content[:1024]


def _read(content: bytes, options: ExtractOptions) -> str:
    pages = _page_texts(content, options.max_bytes)
    return _join_split_words("\n".join(pages).translate(LIGATURES))


def _page_texts(content: bytes, max_bytes: int) -> list[str]:
    import pypdfium2

    texts = []
    size = 0
    try:
        with PDFIUM_LOCK, closing(pypdfium2.PdfDocument(content)) as document:
            for index in range(len(document)):
                with closing(document[index]) as page, closing(page.get_textpage()) as text_layer:
                    text = text_layer.get_text_range().replace("\r\n", "\n")
                size += len(text)
                check_size(size, max_bytes)
                texts.append(text)
    except pypdfium2.PdfiumError as error:
        if error.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY):
            raise InputError("encrypted_file", "The PDF is encrypted. Save a copy without the password.") from None
        raise InputError("damaged_file", "The PDF is damaged or cut short. Download or export it again.") from None
    return texts


def _join_split_words(text: str) -> str:
    """Remove line-end hyphens, except where the rest of the text suggests a compound such as `well-known`."""
    vocabulary = _Vocabulary(text)

    def mend(split: re.Match[str]) -> str:
        left = split["left"]
        if not split["hyphen"].startswith(SOFT_HYPHEN) and vocabulary.is_compound(left, split["right"]):
            return f"{left}-"
        return left

    mended = SPLIT.sub(mend, text)
    return re.sub(HYPHEN_MARKER, "-", mended)


class _Vocabulary:
    """The words and hyphenated compounds that a text spells out within a line, in lower case."""

    def __init__(self, text: str) -> None:
        unsplit = SPLIT_WORD.sub(" ", text).lower()
        self._words = set(WORD.findall(unsplit))
        self._compounds = set(COMPOUND.findall(unsplit))

    def is_compound(self, left: str, right: str) -> bool:
        """Return whether the hyphen between two halves belongs to the spelling."""
        if not (left[-1].isalpha() and right[0].isalpha()):
            return True  # 1870-1871
        halves = (left.lower(), right.lower())
        if "".join(halves) in self._words:
            return False
        if len(left) > 1 and left[-1].isupper() != right[0].isupper():
            return True  # Franco-German
        if halves in self._compounds:
            return True
        return all(len(half) > 2 and half in self._words for half in halves)


FORMAT = BinaryFormat(
    suffixes=(".pdf",),
    media_types=("application/pdf",),
    has_magic=_has_magic,
    read=_read,
    no_text="The PDF has no text layer; it may be a scan. Run OCR on it first.",
)
