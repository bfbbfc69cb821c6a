"""Find the attachments among the parts of an e-mail, and decode its headers."""

from collections.abc import Iterator
from email.errors import HeaderParseError
from email.header import Header, decode_header
from email.message import Message
from typing import cast

from neardup.errors import InputError
from neardup.files.encoding.decoding import decode_labelled
from neardup.files.extract.attachments import Attachment

SIGNATURE_TYPES = {"application/pgp-signature", "application/pkcs7-signature", "application/x-pkcs7-signature"}
# A picture that the body embeds is a logo or an icon up to this size, and above it a photo or a screenshot.
MAX_LOGO_BYTES = 32 * 1024


def header_text(header: str | Header, charset: str | None) -> str:
    """Return the decoded value of a header, or nothing if it cannot be decoded."""
    pieces = []
    try:
        for piece, label in decode_header(header):
            if isinstance(piece, str):
                pieces.append(piece)
            else:
                pieces.append(decode_labelled(piece, charset or label))
    except (HeaderParseError, InputError, UnicodeError):
        return ""
    return "".join(pieces)


def is_body(part: Message) -> bool:
    return part.get_content_type() in ("text/plain", "text/html") and part.get_content_disposition() != "attachment"


def attachments_of(part: Message, parent_type: str = "") -> Iterator[Attachment]:
    """Yield the files that are attached to a message, or to the messages enclosed in it."""
    if part.is_multipart():
        for child in cast(list[Message], part.get_payload()):
            yield from attachments_of(child, part.get_content_type())
        return
    if is_body(part) or part.get_content_type() in SIGNATURE_TYPES:
        return
    content = cast(bytes, part.get_payload(decode=True))
    if content and not _belongs_to_body(part, parent_type, len(content)):
        name = header_text(part.get_filename(""), None)
        yield Attachment(content, name or None, str(part.get("Content-Type", "")) or None)


def _belongs_to_body(part: Message, parent_type: str, size: int) -> bool:
    """Return whether a part is a logo, a resource of a saved web page, or the body in another form."""
    is_related = parent_type == "multipart/related"
    if is_related and "Content-Location" in part:
        return True
    if part.get_content_maintype() == "image":
        # Gmail gives every attachment a Content-ID, and marks embedded pictures as attachments too.
        is_embedded = is_related or ("Content-ID" in part and part.get_content_disposition() != "attachment")
        return is_embedded and size <= MAX_LOGO_BYTES
    is_other_form = parent_type == "multipart/alternative" and part.get_content_type() != "text/calendar"
    return is_other_form and not part.get_filename()
