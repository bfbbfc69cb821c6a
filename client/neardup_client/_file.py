"""A file in the place of a text."""

import os
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class File:
    """Text, HTML, PDF, DOCX or e-mail for the service to read: its path, or its bytes.

    `name`, by default the last part of the path, helps to tell the format and is the document's default id.
    """

    source: str | os.PathLike[str] | bytes = field(repr=False)
    _: KW_ONLY
    name: str | None = None
    charset: str | None = None
    html: Literal["main", "all"] = "main"
