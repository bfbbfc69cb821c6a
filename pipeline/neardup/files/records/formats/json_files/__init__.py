"""JSON in its two layouts."""

from neardup.files.records.formats.json_files import json_array, ndjson
from neardup.files.records.record_format import TextFormat

FORMATS: tuple[TextFormat, ...] = (
    ndjson.FORMAT,
    json_array.FORMAT,
)
