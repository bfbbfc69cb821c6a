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

    start = body[:256].decode(json.detect_encoding(body), "ignore").lstrip()
    starts_like_object = start.startswith("{") and not start.startswith("{\\rtf")
    if media_type in _UNINFORMATIVE_TYPES:
        if _JSON_ARRAY_OR_FORM.match(start):
            detail = "The body is a JSON array or a form. Send one JSON object, or many documents to /import."
            raise InputError("invalid_request", f"{detail} If it is meant as text, send it as text/plain.")
        return starts_like_object
    return media_type == "text/plain" and starts_like_object and _has_document_field(body, config)


def _has_document_field(body: bytes, config: Config) -> bool:
    if len(body) > UNCHECKED_BYTES:
        try:
            admit_json(_as_utf8(body), config)
        except InputError:  # too much to parse, yet it may be a JSON file that is meant as text
            return (
                _STARTS_WITH_DOCUMENT_FIELD.match(body[:256].decode(json.detect_encoding(body), "ignore")) is not None
            )
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError):
        return False
    return not _DOCUMENT_FIELDS.isdisjoint(fields)


def parse_json(validator: Callable[[bytes], Parsed], body: bytes, config: Config) -> tuple[Parsed, int]:
    """Validate a JSON body, and estimate the memory that its values keep. An empty body stands for an empty object."""
    if not body.startswith(b'{"'):
        body = _as_utf8(body)
    kept_bytes = admit_json(body, config) if len(body) > UNCHECKED_BYTES else 0
    return validate(validator, body or b"{}"), kept_bytes


def _as_utf8(body: bytes) -> bytes:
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
