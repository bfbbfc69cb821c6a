"""Read an Outlook message. It is rebuilt as an e-mail and read as one, so that a .msg and its .eml give the same text.

The numbers are those of the specifications [MS-OXMSG] and [MS-OXPROPS].
"""

import email
import re
import struct
from dataclasses import replace
from email.encoders import encode_base64
from email.header import Header
from email.message import Message
from typing import cast

from neardup.errors import InputError
from neardup.files.encoding.decoding import decode_labelled
from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.office.code_pages import charset_of
from neardup.files.extract.formats.office.compressed_rtf import unpack_rtf
from neardup.files.extract.formats.office.pictures import RASTER
from neardup.files.extract.formats.office.rtf_parser import RtfParser
from neardup.files.extract.formats.office.storage import Storage

PROPERTIES = "__properties_version1.0"
ATTACHMENT_PREFIX = "__attach_version1.0_"
ENCLOSED_FOLDER = "__substg1.0_3701000D"
# The stream of properties starts with a header, whose size depends on what it describes.
MESSAGE_HEADER_BYTES, ENCLOSED_HEADER_BYTES, ATTACHMENT_HEADER_BYTES = 32, 24, 8
INTEGER, BOOLEAN = 0x0003, 0x000B

MESSAGE_CLASS, SUBJECT = 0x001A, 0x0037
PLAIN_BODY, RTF_BODY, HTML_BODY = 0x1000, 0x1009, 0x1013
INTERNET_CODE_PAGE, MESSAGE_CODE_PAGE = 0x3FDE, 0x3FFD
DISPLAY_NAME, CONTENT, SHORT_NAME, LONG_NAME = 0x3001, 0x3701, 0x3704, 0x3707
MEDIA_TYPE, CONTENT_ID, ATTACHMENT_FLAGS, IS_HIDDEN = 0x370E, 0x3712, 0x3714, 0x7FFE
SHOWN_IN_BODY = 4

# Outlook stores strings in the Windows code page of the script, even where the mail travelled in another.
WINDOWS_CODE_PAGES = {
    **dict.fromkeys((20866, 21866, 28595), 1251),
    **dict.fromkeys((50220, 50221, 50222, 51932), 932),
    28592: 1250,
    28594: 1257,
    28596: 1256,
    28597: 1253,
    28605: 1252,
}
PLAIN_MEDIA_TYPE = re.compile(r"(?!multipart/|message/)[\w.+-]+/[\w.+-]+", re.ASCII | re.IGNORECASE)


def message_text(root: Storage, options: ExtractOptions) -> str:
    mail = _as_mail(_Properties(root, MESSAGE_HEADER_BYTES, options.charset), options)
    return options.read_enclosed(mail.as_bytes(), "message.eml", None, replace(options, charset=None))


class _Properties:
    """The properties of a message or an attachment. `charset` is used if they name no code page."""

    def __init__(self, storage: Storage, header_bytes: int, charset: str | None) -> None:
        self.storage = storage
        self._numbers: dict[int, int] = {}
        entries = storage.read(PROPERTIES)
        for offset in range(header_bytes, len(entries) - 15, 16):
            value_type, tag, _, value = struct.unpack_from("<HHII", entries, offset)
            if value_type in (INTEGER, BOOLEAN):
                self._numbers[tag] = value & 0xFF if value_type == BOOLEAN else value
        sent_in = self.number(INTERNET_CODE_PAGE)
        self.charset = charset_of(self.number(MESSAGE_CODE_PAGE) or WINDOWS_CODE_PAGES.get(sent_in, sent_in)) or charset

    def number(self, tag: int) -> int:
        return self._numbers.get(tag, 0)

    def binary(self, tag: int) -> bytes:
        return self.storage.read(f"__substg1.0_{tag:04X}0102")

    def text(self, tag: int) -> str:
        if wide := self.storage.read(f"__substg1.0_{tag:04X}001F"):
            return wide.decode("utf-16-le", "replace").rstrip("\0")
        narrow = self.storage.read(f"__substg1.0_{tag:04X}001E").rstrip(b"\0")
        return decode_labelled(narrow, self.charset) if narrow else ""

    def attachments(self) -> list["_Properties"]:
        names = [name for name in self.storage.names() if name.startswith(ATTACHMENT_PREFIX)]
        return [_Properties(self.storage.folder(name), ATTACHMENT_HEADER_BYTES, self.charset) for name in names]


def _as_mail(message: _Properties, options: ExtractOptions) -> Message:
    attachments = message.attachments()
    message_class = message.text(MESSAGE_CLASS).lower()
    if "rpmsg" in message_class or any(_name(item).lower().endswith(".rpmsg") for item in attachments):
        raise InputError("encrypted_file", "The Outlook message is encrypted. Save a decrypted copy.")
    if ".smime" in message_class and len(attachments) == 1:
        mail = _secured_content(attachments[0], is_clear="multipartsigned" in message_class)
    else:
        body = _body(message, options)
        html = cast(bytes, body[-1].get_payload(decode=True))
        mail = _container("multipart/mixed", _container("multipart/alternative", *body))
        for attachment in attachments:
            mail.attach(_attachment_part(attachment, html, options))
    for header in ("Subject", "MIME-Version"):
        del mail[header]
    mail["MIME-Version"] = "1.0"
    mail["Subject"] = Header(" ".join(message.text(SUBJECT).splitlines()), "utf-8").encode()
    return mail


def _secured_content(attachment: _Properties, *, is_clear: bool) -> Message:
    """Return what an S/MIME message holds. Outlook keeps all of it in one attachment."""
    content = attachment.binary(CONTENT)
    if is_clear:
        return email.message_from_bytes(content)
    signed_data_id = bytes.fromhex("2a864886f70d010702")
    smime_type = "signed-data" if signed_data_id in content[:32] else "enveloped-data"
    return _part(f"application/pkcs7-mime; smime-type={smime_type}", content)


def _body(message: _Properties, options: ExtractOptions) -> list[Message]:
    """Return the forms of the body, the richest last."""
    plain = message.text(PLAIN_BODY)
    forms = [_text_part("plain", plain)]
    if html := message.binary(HTML_BODY):
        charset = charset_of(message.number(INTERNET_CODE_PAGE))
        forms.append(_part(f"text/html; charset={charset}" if charset else "text/html", html))
    elif markup := message.text(HTML_BODY):
        forms.append(_text_part("html", markup))
    elif packed := message.binary(RTF_BODY):
        try:
            parsed = RtfParser(unpack_rtf(packed), options.max_bytes, wants_html=True)
            forms.append(_text_part("html" if parsed.is_html else "plain", parsed.text()))
        except ValueError:
            if not plain:
                raise
    return forms


def _attachment_part(attachment: _Properties, html: bytes, options: ExtractOptions) -> Message:
    content = attachment.binary(CONTENT)
    name = _name(attachment)
    media_type = attachment.text(MEDIA_TYPE)
    if not PLAIN_MEDIA_TYPE.fullmatch(media_type):
        media_type = "application/octet-stream"
    if ENCLOSED_FOLDER in attachment.storage:
        folder = attachment.storage.folder(ENCLOSED_FOLDER)
        if PROPERTIES in folder:
            enclosed = _Properties(folder, ENCLOSED_HEADER_BYTES, attachment.charset)
            return _container("message/rfc822", _as_mail(enclosed, options))
        # An object that was pasted into the body, such as a picture or a piece of a spreadsheet.
        content = folder.read("Package") or folder.read("CONTENTS") or folder.read("\x01Ole10Native")

    # The reader of e-mails tells a logo from a real attachment by these headers.
    is_picture = media_type.startswith("image/") or bool(RASTER.match(content))
    is_embedded = is_picture and _is_shown_in_body(attachment, html)
    part = _part("image/x-embedded" if is_embedded else media_type, content)
    part.add_header("Content-Disposition", "inline" if is_embedded else "attachment", filename=("utf-8", "", name))
    if is_embedded:
        part["Content-ID"] = "<embedded>"
    return part


def _is_shown_in_body(attachment: _Properties, html: bytes) -> bool:
    content_id = attachment.text(CONTENT_ID)
    is_flagged = attachment.number(IS_HIDDEN) or attachment.number(ATTACHMENT_FLAGS) & SHOWN_IN_BODY
    is_named = content_id and f"cid:{content_id}".encode() in html
    return bool(is_flagged or is_named or ENCLOSED_FOLDER in attachment.storage)


def _name(attachment: _Properties) -> str:
    return attachment.text(LONG_NAME) or attachment.text(SHORT_NAME) or attachment.text(DISPLAY_NAME)


def _part(content_type: str, content: bytes) -> Message:
    part = Message()
    part["Content-Type"] = content_type
    part.set_payload(content)
    encode_base64(part)
    return part


def _text_part(subtype: str, text: str) -> Message:
    return _part(f"text/{subtype}; charset=utf-8", text.encode(errors="replace"))


def _container(content_type: str, *parts: Message) -> Message:
    container = Message()
    container["Content-Type"] = content_type
    container.set_payload(list(parts))
    return container
