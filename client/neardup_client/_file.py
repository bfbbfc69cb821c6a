"""Let a file take the place of a text."""

import os
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, slots=True)
class File:
    """A file whose text the service extracts: plain text, HTML, PDF, DOCX or e-mail.

    Args:
        source: The file's path, or its bytes.
        name: Helps to tell the format, and is the document's default id. By default the last part of the path.
        charset: The file's encoding, which is otherwise detected.
        html: Whether to read only the main content of a web page, or all its visible text.
    """

    source: str | os.PathLike[str] | bytes = field(repr=False)
    _: KW_ONLY
    name: str | None = None
    charset: str | None = None
    html: Literal["main", "all"] = "main"


def name_of(file: File) -> str | None:
    """Return the name that the service is told. Bytes have none unless it was given."""
    if file.name or isinstance(file.source, bytes):
        return file.name
    return os.fsencode(Path(file.source).name).decode(errors="backslashreplace")
