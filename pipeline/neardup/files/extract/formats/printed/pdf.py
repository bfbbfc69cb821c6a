"""Read a PDF: the text layer of its pages, what was filled in, and with `ocr` the pages that are pictures."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.formats.printed import ocr, scraps
from neardup.files.extract.formats.printed.scraps import Page, count_letters
from neardup.files.extract.formats.printed.second_reading import recover_text
from neardup.files.extract.formats.printed.split_words import join_split_words
from neardup.files.extract.limits import check_size
from neardup.files.warning import FileWarning

# PDFium must not be entered from two threads, even for different documents.
PDFIUM_LOCK = threading.Lock()
# Two fillings that share no value reach a similarity of 0.7 when the values are 18% of each. Most share some.
SAFE_SHARE_OF_VALUES = 1 / 3
LISTED_PAGES = 10


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    if magic.PDF.match(content):
        return True
    # Viewers accept other bytes before the header, but a text may also just mention it.
    return is_claimed and b"%PDF-" in content[:1024]


def _read(content: bytes, options: ExtractOptions) -> str:
    pages = _read_pages(content, options)
    unread = scraps.unread_pages(pages)
    if doubtful := [index for index in unread if pages[index].may_hide_text]:
        recover_text(content, pages, doubtful)
        check_size(sum(len(page.text) for page in pages), options.max_bytes)
        unread = [index for index in unread if not pages[index].is_recognised]
    cure = ocr.HOW_TO_ASK
    if unread and options.ocr:
        cure = ocr.NOTHING_LEGIBLE
        try:
            _recognise(content, pages, unread)
        except InputError as error:
            # A file that can be read without OCR is not refused for OCR's sake.
            if scraps.is_only_scraps(pages, unread):
                raise
            cure = error.detail
        unread = [index for index in unread if not pages[index].is_recognised]
    if unread and scraps.is_only_scraps(pages, unread):
        raise InputError("no_text", f"{_describe_scraps(pages, unread)} {cure}")
    if unread:
        options.warnings.append(FileWarning("unread_pages", f"{_describe_unread(pages, unread)} {cure}"))
    _warn_of_shared_wording(pages, options)
    return join_split_words("\n".join(part for page in pages for part in (page.text, *page.values)))


@contextmanager
def _opened(content: bytes) -> Iterator[Any]:
    import pypdfium2

    try:
        with PDFIUM_LOCK, closing(pypdfium2.PdfDocument(content)) as document:
            yield document
    except pypdfium2.PdfiumError as error:
        if error.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY):
            raise InputError("encrypted_file", "The PDF is encrypted. Save a copy without the password.") from None
        raise InputError("damaged_file", "The PDF is damaged or cut short. Download or export it again.") from None


def _read_pages(content: bytes, options: ExtractOptions) -> list[Page]:
    from neardup.files.extract.formats.printed.pdfium import forms, xfa
    from neardup.files.extract.formats.printed.pdfium.page import read_page

    pages = []
    size = 0
    with _opened(content) as document, closing(forms.Form(document)) as form:
        for index in range(len(document)):
            with closing(document[index]) as pdf_page:
                page = read_page(pdf_page, index)
                page.values = form.values(pdf_page)
            size += len(page.text) + sum(map(len, page.values))
            check_size(size, options.max_bytes)
            pages.append(page)
        return xfa.with_xfa_values(document, pages, options.warnings)


def _recognise(content: bytes, pages: list[Page], unread: list[int]) -> None:
    """Replace the text of each unread page in which OCR finds more than the text layer has."""
    from neardup.files.extract.formats.printed.pdfium import drawing

    reader = ocr.Reader(len(unread), code_if_missing="no_text")
    for index in unread:
        page = pages[index]
        for draw in (drawing.as_printed, drawing.as_scanned):
            # The file is opened anew each time, so that other threads can use PDFium while OCR runs.
            with _opened(content) as document, closing(document[index]) as pdf_page:
                picture = draw(pdf_page)
            text = reader.read(picture) if picture else ""
            if count_letters(text) >= count_letters(page.text) + scraps.FEW_WORDS:
                page.text = text
                page.is_recognised = True
                break


def _describe_scraps(pages: list[Page], unread: list[int]) -> str:
    cause = pages[unread[0]].cause
    if scrap := scraps.quote("\n".join(page.text for page in pages)):
        return f"The PDF's only text is {scrap}; the rest is {cause}."
    return f"The PDF has no usable text layer: it is {cause}."


def _describe_unread(pages: list[Page], unread: list[int]) -> str:
    numbers = ", ".join(str(index + 1) for index in unread[:LISTED_PAGES])
    if len(unread) > LISTED_PAGES:
        numbers += ", …"
    return (
        f"The PDF has little or no text on {len(unread)} of its {len(pages)} pages ({numbers}), where it is "
        f"{pages[unread[0]].cause}. Files that differ only there will match."
    )


def _warn_of_shared_wording(pages: list[Page], options: ExtractOptions) -> None:
    filled = sum(count_letters(value) for page in pages for value in page.values)
    total = filled + sum(count_letters(page.text) for page in pages)
    if 0 < filled < SAFE_SHARE_OF_VALUES * total:
        detail = (
            f"What was filled in is only {max(filled / total, 0.01):.0%} of this PDF's text, so other fillings of the "
            "same form may match it. Raise the threshold, or check each match before you drop a file."
        )
        options.warnings.append(FileWarning("filled_form", detail))


FORMAT = BinaryFormat(
    suffixes=(".pdf",),
    media_types=("application/pdf",),
    has_magic=_has_magic,
    read=_read,
    no_text="The PDF has no text layer. If it is a scan, run OCR on it first.",
)
