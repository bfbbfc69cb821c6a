"""Show a record that was read with `Wanted(everything=True)` as a row: a value under each column's name."""

import json
from typing import Any

from neardup.documents import Limits, parse_id
from neardup.errors import InputError
from neardup.files.records.record import Document

_MAX_DEPTH = 3
_MAX_SPREAD_KEYS = 32
"""A larger object is more likely a mapping, such as an index of words, than a group of columns."""


def values_of(document: Document) -> dict[str, Any]:
    """Return a row's values. The fields of a nested object get dotted names, by which options can name them.

    >>> values_of({"values": {"n": 7, "post": {"body": "a b c"}}})
    {'n': 7, 'post.body': 'a b c'}
    """
    if "values" not in document:
        # A message, a page or a file in an archive has no fields but those of its document.
        own = {name: document[name] for name in ("id", "text") if name in document}
        return {**own, **document.get("metadata", {})}
    values: dict[str, Any] = document["values"]
    return _spread(values, "", 1) if dict in map(type, values.values()) else values


def id_text(value: object, limits: Limits) -> str | None:
    """Return the id under which an import would store a record with this one, or None if it would take none."""
    try:
        return parse_id(value, limits).decode()
    except InputError:
        return None


def cell_text(value: Any) -> str:
    """Spell a value for a person.

    >>> cell_text(["a", "b"]), cell_text(None), cell_text(2**70), cell_text([{"a": True}])
    ('a; b', '', '1180591620717411303424', '[{"a": true}]')
    """
    if isinstance(value, str):
        return value
    if value is None or value == {}:
        return ""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return "; ".join(value)
    try:
        return json.dumps(value, ensure_ascii=False)
    except RecursionError:
        return "…"


def _spread(values: dict[str, Any], prefix: str, depth: int) -> dict[str, Any]:
    spread: dict[str, Any] = {}
    for name, value in values.items():
        if type(value) is dict and 0 < len(value) <= _MAX_SPREAD_KEYS and depth < _MAX_DEPTH:
            # A key that has the very name wins over a path.
            for path, item in _spread(value, f"{prefix}{name}.", depth + 1).items():
                spread.setdefault(path, item)
        else:
            spread[prefix + name] = value
    return spread
