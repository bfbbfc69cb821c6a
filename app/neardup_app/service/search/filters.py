"""Decide whether a stored document's metadata passes a query's `filter`."""

import json
import re
from collections.abc import Callable
from functools import lru_cache

from neardup.files.warning import FileWarning
from neardup.metadata.where import OPERATORS
from neardup_app.store.records import StoredRecord

FILTERED_CANDIDATE_CAP = 10_000
"""A filter is applied to the candidates, and may leave few of them, so a query with one gets many more."""

_MISSING = object()
_FOREIGN_OPERATORS = ("$not", "$nor", "$all", "$size", "$regex", "$elemMatch", "$contains", "$not_contains")
_OPERATOR_AS_KEY = re.compile(rb'[{,]"(%b)":' % "|".join(map(re.escape, OPERATORS + _FOREIGN_OPERATORS)).encode())


def metadata_filter(wanted_json: bytes) -> Callable[[StoredRecord], bool]:
    """Make a test for records whose metadata has all the wanted fields, with equal values."""
    wanted = json.loads(wanted_json)

    @lru_cache(maxsize=16)  # many documents have the very same metadata
    def has_wanted_fields(stored_json: bytes) -> bool:
        metadata = json.loads(stored_json or b"{}")
        return all(_equal_as_json(metadata.get(name, _MISSING), value) for name, value in wanted.items())

    return lambda record: has_wanted_fields(record.metadata)


def operator_warning(wanted_json: bytes) -> FileWarning | None:
    """Warn if a filter, as compact JSON, seems to be meant as a `where`."""
    found = _OPERATOR_AS_KEY.search(wanted_json)
    if not found:
        return None
    detail = f"`filter` only tests equality, so `{found[1].decode()}` in it was taken as a plain key."
    return FileWarning("operator_in_filter", f"{detail} Put conditions with operators in `where`.")


def _equal_as_json(a: object, b: object) -> bool:
    """Compare as JSON does: unlike in Python, true is not 1."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_equal_as_json(value, b[name]) for name, value in a.items())
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_equal_as_json, a, b))
    return a == b and isinstance(a, bool) == isinstance(b, bool)
