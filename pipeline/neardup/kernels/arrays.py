"""Array types, and the ragged array in which a batch of documents travels."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
U8 = NDArray[np.uint8]
U32 = NDArray[np.uint32]
U64 = NDArray[np.uint64]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

Item = TypeVar("Item", bound=np.generic)


class Ragged(NamedTuple, Generic[Item]):
    """Rows of different lengths in one array: row i is `values[bounds[i]:bounds[i + 1]]`."""

    values: NDArray[Item]
    bounds: Ints

    def row(self, index: int) -> NDArray[Item]:
        return self.values[self.bounds[index] : self.bounds[index + 1]]

    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    def empty_rows(self) -> list[int]:
        return [row for row, (start, end) in enumerate(pairwise(self.bounds.tolist())) if start == end]

    def take(self, rows: Ints) -> "Ragged[Item]":
        sizes = self.sizes()[rows]
        bounds = np.concatenate(([0], np.cumsum(sizes)))
        return Ragged(self.values[np.repeat(self.bounds[rows] - bounds[:-1], sizes) + np.arange(bounds[-1])], bounds)

    def row_bytes(self) -> list[bytes]:
        blob = self.values.tobytes()
        return [blob[start:end] for start, end in pairwise((self.bounds * self.values.itemsize).tolist())]


Sets = Ragged[np.uint64]
"""One row of distinct hashes per document."""


def bounds_of(rows: Sequence[Any]) -> Ints:
    return np.fromiter(accumulate(map(len, rows), initial=0), np.int64, len(rows) + 1)


def join_bytes(rows: Sequence[bytes]) -> Ragged[np.uint8]:
    return Ragged(np.frombuffer(b"".join(rows), np.uint8), bounds_of(rows))


def concatenate_sets(parts: Sequence[Sets]) -> Sets:
    sizes = np.concatenate([np.zeros(1, np.int64), *(part.sizes() for part in parts)])
    return Ragged(np.concatenate([np.empty(0, np.uint64), *(part.values for part in parts)]), np.cumsum(sizes))


def split_rows(matrix: NDArray[Any]) -> list[bytes]:
    """The bytes of each row of a matrix, or of each item of a vector."""
    if not len(matrix):
        return []
    flat = np.ascontiguousarray(matrix).reshape(-1)
    rows: list[bytes] = flat.view(f"V{flat.nbytes // len(matrix)}").tolist()
    return rows


def stack_rows(rows: Sequence[bytes], width: int) -> U8:
    """The inverse of `split_rows`. Writable, because numba would compile each kernel again for read-only arrays."""
    return np.frombuffer(bytearray().join(rows), np.uint8).reshape(len(rows), width)
