"""Copy spans of an array into a ragged array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import U8, Ints, Item, Ragged
from neardup.kernels.jit import kernel


def gather_spans(values: NDArray[Item], starts: Ints, ends: Ints) -> Ragged[Item]:
    """Return `values[starts[i]:ends[i]]` as row i. Unlike `Ragged.take`, it needs no memory beyond the result.

    >>> gather_spans(np.arange(9), np.array([6, 1]), np.array([8, 2])).values.tolist()
    [6, 7, 1]
    """
    bounds = np.zeros(len(starts) + 1, np.int64)
    np.cumsum(ends - starts, out=bounds[1:])
    gathered: NDArray[Any] = np.empty(bounds[-1], values.dtype)
    # As read-only bytes, all arrays are one type to numba, and the kernel is compiled once.
    source = values.view(np.uint8)
    source.flags.writeable = False
    _copy_spans(source, starts * values.itemsize, bounds * values.itemsize, gathered.view(np.uint8))
    return Ragged(gathered, bounds)


@kernel
def _copy_spans(source: U8, starts: Ints, bounds: Ints, out: U8) -> None:
    for row in range(len(starts)):
        target = out[bounds[row] : bounds[row + 1]]
        span = source[starts[row] :]
        for index in range(len(target)):
            target[index] = span[index]
