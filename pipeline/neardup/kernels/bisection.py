"""Binary search for kernels."""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.jit import inline


@inline
def first_at_least(values: U64 | Ints, low: int, high: int, wanted: np.uint64 | int) -> int:
    """Return the first index in the sorted `values[low:high]` that holds `wanted` or more, or `high` if none does."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low
