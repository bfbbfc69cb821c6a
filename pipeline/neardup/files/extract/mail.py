"""The subject and body of an e-mail, and of the messages enclosed in it."""

import email
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from typing import cast

from neardup.errors import InputError
from neardup.files.extract.charsets import codec_named
from neardup.files.extract.decoding import decode, decode_labelled, evident_codec
from neardup.files.extract.guess import WIDE_CODECS
from neardup.files.extract.html import HtmlMode, decode_html, html_text

ENCRYPTED = {"multipart/encrypted", "application/pkcs7-mime", "application/x-pkcs7-mime"}


def mail_text(content: bytes, charset: str | None, html: HtmlMode) -> str:
    mark, codec = evident_codec(content, charset)
    if codec in WIDE_CODECS:
        content, charset = decode(content, charset).encode(), None
    else:
        content = content[len(mark) :]
    try:
        return _message_text(email.message_from_bytes(content.lstrip()), charset, html)
    except RecursionError:
        raise InputError("damaged_file", "The e-mail's parts are nested too deeply. Send its body as text.") from None


def _message_text(message: Message, charset: str | None, html: HtmlMode) -> str:
    body = _part_text(message, charset, html).strip()
    # A subject alone would make all mails titled "Your invoice" copies of each other.
    return f"{_subject(message, charset)}\n\n{body}".lstrip() if body else ""


def _subject(message: Message, charset: str | None) -> str:
    try:
        pieces = decode_header(message.get("Subject", ""))
        return "".join(
            piece if isinstance(piece, str) else decode_labelled(piece, charset or label) for piece, label in pieces
        )
    except (HeaderParseError, InputError):
        return ""


def _part_text(part: Message, charset: str | None, html: HtmlMode) -> str:
    kind = part.get_content_type()
    if kind in ENCRYPTED:
        if part.get_param("smime-type") == "signed-data":
            raise InputError("unsupported_file", "The e-mail is wrapped in an S/MIME signature. Send its body as text.")
        raise InputError("encrypted_file", "The e-mail is encrypted. Save a decrypted copy.")
    if part.is_multipart():
        children = cast(list[Message], part.get_payload())
        if kind == "message/rfc822":
            return _message_text(children[0], charset, html)
        if kind == "multipart/alternative":
            # The plain form is often a stub that points to the HTML one, or is strewn with link targets.
            texts = (_part_text(child, charset, html) for child in reversed(children))
            return next(filter(str.strip, texts), "")
        if kind == "multipart/related":
            children = children[:1]
        return "\n\n".join(filter(str.strip, (_part_text(child, charset, html) for child in children)))
    if part.get_content_maintype() == "multipart":
        raise InputError("damaged_file", "The e-mail's parts cannot be told apart. Save it again.")
    if kind not in ("text/plain", "text/html") or part.get_content_disposition() == "attachment":
        return ""
    content = cast(bytes, part.get_payload(decode=True))
    label = charset if codec_named(charset) else part.get_content_charset()
    if kind == "text/html":
        return html_text(decode_labelled(content, label) if label else decode_html(content, None), html)
    text = decode_labelled(content, label).replace("\r\n", "\n")
    return text.replace(" \n", "") if str(part.get_param("delsp")).lower() == "yes" else text
