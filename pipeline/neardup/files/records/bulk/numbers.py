"""Look through the numbers of the lines or rows to leave out, of which there may be too many to hold."""

from collections.abc import Iterable

import numpy as np

from neardup.kernels.arrays import Ints


class NumbersInOrder:
    """Rising numbers, which come an array at a time.

    >>> numbers = NumbersInOrder([np.array([2, 5]), np.array([6, 9])])
    >>> numbers.between(1, 6).tolist(), numbers.between(5, 9).tolist()
    ([1, 4], [0, 1])
    """

    def __init__(self, arrays: Iterable[Ints]) -> None:
        self._arrays = iter(arrays)
        self._held = np.empty(0, np.int64)

    def between(self, start: int, stop: int) -> Ints:
        """Return those in a range, as distances from its start. No later range may start before this one."""
        self._held = self._held[np.searchsorted(self._held, start) :]
        while (len(self._held) == 0 or self._held[-1] < stop) and (more := next(self._arrays, None)) is not None:
            self._held = np.concatenate((self._held, more))
        return self._held[: np.searchsorted(self._held, stop)] - start
