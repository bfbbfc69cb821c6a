"""Let a file take the place of a text."""

import os
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, slots=True)
class File:
    """A file whose text the service extracts: plain text, a web page, a PDF, an office file, an e-mail and more.

    Args:
        source: The file's path, or its bytes.
        name: Helps to tell the format, and is the document's default id. By default the last part of the path.
        charset: The file's encoding, which is otherwise detected.
        html: Whether to read only the main content of a web page, or all its visible text.
        attachments: Whether the attachments of an e-mail are part of its text.
        ocr: Whether to read scans and images by OCR, which the service must have installed.
    """

    source: str | os.PathLike[str] | bytes = field(repr=False)
    _: KW_ONLY
    name: str | None = None
    charset: str | None = None
    html: Literal["main", "all"] = "main"
    attachments: bool = False
    ocr: bool = False


def name_of(file: File) -> str | None:
    """Return the name that the service is told. Bytes have none unless it was given."""
    if file.name or isinstance(file.source, bytes):
        return file.name
    return os.fsencode(Path(file.source).name).decode(errors="backslashreplace")
