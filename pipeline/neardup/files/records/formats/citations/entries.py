"""What the parsers of all citation formats share: the lines that they read, and the entries that they make."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records.record import too_large
from neardup.files.records.source import Source

BYTE_ORDER_MARK = "\ufeff"
# Each line of an entry becomes an object, however short it is.
MAX_LINES = 250_000
MAX_HEADER_LINES = 12
TYPESET_TAG = re.compile(r"([A-Z][A-Z0-9][A-Z \xa0]{0,2})[-\u2013\u2014](?=\s|$)")
# The start of JSON, markup, a mailbox, an e-mail or a web archive, or a block of code in Markdown.
OTHER_FORMAT = re.compile(r'\A\s*(?:[{"]|\[\s*[\[{"]|<[?!a-zA-Z]|From[ :]|WARC/)|^(?:```|~~~|From: )', re.MULTILINE)


class Line(NamedTuple):
    """A line with its line end. `start` and `end` are offsets in the source's UTF-8 stream."""

    text: str
    number: int
    start: int
    end: int


@dataclass(slots=True)
class Entry:
    """One work as its file gives it. `values` has the values of each field, under the format's own name for it."""

    line: int
    start: int
    end: int
    values: dict[str, list[str]] = field(default_factory=dict)
    raw: str = ""
    error: InputError | None = None


class TaggedEntry:
    """Collects the lines of an entry in RIS or nbib, and forgets them once they pass a limit."""

    def __init__(self, first_line: Line, max_bytes: int) -> None:
        self._entry = Entry(first_line.number, first_line.start, first_line.start)
        self._max_bytes = max_bytes
        self._lines: list[str] = []
        self._fields: list[tuple[str, list[str]]] = []
        self.tags: set[str] = set()

    def add_field(self, line: Line, tag: str, value: str) -> None:
        self.tags.add(tag)
        self._fields.append((tag, [value]))
        self.add_layout(line)

    def continue_field(self, line: Line) -> None:
        if self._fields:
            self._fields[-1][1].append(line.text)
        self.add_layout(line)

    def add_layout(self, line: Line) -> None:
        """Add a line that holds no value, but goes when the entry is cut out."""
        entry = self._entry
        entry.end = line.end
        self._lines.append(line.text)
        if entry.end - entry.start > self._max_bytes:
            entry.error = entry.error or too_large(self._max_bytes)
        elif len(self._lines) > MAX_LINES:
            entry.error = InputError("too_large", f"The record has more than {MAX_LINES:,} lines.")
        if entry.error:
            self._lines.clear()
            self._fields.clear()

    def finish(self, listing_tags: frozenset[str] = frozenset()) -> Entry:
        """Return the entry. In a field of `listing_tags` each line is a value; other fields are unwrapped."""
        entry = self._entry
        entry.raw = "".join(self._lines)
        for tag, pieces in self._fields:
            for value in pieces if tag in listing_tags else [" ".join(pieces)]:
                if words := value.split():
                    entry.values.setdefault(tag, []).append(" ".join(words))
        return entry


def read_lines(source: Source, max_bytes: int) -> Iterator[Line]:
    """Yield the lines of a verified source, whatever ends them. Of one beyond `max_bytes`, only the start is kept."""
    stream = io.TextIOWrapper(source.open(), "utf-8", newline="")
    start = 0
    number = 0
    while text := stream.readline(max_bytes + 1):
        end = start + len(text.encode())
        piece = text
        while piece and not piece.endswith(("\n", "\r")):
            piece = stream.readline(max_bytes + 1)
            end += len(piece.encode())
        number += 1
        yield Line(text, number, start, end)
        start = end


def with_plain_tag(line: str) -> str:
    """Undo what a web page or a word processor does to a tag: no-break spaces, and a dash for its hyphen."""
    line = line.lstrip(BYTE_ORDER_MARK)
    if line[:6].isascii() or not (tag := TYPESET_TAG.match(line)):
        return line
    return tag[1].replace("\xa0", " ") + "-" + line[tag.end() :]


def head_text(head: bytes) -> str:
    """Return the start of a file as text in which line feeds end the lines."""
    text = head.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace(BYTE_ORDER_MARK, "").replace("\xa0", " ").replace("\u2013", "-")


def is_export_header(before: str, claimed: str | None) -> bool:
    """Return whether the text before the first entry is a database's header, not a file that merely quotes entries."""
    lines = [line for line in before.split("\n") if line.strip()]
    if not lines:
        return True
    if claimed not in (None, "ris", "nbib", "bibtex") or len(lines) > MAX_HEADER_LINES:
        return False
    is_inside_quoted_cell = before.count('"') % 2 == 1
    return not is_inside_quoted_cell and not OTHER_FORMAT.search(before)
