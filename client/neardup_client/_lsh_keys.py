"""Store the keys of a `MinHashLSH` as document ids, and read them back.

An ordinary string is its own id. Any other key is `py:` and JSON, so `1` is `py:1` and `("a", 1)` is `py:["a",1]`. Keys
that Python holds equal, such as `1` and `1.0`, have one id. If the id does not give the key back, the metadata does.
These forms are stored, and must never change.

Pickle is not used: it would let whoever can write to the collection run code in its readers.
"""

import contextlib
import hashlib
import json
import math
import re
from collections.abc import Hashable, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from uuid import UUID

_PREFIX = "py:"
_METADATA_FIELD = "python_key"
_MAX_ID_BYTES = 1024
_ORDINARY = re.compile(r"[^\x00-\x20\x7f-\xa0\ud800-\udfff][^\x00-\x1f\x7f-\x9f\ud800-\udfff]*")
"""Such a string is not empty, starts with no blank, and has no control character and no lone surrogate."""


class StoredKey(NamedTuple):
    id: str
    metadata: dict[str, Any]


def stored_key(key: Hashable) -> StoredKey:
    """Return the document id and the metadata for a key, or raise `TypeError`."""
    hash(key)  # A list is refused as in a dict.
    exact = _json(_to_json_types(key, unify_numbers=False))
    if isinstance(key, str) and _ORDINARY.fullmatch(key) and not key.startswith(_PREFIX):
        document_id, needs_metadata = str.__str__(key), False
    else:
        unified = _json(_to_json_types(key, unify_numbers=True))
        document_id, needs_metadata = _PREFIX + unified, unified != exact
    if len(document_id.encode()) > _MAX_ID_BYTES:
        document_id, needs_metadata = f"{_PREFIX}sha256:{hashlib.sha256(document_id.encode()).hexdigest()}", True
    return StoredKey(document_id, {_METADATA_FIELD: exact} if needs_metadata else {})


def key_of(document_id: str, metadata: Mapping[str, Any]) -> Hashable:
    """Return the key of a stored document. That of a document which was stored in another way is its id."""
    if document_id.startswith(_PREFIX):
        with contextlib.suppress(ValueError, TypeError, AttributeError):
            return _from_json_types(json.loads(metadata.get(_METADATA_FIELD, document_id.removeprefix(_PREFIX))))
    return document_id


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _to_json_types(key: Any, *, unify_numbers: bool) -> Any:
    """With `unify_numbers`, numbers that are equal get one form."""
    if getattr(getattr(key, "dtype", None), "kind", None) in ("b", "i", "u", "f"):  # NumPy's numbers
        key = key.item()
    if key is None or isinstance(key, str):
        return key
    if isinstance(key, int):
        return int(key) if unify_numbers else key
    if isinstance(key, float):
        if math.isnan(key):
            raise TypeError("NaN cannot be a key, since it is not equal to itself.")
        return int(key) if unify_numbers and key.is_integer() else key
    if isinstance(key, tuple):
        return [_to_json_types(item, unify_numbers=unify_numbers) for item in key]
    if isinstance(key, frozenset):
        return {"frozenset": sorted((_to_json_types(item, unify_numbers=unify_numbers) for item in key), key=_json)}
    if isinstance(key, bytes):
        return {"bytes": key.hex()}
    if isinstance(key, UUID):
        return {"uuid": str(key)}
    if isinstance(key, PurePath):
        return {"path": str(key)}
    raise TypeError(
        f"A {type(key).__name__} cannot be stored as a key. "
        "Use a string, a number, bytes, None, a UUID, a path, or a tuple or frozenset of these."
    )


def _from_json_types(value: Any) -> Hashable:
    match value:
        case list():
            return tuple(map(_from_json_types, value))
        case {"frozenset": items}:
            return frozenset(map(_from_json_types, items))
        case {"bytes": digits}:
            return bytes.fromhex(digits)
        case {"uuid": digits}:
            return UUID(digits)
        case {"path": path}:
            return Path(path)
        case None | str() | int() | float():
            return value
    raise ValueError("This is no stored key.")
