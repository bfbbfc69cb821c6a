"""The Count-Min sketch. Sketches of the same size merge by addition."""

import math

import numpy as np

from neardup.kernels.arrays import U32, U64, Ints
from neardup.kernels.jit import inline, kernel

_FULL = 0xFFFFFFFF


class CountMin:
    """An estimate is never below the true count, and is above it by more than `error` with a chance of `delta`.

    >>> from neardup.kernels.hashing import hash_strings
    >>> counts = CountMin(epsilon=0.01, delta=0.01)
    >>> counts.add(hash_strings([b"to", b"be", b"to"]))
    >>> counts.estimate(hash_strings([b"to"])).tolist()
    [2]
    """

    def __init__(self, epsilon: float, delta: float) -> None:
        self.cells: U32 = np.zeros((math.ceil(math.log(1 / delta)), math.ceil(math.e / epsilon)), np.uint32)

    @property
    def error(self) -> int:
        """Epsilon times the number of items counted."""
        return math.ceil(math.e * int(self.cells[0].sum(dtype=np.uint64)) / len(self.cells[0]))

    def add(self, hashes: U64) -> None:
        """Count well-mixed hashes."""
        _add(self.cells, hashes)

    def estimate(self, hashes: U64) -> Ints:
        return _estimate(self.cells, hashes)

    def merge(self, cells: U32) -> None:
        self.cells += np.minimum(cells.reshape(self.cells.shape), _FULL - self.cells)


@inline
def _column(value: np.uint64, row: int, width: int) -> np.uint64:
    spread = np.uint32((value >> np.uint64(32)) + np.uint64(row) * value)
    return (np.uint64(spread) * np.uint64(width)) >> np.uint64(32)


@kernel
def _add(cells: U32, hashes: U64) -> None:
    for row in range(len(cells)):  # a row at a time, since one row fits the processor's cache
        counters = cells[row]
        for value in hashes:
            column = _column(value, row, len(counters))
            counters[column] += counters[column] != _FULL


@kernel
def _estimate(cells: U32, hashes: U64) -> Ints:
    counts = np.full(len(hashes), _FULL, np.int64)
    for row in range(len(cells)):
        for index in range(len(hashes)):
            counts[index] = min(counts[index], np.int64(cells[row, _column(hashes[index], row, cells.shape[1])]))
    return counts
