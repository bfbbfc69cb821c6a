"""Read the documents that are compound files: .doc, .ppt, .xls and Outlook's .msg."""

import struct

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.formats.office import doc, kinds, msg, workbook
from neardup.files.extract.formats.office.converted import convert
from neardup.files.extract.formats.office.kinds import Kind
from neardup.files.extract.formats.office.scraps import usable_text
from neardup.files.extract.formats.office.storage import Storage

# The stream that each kind has in its root folder.
MAIN_STREAMS = {
    "WordDocument": kinds.WORD,
    "PowerPoint Document": kinds.POWERPOINT,
    "Workbook": kinds.EXCEL,
    "Book": kinds.EXCEL,
    msg.PROPERTIES: kinds.OUTLOOK,
}
# Office wraps an encrypted DOCX, XLSX or PPTX in a compound file, in a stream of this name.
ENCRYPTED_STREAM = "EncryptedPackage"
SIGNS_OF_DAMAGE = (OSError, EOFError, ValueError, LookupError, ArithmeticError, RecursionError, struct.error)


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    return content.startswith(magic.OLD_OFFICE)


def _read(content: bytes, options: ExtractOptions) -> str:
    kind = kinds.OFFICE
    try:
        root = Storage.open(content)
        kind = _kind(root)
        if kind == kinds.OUTLOOK:
            return msg.message_text(root, options)
        return _document_text(content, root, kind, options)
    except InputError:
        raise  # It is a ValueError too.
    except SIGNS_OF_DAMAGE:
        if kind == kinds.OFFICE and ENCRYPTED_STREAM.encode("utf-16-le") in content:
            raise kind.encrypted() from None
        raise kind.damaged() from None


def _kind(root: Storage) -> Kind:
    if ENCRYPTED_STREAM in root or "\tDRMContent" in root:
        raise kinds.OFFICE.encrypted()
    for stream, kind in MAIN_STREAMS.items():
        if stream in root:
            root.read(stream)  # Raises if the stream is cut short.
            return kind
    if not root.names():
        raise kinds.OFFICE.damaged()
    raise InputError(
        "unsupported_file",
        "The file is in Office's old container, but is no .doc, .ppt, .xls or .msg. Export it as PDF.",
    )


def _document_text(content: bytes, root: Storage, kind: Kind, options: ExtractOptions) -> str:
    if kind == kinds.EXCEL:
        workbook.check_stream(root.read("Workbook") or root.read("Book"))
        return workbook.workbook_text(content, options.max_bytes)
    if kind == kinds.POWERPOINT:
        text, pictures = convert(content, "ppt", kind, options.max_bytes)
    else:
        doc.refuse_old_version(root)
        text, pictures = convert(content, "doc", kind, options.max_bytes)
        text = "\n".join([text, *doc.text_boxes(root, options.max_bytes)]).strip()
    return usable_text(text, lambda: pictures, kind, options)


FORMAT = BinaryFormat(
    suffixes=(".doc", ".ppt", ".pps", ".xls", ".msg"),
    media_types=(
        "application/msword",
        "application/vnd.ms-powerpoint",
        "application/vnd.ms-excel",
        "application/vnd.ms-outlook",
    ),
    has_magic=_has_magic,
    read=_read,
    no_text="The Office file holds no text.",
)
