"""The format of a file. Content decides; the name and the media type settle what it leaves open."""

import re
from pathlib import PurePath

from neardup.errors import InputError
from neardup.files.extract.decoding import evident_codec
from neardup.files.extract.guess import is_binary

HEAD_BYTES = 1 << 15
SUFFIXES = {
    **dict.fromkeys((".txt", ".text", ".md", ".markdown"), "text"),
    **dict.fromkeys((".html", ".htm", ".xhtml"), "html"),
    **dict.fromkeys((".eml", ".mht", ".mhtml"), "mail"),
    ".pdf": "pdf",
    ".docx": "docx",
}
# text/plain is absent because clients send it for whatever they do not know.
MEDIA_TYPES = {
    "text/markdown": "text",
    "text/html": "html",
    "application/xhtml+xml": "html",
    "message/rfc822": "mail",
    "application/pdf": "pdf",
    "application/vnd.openxmlformats-officedocument.wordprocessingml.document": "docx",
}
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
UNSUPPORTED = (
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP", "an image. Run OCR on it first"),
    (
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[ \0][ 0]",
        "packed. Unpack it first",
    ),
    (rb"\{\\rtf", "in Rich Text Format. Save it as DOCX, PDF or text"),
    (rb"%!PS", "in PostScript. Convert it to PDF"),
    (rb"PAR1\x15", "a Parquet table. Import it as records"),
    (re.escape(OLD_OFFICE), "in an old Office format (.doc, .xls, .ppt, .msg). Save it as DOCX, PDF, CSV or .eml"),
)
PDF = re.compile(rb"(?:\xef\xbb\xbf)?\s{0,1024}%PDF-")
PROLOGUE = r"(?:\s|<\?xml[^>]*>|<!--.*?-->)*+"
PAGE = re.compile(PROLOGUE + r"<(?:!doctype\s+html|html|head|body)[\s>]", re.IGNORECASE | re.DOTALL)
FRAGMENT = re.compile(
    PROLOGUE + r"<(?:div|p|h[1-6]|article|section|main|header|nav|table|[uo]l|span|a|b|i|em|strong|br|img|pre"
    r"|blockquote|center|font|title|meta|link|script|style)[\s/>]",
    re.IGNORECASE | re.DOTALL,
)
HEADER = re.compile(r"([!-9;-~]+):")
TRANSPORT_HEADERS = {"mime-version", "message-id", "received", "return-path", "delivered-to", "content-type"}
LETTER_HEADERS = {"from", "to", "subject", "date"}


def claimed_format(name: str | None, bare_type: str) -> str | None:
    return SUFFIXES.get(PurePath(name or "").suffix.lower()) or MEDIA_TYPES.get(bare_type)


def binary_format(content: bytes, claimed: str | None) -> str | None:
    """`pdf` or `docx`, or None for what may be text. Formats that are known but not read are refused by name."""
    if PDF.match(content) or (claimed == "pdf" and b"%PDF-" in content[:1024]):
        return "pdf"
    if content.startswith(ZIP):
        return "docx"
    if content.startswith(OLD_OFFICE) and "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError("encrypted_file", "The Office file is encrypted. Save a copy without the password.")
    refuse_unsupported(content)
    return claimed if claimed in ("pdf", "docx") and is_binary(content) else None


def refuse_unsupported(content: bytes) -> None:
    for signature, description in UNSUPPORTED:
        if re.match(signature, content, re.DOTALL):
            raise InputError("unsupported_file", f"The file is {description}.")


def text_format(content: bytes, claimed: str | None) -> str:
    """`html`, `mail` or `text`."""
    mark, codec = evident_codec(content, None)
    head = content[len(mark) : HEAD_BYTES].decode(codec or "latin-1", "replace")
    if PAGE.match(head):
        return "html"
    headers = _header_names(head)
    if headers & LETTER_HEADERS and headers & TRANSPORT_HEADERS:
        return "mail"
    # Markdown may start with a tag and a memo with From and To, so the name counts for more than these signs.
    if claimed in ("text", "html"):
        return claimed
    if (claimed == "mail" and headers) or ("from" in headers and len(headers & LETTER_HEADERS) >= 3):
        return "mail"
    return "html" if FRAGMENT.match(head) else "text"


def _header_names(head: str) -> set[str]:
    names = set()
    for number, line in enumerate(head.lstrip().split("\n")):
        if found := HEADER.match(line):
            names.add(found[1].lower())
        elif not line.startswith((" ", "\t")) and not (number == 0 and line.startswith("From ")):
            break
    return names
