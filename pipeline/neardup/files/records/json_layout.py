"""Tell JSON Lines from JSON whose records may span lines, even where the first record is faulty."""

import codecs
import json
import re
from enum import Enum, auto

SEARCHED_LINES = 50
LINE_THAT_STARTS_OBJECT = re.compile(rb'^\{\s*"[^"\n]+"\s*:', re.MULTILINE)
# The start of an object, of an array of objects, or of an empty array. No table starts like this.
UNMISTAKABLE_START = re.compile(rb'\{\s*["}]|\[\s*(?:\{|\]\s*$)')
ARRAY_START = re.compile(rb'\[\s*(?:[\[{\]"\d-]|null|true|false|$)')
# Within an array or an object there would be a comma between the two.
VALUE_AFTER_VALUE = re.compile(rb"[\]}]\n\{")
# Two arrays, each on its own line, that do not hold objects: each is one record.
ROW_AFTER_ROW = re.compile(rb"\[\s*[^\s{][^\n]*\]\n\[")
WHOLE_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')


class Layout(Enum):
    LINES = auto()  # one record a line
    STRINGS = auto()  # one string a line
    FREE = auto()  # an array, or objects that span lines


def json_layout(head: bytes, claimed: str | None = None) -> Layout | None:
    """Return the layout that the start of a file in UTF-8 shows, or None if it does not look like JSON.

    `claimed` is the name of the format that the file claims. A table may start with a bracket, so one that is claimed
    gives way only to unmistakable JSON.
    """
    head = head.removeprefix(codecs.BOM_UTF8).lstrip()
    if not head:
        return Layout.LINES
    if claimed in ("csv", "tsv") and not UNMISTAKABLE_START.match(head):
        return None
    if not head.startswith((b"[", b'"')) and b"{" not in head:
        return None
    lines = _first_lines(head)
    if head.startswith(b"{"):
        return Layout.FREE if _first_object_spans_lines(head, lines) else Layout.LINES
    if ARRAY_START.match(head):
        start = b"\n".join(lines[:3])
        return Layout.LINES if VALUE_AFTER_VALUE.search(start) or ROW_AFTER_ROW.match(start) else Layout.FREE
    if LINE_THAT_STARTS_OBJECT.search(b"\n".join(lines)):
        return Layout.LINES
    if head.startswith(b'"') and _are_strings(lines, claimed):
        return Layout.STRINGS
    return None


def may_be_one_object(head: bytes) -> bool:
    """Return whether a file starts with an object, and its first lines show no second one."""
    head = head.removeprefix(codecs.BOM_UTF8).lstrip()
    return head.startswith(b"{") and not VALUE_AFTER_VALUE.search(b"\n".join(_first_lines(head)))


def _are_strings(lines: list[bytes], claimed: str | None) -> bool:
    strings = sum(1 for line in lines if WHOLE_STRING.fullmatch(line))
    if claimed in ("json", "ndjson"):
        return 2 * strings >= len(lines)
    # The head may end within the last line.
    return strings >= max(2, len(lines) - 1)


def _first_lines(head: bytes) -> list[bytes]:
    """Return the first lines, trimmed, without the blank ones."""
    lines = head.split(b"\n", SEARCHED_LINES)[:SEARCHED_LINES]
    return [line.strip() for line in lines if line.strip()]


def _first_object_spans_lines(head: bytes, lines: list[bytes]) -> bool:
    if len(lines) == 1 or _starts_with_whole_value(lines[0]):
        return False
    if _starts_with_whole_value(head):
        return True
    # The object is faulty, or longer than the head. It is indented if a key follows and no later line is a record.
    return lines[1].startswith(b'"') and not LINE_THAT_STARTS_OBJECT.search(head, pos=1)


def _starts_with_whole_value(content: bytes) -> bool:
    try:
        json.JSONDecoder().raw_decode(content.decode(errors="replace"))
    except (ValueError, RecursionError):
        return False
    return True
