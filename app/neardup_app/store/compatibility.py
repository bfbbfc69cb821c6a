"""Decode a collection record, or refuse one that this release does not fully understand.

A later release may add a setting, or a value for one, without a new format. A release that ignored it would sign
documents wrongly, and would lose the setting when it next wrote the record.
"""

import orjson
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from neardup_app.errors import Problem
from neardup_app.store.collection_record import FORMATS, CollectionRecord

_MAX_SHOWN_CHARACTERS = 60


def format_of(stored: bytes) -> int | None:
    """Return the format of a stored collection record, the one field that every format has. None means damage."""
    try:
        stored_format = orjson.loads(stored)["format"]
    except (ValueError, KeyError, TypeError):
        return None
    return stored_format if isinstance(stored_format, int) else None


def decode_record(name: str, stored: bytes) -> CollectionRecord:
    """Decode a collection record. Raise `unsupported_format` if its format, or anything in it, is unknown."""
    stored_format = format_of(stored)
    if stored_format is None:
        detail = f"The record of the collection {name!r} is damaged: it is not JSON with a format."
        raise Problem("unsupported_format", f"{detail} It has not been touched. Restore it from a backup.")
    if stored_format not in FORMATS:
        raise _refusal(name, f"is stored in format {stored_format}, and this release knows up to format {FORMATS[-1]}")
    fields = orjson.loads(stored)
    del fields["format"]  # it follows from the other fields
    try:
        return CollectionRecord.model_validate(fields)
    except ValidationError as error:
        settings = ", ".join(_describe_setting(details) for details in error.errors())
        raise _refusal(name, f"has settings that this release does not know: {settings}") from None


def _describe_setting(details: ErrorDetails) -> str:
    """Name a setting by its path in the record. If the setting is known and its value is not, show the value too."""
    path = ".".join(str(part) for part in details["loc"])
    if details["type"] == "extra_forbidden":
        return path
    if details["type"] == "missing":
        return f"{path} left out"
    value = repr(details["input"])
    if len(value) > _MAX_SHOWN_CHARACTERS:
        value = value[:_MAX_SHOWN_CHARACTERS] + "..."
    return f"{path} = {value}"


def _refusal(name: str, reason: str) -> Problem:
    return Problem("unsupported_format", f"The collection {name!r} {reason}. It has not been touched. Upgrade neardup.")
