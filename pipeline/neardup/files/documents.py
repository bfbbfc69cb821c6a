"""Read a file as one document, and say so if it evidently holds many records.

This lies above both readers, because `records` itself uses `extract` for the documents inside its files.
"""

from collections.abc import Callable

from neardup.errors import InputError
from neardup.files import extract
from neardup.files.extract import HtmlMode
from neardup.files.extract.limits import MAX_TEXT_BYTES
from neardup.files.extract.text import unpacked
from neardup.files.records.detect import records_format
from neardup.files.warning import FileWarning

RECORDS_CURE = "Import it, or query each record."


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
    """Return the text of a file, of at most `max_bytes` in UTF-8, or raise an InputError that says why there is none.

    The content decides the format; `name` and `media_type`, a whole Content-Type header, settle what it leaves open.
    A compressed file is unpacked first. `charset` overrides the one in that header. `html` asks for the main content
    of a web page or for all its text. `attachments` reads an e-mail's attachments too, and `ocr` pictures of text.
    `on_warning` is told of anything that may make the text misleading.

    >>> extract_text(b"<html><p>Caf&eacute; au lait</p></html>")
    'Café au lait'
    """
    content, name = unpacked(content, name, max_bytes)
    try:
        text = extract.extract_text(
            content,
            name=name,
            media_type=media_type,
            charset=charset,
            html=html,
            max_bytes=max_bytes,
            attachments=attachments,
            ocr=ocr,
            on_warning=on_warning,
        )
    except InputError as error:
        _refuse_as_records(error, content, name, media_type)
        raise
    _warn_of_records(content, name, media_type, on_warning)
    return text


def plain_text(
    content: bytes,
    *,
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    max_bytes: int = MAX_TEXT_BYTES,
    on_warning: Callable[[FileWarning], object] | None = None,
) -> str | None:
    """Do what `extract_text` would if the file is plain text in UTF-8, and return None for any other file."""
    content, name = unpacked(content, name, max_bytes)
    try:
        text = extract.plain_text(content, name=name, media_type=media_type, charset=charset, max_bytes=max_bytes)
    except InputError as error:
        _refuse_as_records(error, content, name, media_type)
        raise
    if text is not None:
        _warn_of_records(content, name, media_type, on_warning)
    return text


def _warn_of_records(
    content: bytes, name: str | None, media_type: str | None, on_warning: Callable[[FileWarning], object] | None
) -> None:
    if on_warning and (format := records_format(content, name, media_type)):
        detail = f"The file holds records ({format}), but was read as one document. {RECORDS_CURE}"
        on_warning(FileWarning("holds_records", detail))


def _refuse_as_records(error: InputError, content: bytes, name: str | None, media_type: str | None) -> None:
    """Name the better cure if a file of records was refused for its kind or its size."""
    if error.code not in ("unsupported_file", "too_large") or "records" in error.detail:
        return
    if format := records_format(content, name, media_type):
        # Any other cause that the reader gave, such as unknown binary data, is beside the point.
        cause = f"{error.detail} " if error.code == "too_large" else ""
        detail = f"{cause}The file holds records ({format}), not one document. {RECORDS_CURE}"
        raise InputError(error.code, detail) from None
