"""Tell a JSON body from a raw file, and validate it."""

import json
import re
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import ValidationError

from neardup.errors import InputError
from neardup.settings.names import CONTENT_FIELDS
from neardup_app.api.problems import explain_faults
from neardup_app.config import Config
from neardup_app.service.json_size import UNCHECKED_BYTES, admit_json

Parsed = TypeVar("Parsed")

_UNINFORMATIVE_TYPES = ("", "application/x-www-form-urlencoded")
_JSON_ARRAY_OR_FORM = re.compile(r'\[\s*\{\s*"|(\w+=[^&\s]*&)*text=')
_ARRAY_OF_STRINGS = re.compile(r'\[\s*"')
# Names without spaces around their delimiters, as prose would have them, of which one is `text`.
_HEADER_WITH_TEXT = re.compile(
    r'(?=[^\r\n]*[,;\t])(?![^\r\n]*[,;] )([^\r\n]*[,;\t])?"?text"?([,;\t][^\r\n]*)?[\r\n]', re.IGNORECASE
)
# An array, a line that is an object with another after it, or an array of objects as the first field of an object.
_JSON_RECORDS = re.compile(r'\[\s*["{]|\{[^\r\n]*\}[ \t]*[\r\n]\s*\{|\{\s*"(?!tokens"|metadata")\w+"\s*:\s*\[\s*\{')
_RECORDS_START_BYTES = 1 << 18
_HOLDS_RECORDS = (
    "The body holds records, and this route takes one document. "
    'Send them to /import to store each, or to /query/batch as {"queries": […]} to search for each.'
)
_DOCUMENT_FIELDS = {"id", *CONTENT_FIELDS}
_STARTS_WITH_DOCUMENT_FIELD = re.compile(rf'\s*\{{\s*"({"|".join(sorted(_DOCUMENT_FIELDS))}|metadata)"')


def is_json(body: bytes, content_type: str, file_name: str | None, config: Config) -> bool:
    """Tell whether a body is a JSON request rather than a raw file.

    curl declares a form whatever it sends, and a browser's `fetch` declares plain text, so those two are judged by
    their content. A body that looks like a caller's mistake is refused, rather than stored as a text.
    """
    if content_type == "application/json":  # by far the most common, and spared the parsing below
        return True
    media_type, _, _ = content_type.partition(";")
    media_type = media_type.strip().lower()
    if media_type == "application/json" or media_type.endswith("+json"):
        return True
    if file_name:
        return False

    start = _start_of(body)
    starts_like_object = start.startswith("{") and not start.startswith("{\\rtf")
    if media_type in _UNINFORMATIVE_TYPES:
        if _JSON_ARRAY_OR_FORM.match(start):
            detail = _HOLDS_RECORDS if start.startswith("[") else "The body is a form. Send one JSON object."
            raise InputError("invalid_request", f"{detail} If it is meant as text, send it as text/plain.")
        return starts_like_object
    return media_type == "text/plain" and starts_like_object and _has_document_field(body, config)


def claim_of_unnamed_file(body: bytes, content_type: str) -> str:
    """Return the media type to read a raw file by, if it has no name.

    A table and an array of strings have no mark of their own, and `curl --data-binary` declares nothing. Their start
    stands in for the claim, so that the reply can say that the file holds records.
    """
    media_type, semicolon, parameters = content_type.partition(";")
    if media_type.strip().lower() in (*_UNINFORMATIVE_TYPES, "application/octet-stream"):
        start = _start_of(body)
        if _ARRAY_OF_STRINGS.match(start):
            return f"application/json{semicolon}{parameters}"
        if _HEADER_WITH_TEXT.match(start):
            return f"text/csv{semicolon}{parameters}"
    return content_type


def explain_records(error: InputError, body: bytes) -> InputError:
    """Return the error for a body that is not the JSON object of one document, saying so if it holds records."""
    start = _start_of(body, _RECORDS_START_BYTES)
    if _JSON_RECORDS.match(start):
        return InputError(error.code, f"{_HOLDS_RECORDS} {error.detail}")
    return error


def _start_of(body: bytes, size: int = 256) -> str:
    return body[:size].decode(json.detect_encoding(body), "ignore").lstrip()


def _has_document_field(body: bytes, config: Config) -> bool:
    if len(body) > UNCHECKED_BYTES:
        try:
            admit_json(as_utf8(body), config)
        except InputError:  # too much to parse, yet it may be a JSON file that is meant as text
            return _STARTS_WITH_DOCUMENT_FIELD.match(_start_of(body)) is not None
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError):
        return False
    return not _DOCUMENT_FIELDS.isdisjoint(fields)


def parse_json(validator: Callable[[bytes], Parsed], body: bytes, config: Config) -> tuple[Parsed, int]:
    """Validate a JSON body, and estimate the memory that its values keep. An empty body stands for an empty object."""
    if not body.startswith(b'{"'):
        body = as_utf8(body)
    kept_bytes = admit_json(body, config) if len(body) > UNCHECKED_BYTES else 0
    return validate(validator, body or b"{}"), kept_bytes


def as_utf8(body: bytes) -> bytes:
    """Convert UTF-16, which PowerShell writes, to UTF-8, and drop any byte-order mark."""
    encoding = json.detect_encoding(body)
    if encoding == "utf-8":
        return body
    try:
        return body.decode(encoding).encode()
    except UnicodeError:
        raise InputError("invalid_json", "The body is not JSON in UTF-8 or UTF-16.") from None


def validate(validator: Callable[[Any], Parsed], data: object) -> Parsed:
    """Run a pydantic validator, and raise what it finds as an `InputError`."""
    try:
        return validator(data)
    except ValidationError as error:
        raise explain_faults(error.errors(include_url=False, include_input=False)) from None
