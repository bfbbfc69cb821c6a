"""Read the values of an XFA form, which a PDF keeps in XML beside its pages."""

import ctypes
from typing import Any
from xml.parsers import expat

from pypdfium2 import raw

from neardup.errors import InputError
from neardup.files.extract.formats.printed import scraps
from neardup.files.extract.formats.printed.scraps import Page
from neardup.files.warning import FileWarning

CURE = "Print it to a new PDF from Adobe Reader."
# A longer value without a space is an image or an attachment in Base64.
MAX_WORD_LENGTH = 1000


def with_xfa_values(document: Any, pages: list[Page], warnings: list[FileWarning]) -> list[Page]:
    """Return the pages with the values of the document's XFA form, if it has one that the pages do not show."""
    kind = document.get_formtype()
    if kind not in (raw.FORMTYPE_XFA_FULL, raw.FORMTYPE_XFA_FOREGROUND) or any(page.values for page in pages):
        return pages
    values = _values(document)
    # A form that the viewer lays out has one page for other viewers, the same in all such files: "Please wait...".
    is_placeholder = (
        kind == raw.FORMTYPE_XFA_FULL and len(pages) == 1 and scraps.count_letters(pages[0].text) < scraps.FULL_PAGE
    )
    if not is_placeholder:
        if pages:
            pages[-1].values = values
        return pages
    if not values:
        notice = scraps.quote(pages[0].text) or "missing"
        raise InputError("no_text", f"The PDF is an XFA form without values, and its only text is {notice}. {CURE}")
    warnings.append(
        FileWarning("xfa_form", f"The PDF is an XFA form: its values were read, but not its wording. {CURE}")
    )
    return [Page("", values)]


def _values(document: Any) -> list[str]:
    for index in range(raw.FPDF_GetXFAPacketCount(document.raw)):
        name = ctypes.create_string_buffer(32)
        raw.FPDF_GetXFAPacketName(document.raw, index, name, len(name))
        # A form in one piece has one packet, without a name.
        if name.value in (b"datasets", b""):
            size = ctypes.c_ulong()
            raw.FPDF_GetXFAPacketContent(document.raw, index, None, 0, size)
            packet = ctypes.create_string_buffer(size.value)
            raw.FPDF_GetXFAPacketContent(document.raw, index, packet, size.value, size)
            if values := _parse(packet.raw):
                return values
    return []


def _parse(packet: bytes) -> list[str]:
    """Return the texts inside `datasets/data`, or none if the XML is faulty or declares entities."""
    path: list[str] = []
    pieces: list[str] = []

    def start(name: str, attributes: object) -> None:
        path.append(name.rpartition(":")[2])

    def end(name: str) -> None:
        path.pop()
        pieces.append("\0")

    def text(piece: str) -> None:
        if path[:2] == ["datasets", "data"] or path[1:3] == ["datasets", "data"]:
            pieces.append(piece)

    def refuse(*declaration: object) -> None:
        raise expat.ExpatError

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(packet.strip(), True)
    except (expat.ExpatError, ValueError, LookupError):
        return []
    values = (value.strip() for value in "".join(pieces).split("\0"))
    return [value for value in values if value and not _is_encoded_file(value)]


def _is_encoded_file(value: str) -> bool:
    return len(value) > MAX_WORD_LENGTH and value.isascii() and " " not in value
