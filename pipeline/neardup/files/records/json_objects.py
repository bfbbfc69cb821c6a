"""Parse the JSON of one record into its document, without altering numbers.

orjson is fast, but reads an integer beyond 64 bits as a float. A record with a float that large is parsed again by the
standard library, which keeps every digit.
"""

import codecs
import json
from collections.abc import Callable
from typing import Any

import orjson

from neardup.errors import InputError
from neardup.files.records.fields import DOCUMENT_KEYS, Fields
from neardup.files.records.record import Document

SMALLEST_ROUNDED = 2.0**63
MAY_HOLD_FLOATS = frozenset((float, list, dict))

# Is given long JSON before it is parsed, and refuses it by raising InputError.
JsonCheck = Callable[[bytes], object]
LONG_JSON_BYTES = 64 * 1024


def object_parser(fields: Fields, check_json: JsonCheck | None = None) -> Callable[[bytes], Document]:
    """Return a function that parses one record, and raises InputError for anything but a JSON object."""
    # The function runs once a record, so whatever it can be spared is looked up here.
    uses_default_fields = not fields.id and not fields.texts
    has_only_document_keys = DOCUMENT_KEYS.issuperset
    loads = orjson.loads

    def parse(raw: bytes) -> Document:
        if len(raw) > LONG_JSON_BYTES and check_json:
            check_json(raw)
        try:
            record: Document = loads(raw)
        except orjson.JSONDecodeError:
            record = _parse_without_mark(raw)
        if type(record) is not dict:
            raise InputError("invalid_record", 'The record is not a JSON object. Write it as {"id": …, "text": …}.')
        for value in record.values():
            if type(value) in MAY_HOLD_FLOATS and _may_be_rounded(value):
                del record, value  # or both readings would be in memory at once
                record = _parse_exactly(raw)
                break
        if uses_default_fields and has_only_document_keys(record):
            return record
        return fields.document(record)

    return parse


def _parse_without_mark(raw: bytes) -> Any:
    """Parse again without a byte-order mark, as files that were joined end to end have them. Name any other fault."""
    try:
        return orjson.loads(raw.decode("utf-8-sig").rstrip())
    except UnicodeDecodeError:
        raise InputError(
            "unknown_encoding", "The record is not UTF-8. Name the file's encoding with `charset`, or save it as UTF-8."
        ) from None
    except orjson.JSONDecodeError as error:
        raise InputError(
            "invalid_json", f"The record is not valid JSON: {error.msg} at character {error.pos + 1}. Correct it."
        ) from None


def _may_be_rounded(value: Any) -> bool:
    """Return whether `value` holds, at any depth, a float so large that it may have been an integer."""
    # Flat metadata is the common case, and is spared the walk.
    if type(value) is dict:
        for item in value.values():
            if type(item) in MAY_HOLD_FLOATS:
                break
        else:
            return False

    pending = [value]
    while pending:
        item = pending.pop()
        if type(item) is float:
            if abs(item) >= SMALLEST_ROUNDED:
                return True
        elif type(item) in MAY_HOLD_FLOATS:
            children = item.values() if type(item) is dict else item
            # This passes over a long list of tokens without a loop in Python.
            if not MAY_HOLD_FLOATS.isdisjoint(map(type, children)):
                pending.extend(children)
    return False


def _parse_exactly(raw: bytes) -> Document:
    text = raw.removeprefix(codecs.BOM_UTF8).decode().rstrip()
    try:
        return dict(json.loads(text))
    except RecursionError:
        raise InputError("invalid_json", "The record is nested too deeply. Flatten it.") from None
