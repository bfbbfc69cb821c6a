"""Translate the arguments of datasketch's `MinHashLSH` into bands, a threshold and the name of a collection."""

import hashlib
import os
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_RECALL = 0.99
_MAX_NAME_LENGTH = 128
_COLLECTION_NAME = re.compile(r"\w[\w.\-]*", re.ASCII)
_NOT_IN_A_NAME = re.compile(r"\W", re.ASCII)


@dataclass(frozen=True, slots=True)
class Shape:
    """How an index is cut into bands, and which of the candidates a query returns."""

    num_perm: int
    bands: int
    rows: int
    threshold: float | None
    """None if the caller chose the bands. Every candidate is then returned, as datasketch does."""

    @property
    def least_similarity(self) -> float:
        """The threshold of a query. The service takes none of 0, and a candidate agrees in one value at least."""
        return max(self.threshold or 0, 0.5 / self.num_perm)

    @property
    def collection_threshold(self) -> float:
        """The threshold of the collection, which its jobs use. Without one, it is where the S-curve is steep."""
        if self.threshold is None:
            return float((1 / self.bands) ** (1 / self.rows))
        return self.least_similarity

    def accepts(self, agreeing: list[bool]) -> bool:
        """Return whether a MinHash is a result, given which of its values agree with those of the query."""
        if self.threshold is not None:
            return sum(agreeing) / self.num_perm >= self.least_similarity
        return any(all(agreeing[start : start + self.rows]) for start in range(0, self.bands * self.rows, self.rows))

    def is_served_by(self, bands: int, rows: int) -> bool:
        """Return whether the bands of an existing collection find what this shape promises."""
        if (bands, rows) == (self.bands, self.rows):
            return True
        return self.threshold is not None and _chance(self.threshold, bands, rows) >= _RECALL


def shape_for(threshold: float, num_perm: int, weights: tuple[float, float], params: tuple[int, int] | None) -> Shape:
    """Choose the shape. What datasketch refuses with a `ValueError` and makes no sense here either gets one too."""
    if not 0 <= threshold <= 1:
        raise ValueError("threshold must be in [0.0, 1.0]")
    if num_perm < 2:
        raise ValueError("Too few permutation functions")
    if not all(0 <= weight <= 1 for weight in weights):
        raise ValueError("Weight must be in [0.0, 1.0]")
    if sum(weights) != 1:
        raise ValueError("Weights must sum to 1.0")
    num_perm = int(num_perm)
    if params is None:
        return Shape(num_perm, *_bands_and_rows(threshold, num_perm), float(threshold))
    bands, rows = map(int, params)
    if bands < 1 or rows < 1 or bands * rows > num_perm:
        raise ValueError(f"params must be two positive numbers whose product is at most num_perm, which is {num_perm}")
    return Shape(num_perm, bands, rows, None)


def _bands_and_rows(threshold: float, num_perm: int) -> tuple[int, int]:
    """Return the longest bands that reach the recall, since those have the fewest false candidates."""
    for rows in range(num_perm, 0, -1):
        for bands in range(1, num_perm // rows + 1):
            if _chance(threshold, bands, rows) >= _RECALL:
                return bands, rows
    return num_perm, 1  # Any two MinHashes that agree in a value are then a candidate pair.


def _chance(similarity: float, bands: int, rows: int) -> float:
    return 1 - (1 - similarity**rows) ** bands


def lasting_name(storage_config: Mapping[str, Any] | None) -> str | None:
    """Return the collection's name if datasketch would keep such an index after the program has ended, or else None."""
    kind = storage_config["type"] if storage_config else "dict"
    if not storage_config or kind == "dict":
        return None
    if kind not in ("redis", "cassandra"):
        raise ValueError(f"Unknown storage type: {kind}")
    basename = storage_config.get("basename")
    if basename is None:
        return f"minhashlsh-{secrets.token_hex(12)}"
    name = basename.decode("latin-1") if isinstance(basename, bytes) else str(basename).encode().decode("latin-1")
    # In datasketch, one basename in two databases of a server is two indexes.
    server = storage_config.get(kind) or {}
    database = _setting(server.get("db") or server.get("keyspace"))
    if database not in ("", "0"):
        name += f".{database}"
    if _COLLECTION_NAME.fullmatch(name) and len(name) <= _MAX_NAME_LENGTH:
        return name
    return f"{_NOT_IN_A_NAME.sub('_', name)[:100] or '_'}-{hashlib.sha256(name.encode()).hexdigest()[:16]}"


def temporary_name() -> str:
    return f"minhashlsh-temporary-{secrets.token_hex(12)}"


def _setting(value: Any) -> str:
    """Return a value of a storage config, which may name an environment variable."""
    if isinstance(value, Mapping):
        value = os.environ.get(value["env"], value.get("default"))
    return "" if value is None else str(value)
