"""Decide whether a stored document's metadata passes a query's `filter`."""

import json
from collections.abc import Callable
from functools import lru_cache

from neardup_app.store.records import StoredRecord

_MISSING = object()


def metadata_filter(wanted_json: bytes) -> Callable[[StoredRecord], bool]:
    """Make a test for records whose metadata has all the wanted fields, with equal values."""
    wanted = json.loads(wanted_json)

    @lru_cache(maxsize=16)  # many documents have the very same metadata
    def has_wanted_fields(stored_json: bytes) -> bool:
        metadata = json.loads(stored_json or b"{}")
        return all(_equal_as_json(metadata.get(name, _MISSING), value) for name, value in wanted.items())

    return lambda record: has_wanted_fields(record.metadata)


def _equal_as_json(a: object, b: object) -> bool:
    """Compare as JSON does: unlike in Python, true is not 1."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_equal_as_json(value, b[name]) for name, value in a.items())
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_equal_as_json, a, b))
    return a == b and isinstance(a, bool) == isinstance(b, bool)
