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

    def row_bytes(self) -> list[bytes]:
        blob = self.values.tobytes()
        return [blob[start:end] for start, end in pairwise((self.bounds * self.values.itemsize).tolist())]


Sets = Ragged[np.uint64]
"""One row of distinct hashes per document."""


def bounds_of(rows: Sequence[Any]) -> Ints:
    return np.fromiter(accumulate(map(len, rows), initial=0), np.int64, len(rows) + 1)


def join_bytes(rows: Sequence[bytes]) -> Ragged[np.uint8]:
    return Ragged(np.frombuffer(b"".join(rows), np.uint8), bounds_of(rows))


def join_sets(rows: Sequence[U64]) -> Sets:
    return Ragged(np.concatenate(rows) if rows else np.empty(0, np.uint64), bounds_of(rows))
