"""The AMS sketch (Alon, Matias and Szegedy) of a stream's second moment: the sum of the squared count of each key."""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import mix
from neardup.kernels.jit import kernel

ROWS = 3
_COLUMN_BITS = 12
COLUMNS = 1 << _COLUMN_BITS


class AmsSketch:
    """In each row a key adds 1 or -1 to one counter. The squares of a row sum to the moment, within about 2%.

    >>> sketch = AmsSketch()
    >>> sketch.add(np.array([7, 7, 7, 8], np.uint64))
    >>> sketch.second_moment(), sketch.equal_pairs()
    (10.0, 3.0)
    """

    def __init__(self, counters: Ints | None = None, count: int = 0) -> None:
        self.counters = np.zeros(ROWS * COLUMNS, np.int64) if counters is None else counters
        self.count = count

    def add(self, keys: U64) -> None:
        _add(keys, self.counters)
        self.count += len(keys)

    def merge(self, other: "AmsSketch") -> None:
        """Become the sketch of both streams."""
        self.counters += other.counters
        self.count += other.count

    def second_moment(self) -> float:
        sums = np.square(self.counters.astype(np.float64)).reshape(ROWS, COLUMNS).sum(axis=1)
        return float(np.sort(sums)[ROWS // 2])

    def equal_pairs(self) -> float:
        """Estimate how many pairs of items have the same key."""
        return max(0.0, (self.second_moment() - self.count) / 2)


@kernel
def _add(keys: U64, counters: Ints) -> None:
    for key in keys:
        bits = mix(key)
        for row in range(ROWS):
            column = np.int64(bits & np.uint64(COLUMNS - 1))
            sign = np.int64(bits >> np.uint64(_COLUMN_BITS) & np.uint64(1))
            counters[row * COLUMNS + column] += 2 * sign - 1
            bits >>= np.uint64(_COLUMN_BITS + 1)
