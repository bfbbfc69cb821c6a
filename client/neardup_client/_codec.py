"""Convert Python values to the bytes of a request, and replies to result objects."""

import dataclasses
import json
from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_origin

from neardup_client._errors import InvalidInputError, unexpected_reply
from neardup_client._minhash import is_minhash, signature_of
from neardup_client._results import Collection, Document
from neardup_client._values import plain

Result = TypeVar("Result")
_Converter = Callable[[Any], Any]


def without_none(**values: Any) -> dict[str, Any]:
    """Return the values that are not None, which leaves the others to the service's defaults."""
    return {name: value for name, value in values.items() if value is not None}


def document_fields(document: Document) -> dict[str, Any]:
    return without_none(**{field.name: getattr(document, field.name) for field in dataclasses.fields(document)})


def _to_json_type(value: Any) -> Any:
    """Convert a value that the JSON encoder does not know."""
    if isinstance(value, Document):
        return document_fields(value)
    if is_minhash(value):
        return signature_of(value)
    if (converted := plain(value)) is not value:
        return converted
    raise TypeError(f"JSON cannot express a value of the type {type(value).__name__}")


_encoder = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=_to_json_type)


def encode(value: Any) -> bytes:
    """Return the value as JSON on one line, or raise `InvalidInputError`."""
    try:
        return _encoder.encode(value).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidInputError("invalid_json", f"{error}. Convert or remove the value.") from None


def encode_form_value(value: Any) -> bytes:
    """Return a field of a multipart form: a string as it is, and anything else as JSON."""
    if not isinstance(value, str):
        return encode(value)
    try:
        return value.encode()
    except UnicodeEncodeError:
        raise InvalidInputError("invalid_text", f"{value!r} holds a lone surrogate. Remove it.") from None


def decode(content: bytes | bytearray) -> Any:
    """Parse a reply as JSON, or raise `ServiceError`."""
    try:
        return json.loads(content)
    except ValueError:
        raise unexpected_reply(f"The reply is not JSON: {content[:80]!r}.") from None


def field_of(reply: Any, name: str) -> Any:
    """Return a field that the reply must have, or raise `ServiceError`."""
    if not isinstance(reply, dict) or name not in reply:
        raise unexpected_reply(f"The reply has no {name!r}.")
    return reply[name]


def build(result_type: type[Result], reply: Any) -> Result:
    """Build a result dataclass from a parsed reply. Fields that a newer service has added are passed over."""
    converters = _converters(cast(Any, result_type))
    try:
        if result_type is Collection:
            # The service lists the settings beside the other fields.
            settings = {name: value for name, value in reply.items() if name not in converters}
            reply = {**reply, "settings": settings}
        fields = {name: convert(reply[name]) for name, convert in converters.items() if name in reply}
        return result_type(**fields)
    except (TypeError, ValueError, AttributeError) as error:
        raise unexpected_reply(f"The reply is no {result_type.__name__} ({error}).") from None


@cache
def _converters(result_type: Any) -> dict[str, _Converter]:
    """Return, for each field of a result dataclass, the function that makes its value from JSON."""
    return {field.name: _converter(field.type) for field in dataclasses.fields(result_type)}


def _converter(annotation: Any) -> _Converter:
    if annotation in (datetime, datetime | None):
        return lambda value: datetime.fromisoformat(value) if value else value
    if get_origin(annotation) is list:
        item_type: Any = get_args(annotation)[0]
        if hasattr(item_type, "__dataclass_fields__"):
            return lambda items: [build(item_type, item) for item in items or ()]
    return lambda value: value
