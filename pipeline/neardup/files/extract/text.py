"""From the bytes of a file to its text, by way of the reader for its format."""

import re

from neardup.errors import InputError
from neardup.files.extract.charsets import codec_named, parse_media_type
from neardup.files.extract.decoding import decode, is_plain_utf8
from neardup.files.extract.detect import binary_format, claimed_format, text_format
from neardup.files.extract.html import HtmlMode as HtmlMode
from neardup.files.extract.html import decode_html, html_text
from neardup.files.extract.limits import MAX_TEXT_BYTES, check_size

SURROGATE = re.compile("[\ud800-\udfff]")
NO_TEXT = {
    "text": "The file is empty or blank. Send a file that holds text.",
    "html": "The page has no visible text. If scripts build it, save it from a browser once it has loaded.",
    "pdf": "The PDF has no text layer; it may be a scan. Run OCR on it first.",
    "docx": "The Word document holds no text. If it holds pictures of text, run OCR on them first.",
    "mail": "The e-mail has no text in its body. Attachments are not read: send them as files of their own.",
}


def extract_text(
    content: bytes,
    *,
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    html: HtmlMode = "main",
    max_bytes: int = MAX_TEXT_BYTES,
) -> str:
    """The text of a file, of at most `max_bytes` in UTF-8, or an InputError that says why there is none.

    The content decides the format; `name` and `media_type`, a whole Content-Type header, settle what it leaves open.

    >>> extract_text(b"<html><p>Caf&eacute; au lait</p></html>")
    'Café au lait'
    """
    bare_type, type_charset = parse_media_type(media_type)
    charset = charset or type_charset
    claimed = claimed_format(name, bare_type)
    kind = binary_format(content, claimed) or text_format(content, claimed)
    if kind == "pdf":
        from neardup.files.extract.pdf import pdf_text

        text = pdf_text(content, max_bytes)
    elif kind == "docx":
        from neardup.files.extract.docx import docx_text

        text = docx_text(content, max_bytes)
    elif kind == "mail":
        from neardup.files.extract.mail import mail_text

        text = mail_text(content, charset, html)
    elif kind == "html":
        text = html_text(decode_html(content, charset), html)
    else:
        text = decode(content, charset)
    return _checked(text, kind, max_bytes)


def plain_text(
    content: bytes,
    *,
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    max_bytes: int = MAX_TEXT_BYTES,
) -> str | None:
    """What `extract_text` gives if the file is plain UTF-8, which takes no parser; None for any other file."""
    bare_type, type_charset = parse_media_type(media_type)
    claimed = claimed_format(name, bare_type)
    if binary_format(content, claimed) or codec_named(charset or type_charset) not in (None, "utf-8"):
        return None
    if not is_plain_utf8(content) or text_format(content, claimed) != "text":
        return None
    return _checked(content.decode("utf-8-sig"), "text", max_bytes)


def _checked(text: str, kind: str, max_bytes: int) -> str:
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        text = SURROGATE.sub("\ufffd", text)
        size = len(text.encode())
    check_size(size, max_bytes)
    if not text or text.isspace():
        raise InputError("no_text", NO_TEXT[kind])
    return text
