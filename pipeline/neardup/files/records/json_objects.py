"""Parse the JSON of one record into its document, without altering numbers.

orjson is fast, but reads an integer beyond 64 bits as a float, and refuses what many programs write: NaN, Infinity and
half an emoji. Such a record is parsed again by the standard library.
"""

import json
import math
import re
from collections.abc import Callable
from typing import Any

import orjson

from neardup.errors import InputError
from neardup.files.records.fields import Fields
from neardup.files.records.record import Document

SMALLEST_ROUNDED = 2.0**63
MAY_HOLD_FLOATS = frozenset((float, list, dict))

# The first bytes of an emoji in UTF-8, without its last. Other stray bytes suggest a code page, and are not mended.
CUT_EMOJI = re.compile(rb"(?:\xf0\x9f[\x80-\xbf]?+|\xe2[\x98-\x9e])(?![\x80-\xbf])")
# An escaped backslash and a whole pair are matched only to be passed over. The group is a lone half.
ESCAPED_SURROGATE = re.compile(r"\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w|(\\ud[89a-f][0-9a-f]{2})", re.IGNORECASE)

# Is given long JSON before it is parsed, and refuses it by raising InputError.
JsonCheck = Callable[[bytes], object]
LONG_JSON_BYTES = 64 * 1024


def object_parser(
    fields: Fields, check_json: JsonCheck | None = None, *, strings_are_texts: bool = False
) -> Callable[[bytes], Document]:
    """Return a function that parses one record into its document, or raises InputError."""
    # The function runs once a record, so whatever it can be spared is looked up here.
    uses_default_fields = not (fields.id or fields.texts or fields.also_metadata or fields.wanted.everything)
    has_only_usual_keys = frozenset(("id", "text", "metadata")).issuperset
    to_document = fields.row if fields.wanted.everything else fields.document
    loads = orjson.loads

    def parse_unusual(raw: bytes) -> Document:
        return to_document(as_record(parse_value(raw), fields, strings_are_texts))

    def parse(raw: bytes) -> Document:
        if len(raw) > LONG_JSON_BYTES and check_json:
            check_json(raw)
        try:
            record: Document = loads(raw)
        except orjson.JSONDecodeError:
            return parse_unusual(raw)
        if type(record) is not dict:
            del record
            return parse_unusual(raw)
        is_flat = True
        for value in record.values():
            if type(value) in MAY_HOLD_FLOATS:
                if _may_be_rounded(value):
                    del record, value  # or both readings would be in memory at once
                    return parse_unusual(raw)
                is_flat = is_flat and value is record.get("metadata")
        # Most records are documents as they stand.
        has_usual_fields = is_flat and uses_default_fields and has_only_usual_keys(record)
        if has_usual_fields and ("metadata" not in record or type(record["metadata"]) is dict):
            return record
        return to_document(record)

    return parse


def parse_value(raw: bytes, check_json: JsonCheck | None = None) -> Any:
    """Parse any JSON value, or raise InputError. NaN and Infinity become None, and half an emoji becomes U+FFFD."""
    if len(raw) > LONG_JSON_BYTES and check_json:
        check_json(raw)
    try:
        parsed = orjson.loads(raw)
    except orjson.JSONDecodeError as error:
        if "depth" in error.msg or "recursion" in error.msg:
            raise _too_deep() from None
        return _parse_slowly(raw)
    for value in parsed.values() if type(parsed) is dict else (parsed,):
        if type(value) in MAY_HOLD_FLOATS and _may_be_rounded(value):
            del parsed, value  # or both readings would be in memory at once
            return _parse_slowly(raw)
    return parsed


def as_record(value: Any, fields: Fields, strings_are_texts: bool) -> dict[str, Any]:
    """Return the fields of a parsed record, or raise InputError. Those of an array are named by place, from 0."""
    if isinstance(value, dict):
        return value
    if isinstance(value, str) and strings_are_texts:
        return {"text": value}
    if isinstance(value, list):
        named = (*fields.texts, *fields.wanted.compared)
        if any(name.partition(".")[0].isdecimal() for name in named) or (fields.wanted.everything and not named):
            return {str(place): item for place, item in enumerate(value)}
        raise InputError(
            "invalid_record",
            "The record is an array, not an object. Give the place of its text, from 0, as `text_field`.",
        )
    raise InputError("invalid_record", 'The record is not a JSON object. Write it as {"id": …, "text": …}.')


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


def _finite_or_none(number: str) -> float | None:
    value = float(number)
    return value if math.isfinite(value) else None


_DECODER = json.JSONDecoder(parse_float=_finite_or_none, parse_constant=_finite_or_none)


def _parse_slowly(raw: bytes) -> Any:
    text = _decode(raw).rstrip()
    if "\\ud" in text or "\\uD" in text:
        text = ESCAPED_SURROGATE.sub(lambda found: "\\ufffd" if found[1] else found[0], text)
    try:
        return _DECODER.decode(text)
    except RecursionError:
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        fault = f"{error.msg.removesuffix(' at')} at character {error.pos + 1}"
    except ValueError:
        fault = "a number has too many digits"
    raise InputError("invalid_json", f"The record is not valid JSON: {fault}. Correct it.")


def _decode(raw: bytes) -> str:
    """Decode without a byte-order mark, as files that were joined end to end have them."""
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        mended = CUT_EMOJI.sub("\ufffd".encode(), raw)
    try:
        text = mended.decode("utf-8-sig", "surrogatepass")
    except UnicodeDecodeError:
        raise InputError(
            "unknown_encoding", "The record is not UTF-8. Name the file's encoding with `charset`, or save it as UTF-8."
        ) from None
    # Java and MySQL encode each half of an emoji by itself. This joins the pairs, and replaces the lone halves.
    return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")


def _too_deep() -> InputError:
    return InputError("invalid_json", "The record is nested too deeply. Flatten it.")
