"""Array types, and the ragged array in which a batch of documents travels."""

from collections.abc import Iterator, Sequence
from functools import cached_property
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
    """Rows of different lengths in one array: row i is `values[bounds[i]:bounds[i + 1]]`.

    A kernel takes the two arrays, and so handles a whole batch in one call.

    >>> rows = Ragged(np.array([7, 8, 9]), bounds=np.array([0, 2, 2, 3]))
    >>> rows.row(0).tolist(), rows.sizes().tolist(), rows.empty_rows()
    ([7, 8], [2, 0, 1], [1])
    """

    values: NDArray[Item]
    bounds: Ints
    """Shape (rows + 1,), starting at 0."""

    def row(self, index: int) -> NDArray[Item]:
        return self.values[self.bounds[index] : self.bounds[index + 1]]

    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    def empty_rows(self) -> list[int]:
        spans = pairwise(self.bounds.tolist())
        return [row for row, (start, end) in enumerate(spans) if start == end]

    def take(self, rows: Ints) -> "Ragged[Item]":
        """Return a copy of the given rows, in the given order."""
        sizes = self.sizes()[rows]
        new_bounds = np.concatenate(([0], np.cumsum(sizes)))
        # All the values of a row move by the same distance.
        distances = self.bounds[rows] - new_bounds[:-1]
        old_positions = np.arange(new_bounds[-1]) + np.repeat(distances, sizes)
        return Ragged(self.values[old_positions], new_bounds)

    def row_bytes(self) -> list[bytes]:
        """Return the raw bytes of each row."""
        data = self.values.tobytes()
        byte_bounds = self.bounds * self.values.itemsize
        return [data[start:end] for start, end in pairwise(byte_bounds.tolist())]


Sets = Ragged[np.uint64]
"""One row of distinct hashes per document."""


def bounds_of(rows: Sequence[Any]) -> Ints:
    """Return the `bounds` that these rows have when they are laid end to end."""
    running_totals = accumulate(map(len, rows), initial=0)
    return np.fromiter(running_totals, np.int64, count=len(rows) + 1)


class JoinedBytes(Sequence[bytes]):
    """Byte strings that lie end to end already, so that `join_bytes` has nothing to do."""

    def __init__(self, joined: Ragged[np.uint8]) -> None:
        joined.values.flags.writeable = False
        self.joined = joined

    def __len__(self) -> int:
        return len(self.joined.bounds) - 1

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._strings)

    def __getitem__(self, index: Any) -> Any:
        return self._strings[index]

    @cached_property
    def _strings(self) -> list[bytes]:
        return self.joined.row_bytes()


def join_bytes(rows: Sequence[bytes]) -> Ragged[np.uint8]:
    """Lay byte strings end to end, one to a row. The values are read-only."""
    if type(rows) is JoinedBytes:
        return rows.joined
    values = np.frombuffer(b"".join(rows), np.uint8)
    return Ragged(values, bounds_of(rows))


def concatenate_ragged(parts: Sequence[Ragged[Item]]) -> Ragged[Item]:
    """Return the rows of all the parts in order, in the parts' dtype. Without parts, the dtype is uint64."""
    first_bound = np.zeros(1, np.int64)
    if not parts:
        no_values: NDArray[Any] = np.empty(0, np.uint64)
        return Ragged(no_values, first_bound)
    values = np.concatenate([part.values for part in parts])
    sizes = [part.sizes() for part in parts]
    bounds = np.cumsum(np.concatenate([first_bound, *sizes]))
    return Ragged(values, bounds)


def split_rows(matrix: NDArray[Any]) -> list[bytes]:
    """Return the bytes of each row of a matrix, or of each item of a vector."""
    if len(matrix) == 0:
        return []
    flat = np.ascontiguousarray(matrix).reshape(-1)
    bytes_per_row = flat.nbytes // len(matrix)
    # Viewed as numpy's void type, each row is one item, which `tolist` turns into bytes without a Python loop.
    rows: list[bytes] = flat.view(f"V{bytes_per_row}").tolist()
    return rows


def stack_rows(rows: Sequence[bytes], width: int) -> U8:
    """Undo `split_rows`: return byte strings of length `width` as a matrix of shape (rows, width).

    The matrix is writable, because numba would compile each kernel a second time for read-only arrays.
    """
    data = bytearray().join(rows)
    return np.frombuffer(data, np.uint8).reshape(len(rows), width)
