"""The Count-Min sketch, which estimates how often each item of a stream occurred.

Each row of counters counts every item, in a column that a hash picks. Items that share a column add up, so an item's
smallest counter is its best estimate. Sketches of the same size merge by addition.
"""

import math

import numpy as np

from neardup.kernels.arrays import U32, U64, Ints
from neardup.kernels.jit import inline, kernel

_MAX_COUNT = 0xFFFFFFFF  # a counter stays here, and does not wrap


class CountMin:
    """Counts well-mixed hashes in fixed space.

    An estimate is never below the true count, and is above it by more than `error` with a chance of `delta`.

    >>> from neardup.kernels.hashing import hash_strings
    >>> counts = CountMin(epsilon=0.01, delta=0.01)
    >>> counts.add(hash_strings([b"to", b"be", b"to"]))
    >>> counts.estimate(hash_strings([b"to"])).tolist()
    [2]
    """

    def __init__(self, epsilon: float, delta: float) -> None:
        self.cells: U32 = np.zeros(shape_for(epsilon, delta), np.uint32)

    @property
    def error(self) -> int:
        """Return epsilon times the number of items counted."""
        any_row = self.cells[0]
        item_count = int(any_row.sum(dtype=np.uint64))
        return math.ceil(math.e * item_count / len(any_row))

    def add(self, hashes: U64) -> None:
        _add(self.cells, hashes)

    def estimate(self, hashes: U64) -> Ints:
        """Return the estimated count of each hash."""
        return _estimate(self.cells, hashes)

    def merge(self, cells: U32) -> None:
        """Add the `cells` of a sketch of the same size, which may be flattened."""
        headroom = _MAX_COUNT - self.cells
        self.cells += np.minimum(cells.reshape(self.cells.shape), headroom)

    def add_to_cells(self, indexes: Ints, amounts: Ints) -> None:
        """Add an amount to each of some cells, which are numbered as by `cells_of`. No index may occur twice."""
        flat_cells = self.cells.reshape(-1)
        flat_cells[indexes] = np.minimum(flat_cells[indexes] + amounts, _MAX_COUNT)


def shape_for(epsilon: float, delta: float) -> tuple[int, int]:
    """Return the number of rows and of columns in a sketch."""
    return math.ceil(math.log(1 / delta)), math.ceil(math.e / epsilon)


def cells_of(hashes: U64, shape: tuple[int, int]) -> Ints:
    """Return the cells in which a sketch would count some hashes, numbered row after row, without making the sketch.

    This is `_column` for whole arrays.
    """
    row_count, column_count = shape
    rows = np.arange(row_count, dtype=np.uint64)[:, np.newaxis]
    row_hashes = ((hashes >> np.uint64(32)) + rows * hashes) & np.uint64(0xFFFFFFFF)
    columns = (row_hashes * np.uint64(column_count)) >> np.uint64(32)
    cells: Ints = (rows * np.uint64(column_count) + columns).astype(np.int64).reshape(-1)
    return cells


@inline
def _column(value: np.uint64, row: int, column_count: int) -> np.uint64:
    """Return the column in which a row counts a hash."""
    # Double hashing: the high half of the hash, plus `row` times the low half.
    row_hash = np.uint32((value >> np.uint64(32)) + np.uint64(row) * value)
    # Multiplying and shifting scales 32 bits to the number of columns, without a division.
    return (np.uint64(row_hash) * np.uint64(column_count)) >> np.uint64(32)


@kernel
def _add(cells: U32, hashes: U64) -> None:
    """Count each hash once in every row of `cells`, which has shape (rows, columns)."""
    for row in range(len(cells)):  # a row at a time, since one row fits the processor's cache
        counters = cells[row]
        for value in hashes:
            column = _column(value, row, len(counters))
            counters[column] += counters[column] != _MAX_COUNT  # branch-free: adds 1, or 0 to a full counter


@kernel
def _estimate(cells: U32, hashes: U64) -> Ints:
    """Return the smallest counter of each hash, in shape (hashes,)."""
    row_count, column_count = cells.shape
    counts = np.full(len(hashes), _MAX_COUNT, np.int64)
    for row in range(row_count):
        for index in range(len(hashes)):
            column = _column(hashes[index], row, column_count)
            counts[index] = min(counts[index], np.int64(cells[row, column]))
    return counts
