"""Read the subject and body of an e-mail and of the messages enclosed in it, or of every e-mail in a mailbox."""

import email
import re
from dataclasses import replace
from email.message import Message
from typing import cast

from neardup.errors import InputError
from neardup.files.encoding.charsets import codec_named
from neardup.files.encoding.decoding import decode, decode_labelled, evident_encoding
from neardup.files.encoding.guess import WIDE_CODECS
from neardup.files.extract.attachments import Attachment, attachment_texts
from neardup.files.extract.document_format import Evidence, ExtractOptions, TextFormat
from neardup.files.extract.formats.markup.html import decode_html, mail_text
from neardup.files.extract.formats.markup.mail_parts import attachments_of, header_text, is_body
from neardup.files.warning import FileWarning

HEADER_NAME = re.compile(r"([!-9;-~]+):")
# Only mail programs write the first kind of header. A person may type the second at the top of a memo.
TRANSPORT_HEADERS = {"mime-version", "message-id", "received", "return-path", "delivered-to", "content-type"}
LETTER_HEADERS = {"from", "to", "subject", "date"}
ENCRYPTED_TYPES = {"multipart/encrypted", "application/pkcs7-mime", "application/x-pkcs7-mime"}
# Not every program escapes a "From " in a body, so the line must also hold a time or one word, and precede a header.
MBOX_SEPARATOR = re.compile(rb"^From (?:(?=.*\d:\d\d).*|\S* *\r?)\n(?=[!-9;-~]+:)", re.MULTILINE)


def _evidence(head: str, is_claimed: bool) -> Evidence:
    headers = _header_names(head)
    letter_headers = headers & LETTER_HEADERS
    if letter_headers and headers & TRANSPORT_HEADERS:
        return Evidence.CONCLUSIVE
    if is_claimed and headers:
        return Evidence.CLAIMED
    if "from" in letter_headers and len(letter_headers) >= 3:
        return Evidence.LIKELY
    return Evidence.NONE


def _header_names(head: str) -> set[str]:
    """Return the names of the headers that `head` starts with, in lower case."""
    names = set()
    for index, line in enumerate(head.lstrip().split("\n")):
        header = HEADER_NAME.match(line)
        if header:
            names.add(header[1].lower())
            continue
        continues_header = line.startswith((" ", "\t"))
        is_mbox_separator = index == 0 and line.startswith("From ")
        if not continues_header and not is_mbox_separator:
            break
    return names


def _read(content: bytes, options: ExtractOptions) -> str:
    mark, codec = evident_encoding(content, options.charset)
    if codec in WIDE_CODECS:
        # The parser needs headers in ASCII. The declared charset does not describe the converted bytes.
        content = decode(content, options.charset).encode()
        options = replace(options, charset=None)
    else:
        content = content.removeprefix(mark)
    content = content.lstrip()
    mails = [mail for mail in MBOX_SEPARATOR.split(content) if mail] if content.startswith(b"From ") else []
    try:
        if len(mails) > 1:
            return _mailbox_text(mails, options)
        message = email.message_from_bytes(content)
        return _with_attachments(_message_text(message, options), message, options)
    except RecursionError:
        raise InputError("damaged_file", "The e-mail's parts are nested too deeply. Send its body as text.") from None


def _with_attachments(text: str, message: Message, options: ExtractOptions) -> str:
    attached_texts = attachment_texts(list(attachments_of(message)), options, body=text)
    if not attached_texts:
        return text
    return "\n\n".join([text or _subject(message, options.charset), *attached_texts]).lstrip()


def _mailbox_text(mails: list[bytes], options: ExtractOptions) -> str:
    """Return the text of all mails. One that cannot be read gives its subject, and a warning."""
    texts = []
    attachments: list[Attachment] = []
    for number, mail in enumerate(mails, 1):
        message = email.message_from_bytes(mail)
        try:
            text = _message_text(message, options)
            attachments += attachments_of(message)
        except InputError as error:
            text = ""
            options.warnings.append(FileWarning("message_unread", f"Message {number} was not read. {error.detail}"))
        texts.append(text or _subject(message, options.charset))
    body = "\n\n".join(texts)
    return "\n\n".join([body, *attachment_texts(attachments, options, body=body)])


def _message_text(message: Message, options: ExtractOptions) -> str:
    body = _part_text(message, options).strip()
    if not body:
        # A subject alone would make all mails titled "Your invoice" copies of each other.
        return ""
    subject = _subject(message, options.charset)
    return f"{subject}\n\n{body}".lstrip()


def _subject(message: Message, charset: str | None) -> str:
    return header_text(message.get("Subject", ""), charset)


def _part_text(part: Message, options: ExtractOptions) -> str:
    content_type = part.get_content_type()
    if content_type in ENCRYPTED_TYPES:
        if part.get_param("smime-type") == "signed-data":
            raise InputError("unsupported_file", "The e-mail is wrapped in an S/MIME signature. Send its body as text.")
        raise InputError("encrypted_file", "The e-mail is encrypted. Save a decrypted copy.")
    if part.is_multipart():
        return _container_text(part, options)
    if part.get_content_maintype() == "multipart":
        raise InputError("damaged_file", "The e-mail's parts cannot be told apart. Save it again.")
    return _body_text(part, options) if is_body(part) else ""


def _container_text(part: Message, options: ExtractOptions) -> str:
    """Return the text of a part that holds other parts."""
    content_type = part.get_content_type()
    children = cast(list[Message], part.get_payload())
    if content_type == "message/rfc822":
        return _message_text(children[0], options)
    if content_type == "multipart/alternative":
        # The richest form comes last. The plain one is often a stub that points to it, or is strewn with link targets.
        for child in reversed(children):
            text = _part_text(child, options)
            if text.strip():
                return text
        return ""
    if content_type == "multipart/related":
        # The later parts are what the first one embeds.
        children = children[:1]
    texts = [_part_text(child, options) for child in children]
    return "\n\n".join(text for text in texts if text.strip())


def _body_text(part: Message, options: ExtractOptions) -> str:
    """Return the text of a text/plain or text/html part."""
    content = cast(bytes, part.get_payload(decode=True))
    label = options.charset if codec_named(options.charset) else part.get_content_charset()
    if part.get_content_type() == "text/html":
        decoder = decode_labelled if label else decode_html
        return mail_text(decoder(content, label, options.warnings), options.html)
    text = decode_labelled(content, label, options.warnings).replace("\r\n", "\n")
    # With DelSp=yes, a space before a line end marks a break that the sender's program put in, even within a word.
    if str(part.get_param("delsp")).lower() == "yes":
        return text.replace(" \n", "")
    return text


FORMAT = TextFormat(
    suffixes=(".eml", ".mht", ".mhtml"),
    media_types=("message/rfc822",),
    evidence=_evidence,
    read=_read,
    no_text="The e-mail has no text in its body. Attachments are read only with the option `attachments`.",
)
