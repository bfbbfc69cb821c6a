"""Turn the values of Python, NumPy, pandas and Arrow into those that a file of records would hold."""

import base64
import dataclasses
import math
from collections.abc import Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np

_ALREADY_PLAIN = frozenset((str, int, bool, type(None)))
_ONLY_STRINGS = frozenset((str,))
_MISSING_TYPES = ("NAType", "NaTType", "MaskedConstant")
"""Those of pandas' `NA` and `NaT` and NumPy's `masked`, known by name so that nothing need be imported."""


def plain(value: Any) -> Any:
    """Return a value in JSON's types. Whatever marks a missing value becomes None, and an unknown object its `str`.

    >>> plain({"on": date(2025, 1, 5), "n": np.array([1.5, np.nan]), 3: b"bytes"})
    {'on': '2025-01-05', 'n': [1.5, None], '3': 'bytes'}
    """
    if type(value) in _ALREADY_PLAIN:
        return value
    if isinstance(value, float | np.floating):
        # Through its digits, a float32 of 0.1 stays 0.1.
        return float(value if isinstance(value, float) else str(value)) if math.isfinite(value) else None
    if (named := fields_of(value)) is not None:
        return {str(plain(key)): plain(item) for key, item in named.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=str)
    if type(value).__name__ in _MISSING_TYPES:
        return None
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, bytes | bytearray):
        return _from_bytes(value)
    if isinstance(value, date | time):
        return str(value)
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Decimal):
        return str(value) if value.is_finite() else None
    return _from_library(value)


def fields_of(value: Any) -> Mapping[Any, Any] | None:
    """Return the fields of a mapping, a named tuple, a dataclass or a database's row, and None for anything else."""
    if isinstance(value, dict | Mapping):
        return value
    if hasattr(value, "_asdict"):
        return dict(value._asdict())
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if type(value).__name__ == "Row" and hasattr(value, "keys"):  # sqlite3's
        return dict(value)
    return None


def is_flat_record(value: Any) -> bool:
    """Return whether a value is a dict that `plain` need not look at, as most records are."""
    if type(value) is not dict:
        return False
    return _ALREADY_PLAIN.issuperset(map(type, value.values())) and _ONLY_STRINGS.issuperset(map(type, value))


def is_arrow(cells: Any) -> bool:
    """Tell the cells of a column that are an Arrow array from those that are a list."""
    return hasattr(cells, "to_pylist")


def as_list(cells: Any) -> list[Any]:
    """Return the cells of a column as Python's objects."""
    if not is_arrow(cells):
        return list(cells)
    try:
        return list(cells.to_pylist())
    except (ValueError, OverflowError):  # nanoseconds, a year beyond 9999, or a string that is not UTF-8
        return [_from_arrow_scalar(cell) for cell in cells]


def _from_library(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        # `item` would give a bare integer for nanoseconds.
        return plain(value.astype(f"{value.dtype.char}8[us]").item())
    if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "mM":
        return [plain(item) for item in value]
    if hasattr(value, "as_py"):
        return plain(_from_arrow_scalar(value))
    for method in ("tolist", "to_list", "to_pylist"):
        if hasattr(value, method) and not isinstance(value, np.complexfloating):
            return plain(getattr(value, method)())
    return str(value)


def _from_arrow_scalar(scalar: Any) -> Any:
    try:
        return scalar.as_py()
    except UnicodeDecodeError:
        return scalar.as_buffer().to_pybytes() if hasattr(scalar, "as_buffer") else None
    except (ValueError, OverflowError):
        if hasattr(scalar, "items"):
            return {name: _from_arrow_scalar(item) for name, item in scalar.items()}
        if hasattr(scalar, "values"):
            return as_list(scalar.values)
        return scalar.cast("string").as_py()


def _from_bytes(content: bytes | bytearray) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return base64.b64encode(content).decode()
