"""Check a document as it was sent, and turn its parts into the bytes that are hashed and stored."""

import base64
import binascii
import json
import math
import secrets
import struct
import zlib
from dataclasses import dataclass
from typing import Any

import orjson

from neardup.errors import InputError
from neardup.text.words import encode
from neardup_app.config import Config
from neardup_app.service.requests import MAX_TTL_SECONDS
from neardup_app.store.collection import Collection
from neardup_app.store.records import KEY_BYTES, StoredRecord

Document = dict[str, Any]

CONTENT_FIELDS = ("text", "tokens", "signature", "sketch")


@dataclass(slots=True)
class Draft:
    id: bytes
    content: bytes
    metadata: bytes
    expires: int
    is_sketch: bool = False
    """The content is the keys and sketch of a document that was exported without its text."""


class Drafter:
    def __init__(self, collection: Collection, limits: Config) -> None:
        self._collection, self._settings, self._limits = collection, collection.settings, limits
        self._field = collection.settings.content_field
        self._read = {"text": self._text, "tokens": self._tokens, "signature": self._signature}[self._field]
        self._others = frozenset(CONTENT_FIELDS) - {self._field}

    def draft(self, document: Document, now_ms: int) -> Draft:
        """A generated id is written into `document`, so that a second try at the write keeps it."""
        if document.get("id") is None:
            document["id"] = secrets.token_hex(12)
        key = id_bytes(document["id"], self._limits.max_id_bytes)
        metadata, ttl = document.get("metadata"), document.get("ttl_seconds")
        ttl = self._settings.ttl_seconds if ttl is None else _checked_ttl(ttl)
        is_sketch = "sketch" in document and _given(document) == ["sketch"]
        return Draft(
            key,
            self._sketch(document["sketch"]) if is_sketch else self.content(document),
            b"" if metadata is None else self.metadata(metadata),
            now_ms + math.ceil(1000 * ttl) if ttl else 0,
            is_sketch,
        )

    def content(self, document: Document) -> bytes:
        value = document.get(self._field)
        if value is None or (not self._others.isdisjoint(document) and len(_given(document)) > 1):
            raise self._wrong_content(_given(document))
        return checked_size(self._read(value), self._limits)

    def metadata(self, metadata: object) -> bytes:
        if not isinstance(metadata, dict):
            raise InputError("invalid_document", f"`metadata` is a JSON object, not {_kind(metadata)}.")
        _check_nesting(metadata, self._limits.max_metadata_depth, self._limits.max_metadata_depth)
        try:
            encoded = orjson.dumps(metadata)
        except TypeError:  # an integer beyond 64 bits, or a lone surrogate
            encoded = encode(json.dumps(metadata, ensure_ascii=False, separators=(",", ":")))
        if len(encoded) > self._limits.max_metadata_bytes:
            raise _too_large("The metadata", len(encoded), self._limits.max_metadata_bytes)
        return encoded if metadata else b""

    def _wrong_content(self, given: list[str]) -> InputError:
        wanted = f"The collection {self._collection.name!r} has the unit {self._settings.shingle.unit!r}, so it takes"
        if not given:
            return InputError("no_text", f"{wanted} `{self._field}`, which is missing.")
        return InputError("wrong_unit", f"{wanted} `{self._field}` alone, not `{'` and `'.join(given)}`.")

    def _text(self, text: object) -> bytes:
        if not isinstance(text, str):
            raise InputError("invalid_document", f"`text` is a string, not {_kind(text)}.")
        return encode(text)

    def _tokens(self, tokens: object) -> bytes:
        if not isinstance(tokens, list) or not set(map(type, tokens)) <= {str, int}:
            raise InputError("invalid_document", "`tokens` is an array of strings or whole numbers.")
        if 3 * len(tokens) > self._limits.max_document_bytes:
            raise _too_large("As JSON, the document at least", 3 * len(tokens), self._limits.max_document_bytes)
        return encode(json.dumps(list(map(str, tokens)), ensure_ascii=False, separators=(",", ":")))

    def _signature(self, signature: Any) -> bytes:
        kind, hashes, width = self._settings.signature, self._settings.hashes, self._collection.recipe.width
        assert kind
        if isinstance(signature, dict):
            for name, expected in kind:
                if signature.get(name) not in (None, expected):
                    detail = f"The signature's {name} is {signature[name]!r}, and the collection's is {expected!r}."
                    raise InputError("invalid_signature", f"{detail} Signatures compare only if these are equal.")
            signature = signature.get("hashvalues")
        if not isinstance(signature, list) or not set(map(type, signature)) <= {int}:
            raise InputError("invalid_signature", "`signature` is an array of integers: a MinHash's `hashvalues`.")
        if len(signature) != hashes:
            detail = f"The signature has {len(signature)} values, and the collection's `hashes` is {hashes}."
            raise InputError("invalid_signature", f"{detail} Create it with `hashes` equal to your `num_perm`.")
        largest = (1 << 8 * width) - 1
        if min(signature) < 0 or max(signature) > largest or (width == 8 and max(signature) >> 32 == 0):
            detail = f"The values are not {8 * width}-bit ones, as those of the scheme {kind.scheme!r} are."
            raise InputError("invalid_signature", f"{detail} Create the collection with your MinHash's scheme.")
        if min(signature) == largest:
            raise InputError("no_text", "The signature is that of an empty MinHash, which nothing is similar to.")
        return struct.pack(f"<{hashes}{'Q' if width == 8 else 'I'}", *signature)

    def _sketch(self, sketch: object) -> bytes:
        layout, seal = self._collection.layout, _seal(self._collection)
        try:
            packed = base64.b64decode(sketch, validate=True) if isinstance(sketch, str) else b""
        except (binascii.Error, ValueError):
            packed = b""
        is_whole = len(packed) == len(seal) + 4 + KEY_BYTES * layout.key_count + layout.sketch_bytes
        if layout.stores_content or not is_whole or not packed.startswith(seal):
            detail = "A `sketch` fits only a collection without stored text that has the settings of its source."
            raise InputError("invalid_sketch", f"{detail} PUT the source's description to create one.")
        return packed[len(seal) :]


def restore(collection: Collection, record: StoredRecord, content: bytes | None, now_ms: int) -> Document:
    """The document that a record stands for, in the form in which it can be sent again."""
    document: Document = {"id": record.id.decode()}
    field = collection.settings.content_field
    if content is not None:
        document[field] = content.decode() if field == "text" else orjson.Fragment(content)
    elif field == "signature":
        document[field] = memoryview(record.sketch).cast("Q" if collection.recipe.width == 8 else "I").tolist()
    else:
        packed = _seal(collection) + record.content_length.to_bytes(4, "little") + record.keys + record.sketch
        document["sketch"] = base64.b64encode(packed).decode()
    document["metadata"] = metadata_json(record.metadata)
    if record.expires_ms:
        document["ttl_seconds"] = max(1, record.expires_ms - now_ms) / 1000
    return document


def metadata_json(metadata: bytes) -> orjson.Fragment:
    return orjson.Fragment(metadata or b"{}")


def id_bytes(key: object, limit: int) -> bytes:
    if type(key) is not str:
        if type(key) not in (int, float):
            raise InputError("invalid_document", f"`id` is a string or a number, not {_kind(key)}.")
        key = str(key)
    encoded = encode(key)
    if not encoded:
        raise InputError("invalid_document", "The id is empty. Leave it out to have one generated.")
    if len(encoded) > limit:
        raise _too_large("The id", len(encoded), limit)
    return encoded


def checked_size(content: bytes, limits: Config) -> bytes:
    if len(content) > limits.max_document_bytes:
        raise _too_large("The document", len(content), limits.max_document_bytes)
    return content


def blank() -> InputError:
    return InputError("no_text", "The document is blank: it has no words, symbols or tokens to compare.")


def _seal(collection: Collection) -> bytes:
    """Tells sketches of other settings apart."""
    recipe = collection.recipe
    return zlib.crc32(f"1 {recipe.unit} {recipe.size} {recipe.bands} {recipe.rows} {recipe.hashes}".encode()).to_bytes(
        4
    )


def _given(document: Document) -> list[str]:
    return [field for field in CONTENT_FIELDS if document.get(field) is not None]


def _checked_ttl(ttl: Any) -> float:
    if type(ttl) not in (int, float) or not 0 < ttl <= MAX_TTL_SECONDS:
        detail = f"`ttl_seconds` is a number above 0 and up to {MAX_TTL_SECONDS}, not {str(ttl)[:40]!r}."
        raise InputError("invalid_document", detail)
    return float(ttl)


def _check_nesting(container: dict[str, Any] | list[Any], levels: int, limit: int) -> None:
    if not levels:
        raise InputError("too_large", f"The metadata is nested deeper than the limit of {limit} levels.")
    for value in container.values() if isinstance(container, dict) else container:
        if isinstance(value, (dict, list)):
            _check_nesting(value, levels - 1, limit)
        elif isinstance(value, float) and not math.isfinite(value):
            raise InputError("invalid_document", f"The metadata holds {value}, which JSON cannot express. Use null.")


def _too_large(what: str, size: int, limit: int) -> InputError:
    return InputError("too_large", f"{what} has {size:,} bytes, and the limit is {limit:,}.")


def _kind(value: object) -> str:
    names = {dict: "an object", list: "an array", str: "a string", bool: "a boolean", type(None): "null"}
    return names.get(type(value), "a number")
