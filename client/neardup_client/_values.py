"""Turn the values of a row, as pandas, NumPy, Arrow or a database gives them, into those that JSON has."""

import math
import os
from collections.abc import Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from enum import Enum
from typing import Any
from uuid import UUID

_MISSING_TYPES = ("NAType", "NaTType")
"""The types of pandas' `NA` and `NaT`, which are known by name so that pandas need not be imported."""
_FINER_THAN_PYTHON = ("[ns]", "[ps]", "[fs]", "[as]")


def plain(value: Any) -> Any:
    """Return a value in JSON's types. One that has no such form stays as it is, for the encoder to refuse.

    Whatever marks a missing value becomes None, and so does an infinity. A time becomes ISO 8601, a duration its
    seconds, and a decimal a string, which keeps its digits.
    """
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(item) for item in value]
    if type(value).__name__ in _MISSING_TYPES:
        return None
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Decimal):
        return str(value) if value.is_finite() else None
    if isinstance(value, UUID | os.PathLike) or type(value).__name__ == "ObjectId":  # the last is MongoDB's
        return str(value)
    if isinstance(value, Enum):
        return plain(value.value)
    if hasattr(value, "as_py"):  # Arrow's scalars
        return plain(value.as_py())
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        converted = _in_microseconds(value).tolist()
        return plain(float(value) if type(converted) is type(value) else converted)  # a long double stays itself
    return value


def _in_microseconds(value: Any) -> Any:
    """Round NumPy's times to what Python's types can hold. `tolist` would give bare integers for finer ones."""
    type_name = str(getattr(value, "dtype", ""))
    if type_name.startswith(("datetime64", "timedelta64")) and type_name.endswith(_FINER_THAN_PYTHON):
        return value.astype(type_name[:-4] + "[us]")
    return value
