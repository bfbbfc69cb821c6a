"""The format of a file of records. Content decides; the name and the media type settle what it leaves open."""

import codecs
import json
import re
from pathlib import PurePath

from neardup.files.records.record import Format

SUFFIXES: dict[str, Format] = {".jsonl": "ndjson", ".ndjson": "ndjson", ".json": "json", ".csv": "csv", ".tsv": "tsv"}
MEDIA_TYPES: dict[str, Format] = {
    "application/x-ndjson": "ndjson",
    "application/ndjson": "ndjson",
    "application/jsonl": "ndjson",
    "application/json": "json",
    "text/csv": "csv",
    "text/tab-separated-values": "tsv",
}
SEARCHED_LINES = 50
OBJECT_LINE = re.compile(rb'^\{\s*"[^"\n]+"\s*:', re.MULTILINE)
OBJECTS = re.compile(rb'\{\s*["}]|\[\s*(?:\{|\]\s*$)')
ARRAY = re.compile(rb'\[\s*(?:[\[{\]"\d-]|null|true|false|$)')
# Within an array or an object there would be a comma between the two.
VALUE_AFTER_VALUE = re.compile(rb"[\]}]\n\{")


def claimed_format(name: str | None, bare_type: str) -> Format | None:
    return SUFFIXES.get(PurePath((name or "").lower().removesuffix(".gz")).suffix) or MEDIA_TYPES.get(bare_type)


def json_format(head: bytes, claimed: Format | None) -> Format | None:
    """`ndjson` or `json` by the start of a file in UTF-8, or None if it does not look like either."""
    head = head.removeprefix(codecs.BOM_UTF8).lstrip()
    if not head:
        return "ndjson"
    if claimed in ("csv", "tsv") and not OBJECTS.match(head):
        return None
    lines = [line.strip() for line in head.split(b"\n", SEARCHED_LINES)[:SEARCHED_LINES] if line.strip()]
    if ARRAY.match(head):
        return "ndjson" if VALUE_AFTER_VALUE.search(b"\n".join(lines[:3])) else "json"
    if not head.startswith(b"{"):
        return "ndjson" if OBJECT_LINE.search(b"\n".join(lines)) else None
    if len(lines) == 1 or _first_value_end(lines[0]):
        return "ndjson"
    spans_lines = _first_value_end(head) or (lines[1].startswith(b'"') and not OBJECT_LINE.search(head, 1))
    return "json" if spans_lines else "ndjson"


def _first_value_end(content: bytes) -> int | None:
    try:
        return json.JSONDecoder().raw_decode(content.decode(errors="replace"))[1]
    except (ValueError, RecursionError):
        return None
