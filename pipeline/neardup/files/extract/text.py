"""Turn the bytes of a file into text: choose its format, read it, and check the result.

The formats are imported late, since whoever reads records imports this module and seldom needs them.
"""

import re
from collections.abc import Callable
from dataclasses import replace

from neardup.errors import InputError
from neardup.files.compression import compression_of, unpack_bytes, unpacked_name
from neardup.files.encoding.charsets import codec_named, parse_content_type
from neardup.files.encoding.decoding import is_plain_utf8
from neardup.files.extract.document_format import DocumentFormat, ExtractOptions, HtmlMode
from neardup.files.extract.limits import MAX_TEXT_BYTES, check_size
from neardup.files.warning import FileWarning

SURROGATE = re.compile("[\ud800-\udfff]")
MAX_DEPTH = 8
MAX_WARNINGS = 20
# A file is larger than its text, so it may unpack to this many times the limit on text. A limit below the default
# counts as the default here.
UNPACKED_FACTOR = 4


def extract_text(
    content: bytes,
    *,
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    html: HtmlMode = "main",
    max_bytes: int = MAX_TEXT_BYTES,
    attachments: bool = False,
    ocr: bool = False,
    on_warning: Callable[[FileWarning], object] | None = None,
) -> str:
    """Do what the public `documents.extract_text` does, except to notice a file of records."""
    options = ExtractOptions(charset, html, max_bytes, attachments, ocr, read_enclosed=_read)
    text = _read(content, name, media_type, options)
    if on_warning:
        for warning in _warnings_to_report(options.warnings):
            on_warning(warning)
    return text


def unpacked(content: bytes, name: str | None, max_text_bytes: int) -> tuple[bytes, str | None]:
    """Return the content and name of a file without its compression, if it has any."""
    if not compression_of(content):
        return content, name
    max_bytes = UNPACKED_FACTOR * max(max_text_bytes, MAX_TEXT_BYTES)
    return unpack_bytes(content, max_bytes), name and unpacked_name(name)


def _warnings_to_report(warnings: list[FileWarning]) -> list[FileWarning]:
    """Drop repeats and, beyond `MAX_WARNINGS`, every warning whose code has been given already."""
    kept: list[FileWarning] = []
    for warning in dict.fromkeys(warnings):
        if len(kept) < MAX_WARNINGS or all(warning.code != each.code for each in kept):
            kept.append(warning)
    return kept


def _read(content: bytes, name: str | None, media_type: str | None, options: ExtractOptions) -> str:
    from neardup.files.extract.detect import binary_format, claimed_format, text_format

    if options.depth >= MAX_DEPTH:
        raise InputError("too_large", f"Files lie more than {MAX_DEPTH} deep inside each other. Send the inner ones.")
    content, name = unpacked(content, name, options.max_bytes)
    content_type = parse_content_type(media_type)
    claimed = claimed_format(name, content_type.media_type)
    format = binary_format(content, claimed) or text_format(content, claimed)
    options = replace(options, charset=options.charset or content_type.charset, depth=options.depth + 1)
    return _checked(format.read(content, options), format, options.max_bytes)


def plain_text(
    content: bytes,
    *,
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    max_bytes: int = MAX_TEXT_BYTES,
) -> str | None:
    """Return what `extract_text` would if the file is plain text in UTF-8, and None for any other file.

    This runs no parser, so it needs no child process.
    """
    from neardup.files.extract.detect import binary_format, claimed_format, text_format
    from neardup.files.extract.formats import plain

    content, name = unpacked(content, name, max_bytes)
    content_type = parse_content_type(media_type)
    claimed = claimed_format(name, content_type.media_type)
    if binary_format(content, claimed):
        return None
    declared_codec = codec_named(charset or content_type.charset)
    if declared_codec not in (None, "utf-8") or not is_plain_utf8(content):
        return None
    if text_format(content, claimed) is not plain.FORMAT:
        return None
    return _checked(content.decode("utf-8-sig"), plain.FORMAT, max_bytes)


def _checked(text: str, format: DocumentFormat, max_bytes: int) -> str:
    """Return the text without lone surrogates, which UTF-8 cannot hold. Refuse it if it is too large or blank."""
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        text = SURROGATE.sub("\ufffd", text)
        size = len(text.encode())
    check_size(size, max_bytes)
    if not text or text.isspace():
        raise InputError("no_text", format.no_text)
    return text
