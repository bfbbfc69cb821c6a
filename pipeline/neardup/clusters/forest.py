"""A union-find forest, kept as an array in which each row names its parent. A root is its own parent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import Flags
from neardup.kernels.jit import inline, kernel

Rows = NDArray[np.integer[Any]]


@inline
def root_of(row: int, parents: Rows) -> int:
    """Follow the parents to the root, halving the path on the way so that the next search is shorter."""
    while parents[row] != row:
        parents[row] = parents[parents[row]]
        row = int(np.int64(parents[row]))
    return row


@kernel
def unite(left: Rows, right: Rows, parents: Rows) -> Flags:
    """Merge the trees of each pair under the smaller root, in order. Return which pairs were in two trees."""
    joined = np.empty(len(left), np.bool_)
    for pair in range(len(left)):
        first, second = root_of(int(np.int64(left[pair])), parents), root_of(int(np.int64(right[pair])), parents)
        parents[max(first, second)] = min(first, second)
        joined[pair] = first != second
    return joined


@kernel
def flatten(parents: Rows) -> None:
    """Make each row's parent its root. No parent is a later row than its child, so one pass is enough."""
    for row in range(len(parents)):
        parents[row] = parents[parents[row]]
