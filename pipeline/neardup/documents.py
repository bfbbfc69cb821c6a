"""The one validator of documents. Single writes, imports, queries and `dedupe` all check their input here."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import orjson

from neardup.errors import InputError, MalformedValueError, describe_json_type
from neardup.measures.protocol import Measure
from neardup.settings.names import CONTENT_FIELDS, UNIT_OF_CONTENT_FIELD
from neardup.settings.strict import MAX_TTL_SECONDS
from neardup.text.words import encode

Document = dict[str, Any]
"""A document as it was sent: `id`, one content field, `metadata` and `ttl_seconds`, none of them checked yet."""

_LEAST_BYTES_PER_ITEM = 3
_TYPICAL_BYTES_PER_ITEM = 16
_TYPICAL_BYTES = 512
_TYPES_WITHOUT_FAULTS = frozenset((str, int, bool, type(None)))


class Limits(NamedTuple):
    """The largest document that is accepted. By default there is no limit."""

    content_bytes: int = sys.maxsize
    id_bytes: int = sys.maxsize
    metadata_bytes: int = sys.maxsize
    metadata_depth: int = sys.maxsize


def parse_id(document_id: object, limits: Limits) -> bytes:
    """Return an id as UTF-8. A number stands for its text.

    >>> parse_id(7, Limits())
    b'7'
    """
    if type(document_id) is not str:
        if type(document_id) not in (int, float):
            detail = f"`id` is a string or a number, not {describe_json_type(document_id)}."
            raise MalformedValueError("invalid_document", detail)
        if isinstance(document_id, float) and not math.isfinite(document_id):
            raise MalformedValueError("invalid_document", f"`id` is a string or a number, not {document_id}.")
        document_id = str(document_id)
    encoded = encode(document_id)
    if not encoded:
        raise InputError("invalid_document", "The id is empty. Give one, or leave the field out.")
    if len(encoded) > limits.id_bytes:
        raise _too_large("The id has", len(encoded), limits.id_bytes)
    return encoded


def parse_content(document: Mapping[str, Any], measure: Measure, limits: Limits) -> bytes:
    """Return the content that the measure compares. Content fields of other measures are not looked at."""
    value = document.get(measure.content_fields[0])
    if measure.reads_metadata:
        metadata_of(document)
    elif value is None:
        raise _wrong_content(document, measure)
    # Refusing a huge array by its length spares turning it into bytes first.
    if type(value) is list and _LEAST_BYTES_PER_ITEM * len(value) > limits.content_bytes:
        raise _too_large("The document has at least", _LEAST_BYTES_PER_ITEM * len(value), limits.content_bytes)
    content = measure.parse(document)
    check_content_size(content, limits)
    return content


def parse_only_content(document: Mapping[str, Any], measure: Measure, limits: Limits) -> bytes:
    """Like `parse_content`, but refuse a content field of another measure, which storing would silently lose."""
    for field in CONTENT_FIELDS:
        if field in document and field not in measure.content_fields and document[field] is not None:
            raise _wrong_content(document, measure)
    return parse_content(document, measure, limits)


def parse_metadata(metadata: object, limits: Limits) -> bytes:
    """Return metadata as compact JSON, or no bytes if there is none."""
    if metadata is None:
        return b""
    if not isinstance(metadata, dict):
        raise _not_an_object(metadata)
    _check_metadata_values(metadata, 1, limits.metadata_depth)
    try:
        # orjson's bytes take 4 kB however few they are, and a batch keeps thousands. The copy takes what it needs.
        encoded = bytes(memoryview(orjson.dumps(metadata)))
    except TypeError:  # an integer beyond 64 bits, which `json` can write, or a lone surrogate, which `encode` names
        encoded = encode(json.dumps(metadata, ensure_ascii=False, separators=(",", ":")))
    if len(encoded) > limits.metadata_bytes:
        raise _metadata_too_large(metadata, len(encoded), limits.metadata_bytes)
    return encoded if metadata else b""


def metadata_of(document: Mapping[str, Any]) -> dict[str, Any]:
    """Return a document's metadata for reading its fields, without checking what it holds."""
    metadata = document.get("metadata")
    if metadata is None:
        return {}
    if not isinstance(metadata, dict):
        raise _not_an_object(metadata)
    return metadata


def parse_ttl(ttl_seconds: Any) -> float:
    """Return a lifetime in seconds."""
    if type(ttl_seconds) not in (int, float) or not 0 < ttl_seconds <= MAX_TTL_SECONDS:
        detail = f"`ttl_seconds` is a number above 0 and up to {MAX_TTL_SECONDS}, not {str(ttl_seconds)[:40]!r}."
        raise MalformedValueError("invalid_document", detail)
    return float(ttl_seconds)


def check_content_size(content: bytes, limits: Limits) -> None:
    if len(content) > limits.content_bytes:
        raise _too_large("The document has", len(content), limits.content_bytes)


def blank_document_error() -> InputError:
    """Describe a document that is well formed, but in which signing found nothing."""
    return InputError("no_text", "The document is blank: it has no words, symbols or tokens to compare.")


def given_content_fields(document: Mapping[str, Any]) -> list[str]:
    return [field for field in CONTENT_FIELDS if document.get(field) is not None]


def approximate_bytes(document: Mapping[str, Any]) -> int:
    """Guess the size of a document's content without checking it, to decide how much to handle at once."""
    for field in CONTENT_FIELDS:
        value = document.get(field)
        if isinstance(value, str):
            return len(value)
        if isinstance(value, list):
            return _TYPICAL_BYTES_PER_ITEM * len(value)
    return _TYPICAL_BYTES


def _wrong_content(document: Mapping[str, Any], measure: Measure) -> InputError:
    wanted = f"The unit {measure.unit!r} takes `{measure.content_fields[0]}`"
    if given := given_content_fields(document):
        detail = f"{wanted} alone, not `{'` and `'.join(given)}`."
        if len(given) == 1 and given[0] in UNIT_OF_CONTENT_FIELD:
            detail += f" To compare `{given[0]}`, choose the unit {UNIT_OF_CONTENT_FIELD[given[0]]!r}."
        return InputError("wrong_unit", detail)
    if measure.content_fields[0] == "text":
        return InputError("no_text", f"{wanted}, which is missing. In a file of records, name it with `text_field`.")
    return InputError("no_text", f"{wanted}, which is missing.")


def _check_metadata_values(container: dict[str, Any] | list[Any], depth: int, max_depth: int) -> None:
    if depth > max_depth:
        raise InputError("too_large", f"The metadata is nested deeper than the limit of {max_depth} levels.")
    values = container.values() if isinstance(container, dict) else container
    for value in values:
        if type(value) in _TYPES_WITHOUT_FAULTS:  # much quicker than the two failing tests below
            continue
        if isinstance(value, (dict, list)):
            _check_metadata_values(value, depth + 1, max_depth)
        elif isinstance(value, float) and not math.isfinite(value):
            raise InputError("invalid_document", f"The metadata holds {value}, which JSON cannot express. Use null.")


def _not_an_object(metadata: object) -> InputError:
    return MalformedValueError("invalid_document", f"`metadata` is a JSON object, not {describe_json_type(metadata)}.")


def _too_large(subject: str, size: int, limit: int) -> InputError:
    return InputError("too_large", f"{subject} {size:,} bytes, and the limit is {limit:,}.")


def _metadata_too_large(metadata: dict[str, Any], size: int, limit: int) -> InputError:
    """Name the largest field, since in a file a field becomes metadata without anyone asking for that."""
    detail = _too_large("The metadata has", size, limit).detail
    if metadata:
        largest = str(max(metadata, key=lambda field: len(str(metadata[field]))))
        detail += f" Its largest field is {largest[:40]!r}: leave that out, or raise --max-metadata-bytes."
    return InputError("too_large", detail)
