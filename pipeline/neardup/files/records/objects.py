"""From the JSON of one record to its document, without altering numbers."""

import codecs
import json
from collections.abc import Callable
from typing import Any

import orjson

from neardup.errors import InputError
from neardup.files.records.fields import DOCUMENT_KEYS, Fields
from neardup.files.records.record import Document

ROUNDED_FROM = 2.0**63
MAY_HOLD_FLOATS = frozenset((float, list, dict))


def object_parser(fields: Fields) -> Callable[[bytes], Document]:
    """A function that raises InputError for anything but a JSON object."""
    standard = not fields.id and not fields.texts
    loads, only_document_keys = orjson.loads, DOCUMENT_KEYS.issuperset

    def parse(raw: bytes) -> Document:
        try:
            record = loads(raw)
        except orjson.JSONDecodeError:
            record = _without_mark(raw)
        if type(record) is not dict:
            raise InputError("invalid_record", 'The record is not a JSON object. Write it as {"id": …, "text": …}.')
        for value in record.values():
            if type(value) in MAY_HOLD_FLOATS and _may_be_rounded(value):
                record = _exact(raw)
                break
        return record if standard and only_document_keys(record) else fields.document(record)

    return parse


def _without_mark(raw: bytes) -> Any:
    """Files that were joined end to end have byte-order marks inside. Any other fault is named."""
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
    """orjson reads an integer beyond 64 bits as a float, so any float that large is suspect."""
    if type(value) is dict:
        for item in value.values():
            if type(item) in MAY_HOLD_FLOATS:
                break
        else:
            return False  # Flat metadata is the common case, and is spared the walk.
    pending = [value]
    for item in pending:
        if type(item) is float:
            if abs(item) >= ROUNDED_FROM:
                return True
        elif type(item) in MAY_HOLD_FLOATS:
            inner = item.values() if type(item) is dict else item
            if not MAY_HOLD_FLOATS.isdisjoint(map(type, inner)):
                pending += inner
    return False


def _exact(raw: bytes) -> Document:
    try:
        return dict(json.loads(raw.removeprefix(codecs.BOM_UTF8).decode().rstrip()))
    except RecursionError:
        raise InputError("invalid_json", "The record is nested too deeply. Flatten it.") from None
