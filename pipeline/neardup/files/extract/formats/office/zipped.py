"""Read the documents that are ZIP archives: DOCX, PPTX, XLSX, OpenDocument and EPUB."""

import io
import re
import zipfile
import zlib
from xml.parsers import expat

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.formats.office import docx, epub, kinds, open_document, pptx, workbook
from neardup.files.extract.formats.office.kinds import Kind
from neardup.files.extract.formats.office.package import Package

# The part that each kind has.
MAIN_PARTS = {
    kinds.WORD: docx.BODY_PARTS,
    kinds.POWERPOINT: re.compile(r"ppt/presentation\.xml"),
    kinds.EXCEL: re.compile(r"xl/workbook\.(?:xml|bin)"),
    kinds.EPUB: re.compile(r"META-INF/container\.xml"),
}
# How the part `mimetype` starts. Templates and master documents add to the end.
DECLARED_TYPES = {
    kinds.OPEN_TEXT: b"application/vnd.oasis.opendocument.text",
    kinds.OPEN_SLIDES: b"application/vnd.oasis.opendocument.presentation",
    kinds.OPEN_SHEETS: b"application/vnd.oasis.opendocument.spreadsheet",
    kinds.EPUB: b"application/epub+zip",
}
# A file that is cut short has lost its list of parts, but each part still starts with its name.
FIRST_PARTS = re.compile(rb"PK\x03\x04.{26}(word|ppt|xl)/", re.DOTALL)
FOLDERS = {b"word": kinds.WORD, b"ppt": kinds.POWERPOINT, b"xl": kinds.EXCEL}
READERS = {
    kinds.WORD: docx.docx_text,
    kinds.POWERPOINT: pptx.pptx_text,
    kinds.OPEN_TEXT: open_document.open_document_text,
    kinds.OPEN_SLIDES: open_document.open_document_text,
    kinds.OPEN_SHEETS: open_document.open_document_text,
    kinds.EPUB: epub.epub_text,
}
SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    ValueError,
    LookupError,
    NotImplementedError,
)


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    return content.startswith(magic.ZIP)


def _read(content: bytes, options: ExtractOptions) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            package = Package(archive, _kind(archive), options.max_bytes)
            if package.kind == kinds.EXCEL:
                workbook.check_package(package)
                return workbook.workbook_text(content, options.max_bytes)
            return READERS[package.kind](package, options)
    except InputError:
        raise  # It is a ValueError too.
    except SIGNS_OF_DAMAGE:
        raise _likely_kind(content).damaged() from None


def _kind(archive: zipfile.ZipFile) -> Kind:
    package = Package(archive, kinds.ARCHIVE, max_text_bytes=0)
    for kind, main_part in MAIN_PARTS.items():
        if package.names(main_part):
            return kind
    declared = package.read("mimetype").strip() if "mimetype" in package else b""
    for kind, media_type in DECLARED_TYPES.items():
        if declared.startswith(media_type):
            return kind
    if "encrypted-package" in package:
        raise kinds.OFFICE.encrypted()
    if declared or "[Content_Types].xml" in package or "Index/Document.iwa" in package:
        raise InputError("unsupported_file", "The file is a kind of document that is not read. Export it as PDF.")
    raise InputError(
        "unsupported_file",
        "The file is a ZIP archive, not one document. Read it as records: import it, or give it to `neardup add`.",
    )


def _likely_kind(content: bytes) -> Kind:
    for kind, media_type in DECLARED_TYPES.items():
        if media_type in content[:200]:
            return kind
    part = FIRST_PARTS.search(content)
    return FOLDERS[part[1]] if part else kinds.ARCHIVE


FORMAT = BinaryFormat(
    suffixes=(".docx", ".docm", ".pptx", ".pptm", ".ppsx", ".xlsx", ".xlsm", ".odt", ".odp", ".ods", ".epub"),
    media_types=(
        "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
        "application/vnd.openxmlformats-officedocument.presentationml.presentation",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        *(media_type.decode() for media_type in DECLARED_TYPES.values()),
    ),
    has_magic=_has_magic,
    read=_read,
    no_text="The document holds no text.",
)
