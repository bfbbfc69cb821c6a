"""Keep a letterhead or a title from standing for a document whose content is in its pictures."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace

from neardup.errors import InputError
from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.office.kinds import Kind
from neardup.files.extract.formats.office.pictures import RASTER, Picture
from neardup.files.extract.formats.printed import ocr
from neardup.files.extract.formats.printed.scraps import STAMP, are_captions
from neardup.files.extract.limits import check_size
from neardup.files.warning import FileWarning

# Text beside a large picture is a scrap if it is no more than a title, or a letterhead if the picture fills a page.
# Each further picture allows for a caption. Sizes are in bytes of UTF-8 without spaces, which weighs a Chinese
# character as about half an English word.
TITLE_BYTES = 200
LETTERHEAD_BYTES = 400
CAPTION_BYTES = 20
MAX_SCRAP_BYTES = 2000
MIN_CAPTIONED_SLIDES = 3


def usable_text(
    text: str, find_pictures: Callable[[], Iterable[Picture]], kind: Kind, options: ExtractOptions, letterhead: str = ""
) -> str:
    """Return the text, unless it is a scrap beside pictures: then add their text by OCR, or refuse the document.

    `letterhead` stands in for a missing text if there are no pictures either.
    """
    size = _size(text)
    if size >= MAX_SCRAP_BYTES:
        return text
    pictures = [picture for picture in find_pictures() if not size or picture.is_large()]
    scrap = text if size else letterhead
    if not pictures:
        if not scrap.strip():
            raise InputError("no_text", f"The {kind.noun} holds no text.")
        return scrap
    is_scan = kind.layout == "pages" and any(picture.fills_page() for picture in pictures)
    if size >= (LETTERHEAD_BYTES if is_scan else TITLE_BYTES) + CAPTION_BYTES * (len(pictures) - 1):
        return text

    stands_alone = _is_own_wording(text, pictures, kind)
    cure = ocr.NOTHING_LEGIBLE if options.ocr else ocr.HOW_TO_ASK
    try:
        if options.ocr and (recognised := _read_pictures(pictures, kind, options)):
            return f"{text}\n{recognised}".strip()
    except InputError as error:
        # A file that can be read without OCR is not refused for OCR's sake.
        if not stands_alone:
            raise
        cure = error.detail
    if stands_alone:
        detail = f"The {kind.noun} has little text beside its pictures. Files that differ only in those will match."
        options.warnings.append(FileWarning("unread_pages", f"{detail} {cure}"))
        return text
    shortened = textwrap.shorten(scrap[:MAX_SCRAP_BYTES], 80, placeholder="…")
    quoted = shortened if len(shortened) > 1 else scrap.strip()[:80]
    finding = f'only pictures and the scrap "{quoted}"' if quoted else "only pictures"
    raise InputError("no_text", f"The {kind.noun} holds {finding}. {cure}")


def _is_own_wording(text: str, pictures: list[Picture], kind: Kind) -> bool:
    """Return whether a short text is that of slides, a flyer or a certificate. A letterhead precedes its picture."""
    if kind.layout == "slides":
        return len(pictures) >= MIN_CAPTIONED_SLIDES and are_captions(text.splitlines())
    return bool(text.strip()) and all(
        picture.letters_upon >= STAMP or (picture.letters_after >= STAMP and not picture.fills_page())
        for picture in pictures
    )


def _size(text: str) -> int:
    """Return the size of the text without spaces. It is exact only as far as a scrap can go."""
    return len("".join(text.split(maxsplit=MAX_SCRAP_BYTES))[:MAX_SCRAP_BYTES].encode(errors="replace"))


def _read_pictures(pictures: list[Picture], kind: Kind, options: ExtractOptions) -> str:
    distinct = dict.fromkeys(picture.content for picture in pictures if RASTER.match(picture.content))
    if len(distinct) > ocr.MAX_PAGES:
        raise kind.too_large(f"has {len(distinct):,} pictures, and OCR reads at most {ocr.MAX_PAGES}")
    texts = []
    for picture in distinct:
        try:
            texts.append(options.read_enclosed(picture, None, None, replace(options, charset=None)))
        except InputError as error:
            if error.code != "no_text":
                raise
        check_size(sum(map(len, texts)), options.max_bytes)
    return "\n".join(texts)
