"""Define what a module in `formats` provides: how its format is recognised, and how it is read.

A file *claims* a format by the suffix of its name or, failing that, by its media type. A claim may be wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

from neardup.files.warning import FileWarning

HtmlMode = Literal["main", "all"]


class Extracted(NamedTuple):
    text: str
    warnings: tuple[FileWarning, ...] = ()


@dataclass(frozen=True, slots=True)
class ExtractOptions:
    """What the caller asked for. `charset` is the one declared for the whole file."""

    charset: str | None
    html: HtmlMode
    max_bytes: int
    attachments: bool
    """Whether an e-mail's attachments count as part of it."""
    ocr: bool
    """Whether pictures of text are read."""
    read_enclosed: Callable[[bytes, str | None, str | None, "ExtractOptions"], str]
    """Reads a file that lies inside this one, given its content, name and media type."""
    warnings: list[FileWarning] = field(default_factory=list)
    """A reader adds to these."""
    depth: int = 0
    """How many files the reader is inside, counting its own."""


class Evidence(IntEnum):
    """How strongly a text file suggests a format.

    Markdown may start with a tag and a memo with From and To, so a claim counts for more than such signs.
    """

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    CLAIMED = 3
    CONCLUSIVE = 4


@dataclass(frozen=True, kw_only=True)
class DocumentFormat:
    """What all formats have.

    `read(content, options)` returns the text or raises InputError. Its caller checks the size of the text, and
    refuses a blank one with the message `no_text`.
    """

    suffixes: tuple[str, ...]
    media_types: tuple[str, ...]
    read: Callable[[bytes, ExtractOptions], str]
    no_text: str


@dataclass(frozen=True, kw_only=True)
class BinaryFormat(DocumentFormat):
    """A format that is recognised before any decoding, by `has_magic(content, is_claimed)`."""

    has_magic: Callable[[bytes, bool], bool]


@dataclass(frozen=True, kw_only=True)
class TextFormat(DocumentFormat):
    """A format that is recognised in the decoded start of a file, by `evidence(head, is_claimed)`."""

    evidence: Callable[[str, bool], Evidence]
