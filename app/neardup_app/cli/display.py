"""Print messages, tables and JSON. Ids and documents are escaped on the way, so that they cannot steer a terminal."""

import dataclasses
import json
import re
import sys
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

FAULTS_SHOWN = 20
"""How many faulty documents a command names on standard error before it only counts the rest."""
_EXCERPT_CHARACTERS = 72

# DEL and the C1 controls, line separators, marks that change the direction of text, and lone surrogates.
_UNSAFE = r"\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_UNSAFE_IN_JSON = re.compile(f"[{_UNSAFE}]")  # The encoder has already escaped the C0 controls.
_UNSAFE_IN_TEXT = re.compile(rf"[\x00-\x1f{_UNSAFE}]")
_OPTIONS_WITH_FLAGS = (
    "id_field|text_field|format|charset|attachments|ocr|ignore|symbols|same_numbers|must_agree|fields|boilerplate_text"
    "|where|filter"
)
_SERVICE_OPTION = re.compile(rf"(?:the option )?`({_OPTIONS_WITH_FLAGS})(?:=true)?`(?: \(`?--[a-z-]+`?\))?")
_encoder = json.JSONEncoder(ensure_ascii=False, default=lambda moment: moment.isoformat())


class Location(NamedTuple):
    """Where a document came from: the label of its input, its line if it is a record, and its file in an archive."""

    source: str
    line: int | None
    member: str | None = None

    def __str__(self) -> str:
        file = self.source if self.member is None else f"{self.source}/{self.member}"
        return f"{file}:{self.line}" if self.line else file

    def with_id(self, document_id: str | None) -> str:
        """Return what identifies a document for a person. The id of a whole file is its path, and is not repeated."""
        if self.line is None or document_id is None:
            return str(self)
        return f"{self} ({document_id})"

    def fields(self, prefix: str = "") -> dict[str, Any]:
        """Return the fields that say the same to a program. Only a place in an archive has `member`."""
        member = {} if self.member is None else {f"{prefix}member": self.member}
        return {f"{prefix}source": self.source, **member, f"{prefix}line": self.line}


def printable(text: str) -> str:
    """Return the text on one line, with its control characters written as escapes."""
    return _UNSAFE_IN_TEXT.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def excerpt(text: str) -> str:
    """Return the start of a text on one short line."""
    line = " ".join(text.split(maxsplit=_EXCERPT_CHARACTERS))
    if len(line) <= _EXCERPT_CHARACTERS:
        return line
    return line[: _EXCERPT_CHARACTERS - 1] + "…"


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"


def fields_with_values(result: Any) -> dict[str, Any]:
    """Return the fields of a result that are not None. `dataclasses.asdict` would copy every token and all metadata."""
    return {name: value for name in _field_names(result.__class__) if (value := getattr(result, name)) is not None}


@cache
def _field_names(result_class: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(result_class)]


def json_line(value: Any) -> bytes:
    """Return the value as one line of JSON in UTF-8, with its control characters written as escapes."""
    line = _encoder.encode(value)
    if not line.isascii() or "\x7f" in line:
        line = _UNSAFE_IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", line)
    return line.encode() + b"\n"


def print_json(value: Any) -> None:
    sys.stdout.buffer.write(json_line(value))


def warn(message: str) -> None:
    """Print a message on standard error. Where it names an option of the service, name the flag instead."""
    message = _SERVICE_OPTION.sub(lambda found: flag_for(found[1]), message)
    print(f"neardup: {printable(message)}", file=sys.stderr)


def flag_for(name: str) -> str:
    """Return the flag that sets an option: `--id-field` for `id_field`."""
    return "--field" if name == "fields" else "--" + name.replace("_", "-")


def counted(number: int, noun: str) -> str:
    """Return a count with its noun, such as "1 band" or "1,200 documents"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def print_table(rows: Sequence[Sequence[str]], right_aligned: Sequence[int] = ()) -> None:
    """Print the rows in aligned columns. Nothing is cut or wrapped, so that an id can be copied."""
    from rich.cells import cell_len

    escaped_rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*escaped_rows, strict=True)]
    for row in escaped_rows:
        padded = []
        for column, cell in enumerate(row):
            gap = " " * (widths[column] - cell_len(cell))
            padded.append(gap + cell if column in right_aligned else cell + gap)
        print("  ".join(padded).rstrip())
