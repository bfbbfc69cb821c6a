"""Between Python values and what travels."""

import dataclasses
import json
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_origin
from urllib.parse import quote

from neardup_client._errors import InvalidInputError, ServiceError
from neardup_client._results import Collection, Document

Result = TypeVar("Result")


def given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, Document):
        return given(**{field.name: getattr(value, field.name) for field in dataclasses.fields(value)})
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return list(value)
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        return value.tolist()
    raise TypeError(f"JSON cannot express a value of the type {type(value).__name__}")


_encoder = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=_plain)


def encode(value: Any) -> bytes:
    try:
        return _encoder.encode(value).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidInputError("invalid_json", f"{error}. Convert or remove the value.") from None


def decode(content: bytes | bytearray) -> Any:
    try:
        return json.loads(content)
    except ValueError:
        raise unexpected(f"The reply is not JSON: {content[:80]!r}.") from None


def unexpected(cause: str, status: int | None = None) -> ServiceError:
    return ServiceError("unexpected_reply", f"{cause} Is the URL that of a neardup service?", status)


def segment(value: str | int, what: str) -> str:
    """Dots are escaped too, as `.` and `..` would be resolved on the way."""
    try:
        escaped = quote(str(value), safe="").replace(".", "%2E")
    except UnicodeEncodeError:
        escaped = ""
    # The service routes on the decoded path, where a slash anywhere but in a document's id leads to another route.
    if not escaped or (what != "document id" and "%2F" in escaped):
        raise InvalidInputError("invalid_request", f"{value!r} cannot be a {what}.")
    return escaped


def member(data: Any, name: str) -> Any:
    if not isinstance(data, dict) or name not in data:
        raise unexpected(f"The reply has no {name!r}.")
    return data[name]


def build(kind: type[Result], data: Any) -> Result:
    """Fields that a newer service has added are passed over."""
    readers = _readers(cast(Any, kind))
    try:
        if kind is Collection:
            data = {**data, "settings": {name: value for name, value in data.items() if name not in readers}}
        return kind(**{name: read(data[name]) for name, read in readers.items() if name in data})
    except (TypeError, ValueError, AttributeError) as error:
        raise unexpected(f"The reply is no {kind.__name__} ({error}).") from None


@cache
def _readers(kind: Any) -> dict[str, Callable[[Any], Any]]:
    return {field.name: _reader(field.type) for field in dataclasses.fields(kind)}


def _reader(annotation: Any) -> Callable[[Any], Any]:
    if annotation in (datetime, datetime | None):
        return lambda value: value and datetime.fromisoformat(value)
    if get_origin(annotation) is list and hasattr(item := get_args(annotation)[0], "__dataclass_fields__"):
        return lambda values: [build(item, value) for value in values or ()]
    return lambda value: value
