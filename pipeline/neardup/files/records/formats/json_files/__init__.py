"""JSON in its layouts, and plain lines, which are cut as JSON Lines is."""

from neardup.files.records.formats.json_files import json_array, lines, ndjson
from neardup.files.records.record_format import TextFormat

# `json_array` comes first, because one long line may be an object around many records.
FORMATS: tuple[TextFormat, ...] = (
    json_array.FORMAT,
    ndjson.FORMAT,
    lines.FORMAT,
)
