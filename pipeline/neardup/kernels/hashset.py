"""A scratch set of well-mixed 64-bit hashes, by open addressing. Zero marks a free slot, so it is stored as one."""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.jit import inline


@inline
def table_size(count: int) -> int:
    """A power of two that `count` hashes fill thinly: an eighth while that fits the cache, else a half."""
    size = 16
    while size < 2 * count or (size < 8 * count and size < 4096):
        size *= 2
    return size


@inline
def cleared(scratch: U64, count: int) -> U64:
    """An empty table for `count` hashes at the front of `scratch`."""
    table = scratch[: table_size(count)]
    table[:] = 0
    return table


@inline
def _slot(table: U64, value: np.uint64) -> np.uint64:
    mask = np.uint64(len(table) - 1)
    slot = (value >> np.uint64(32)) & mask
    while (table[slot] != value) & (table[slot] != 0):
        slot = (slot + np.uint64(1)) & mask
    return slot


@inline
def add(table: U64, value: np.uint64) -> bool:
    """True if the value is new."""
    value = max(value, np.uint64(1))
    slot = _slot(table, value)
    new = table[slot] == 0
    table[slot] = value
    return bool(new)


@inline
def contains(table: U64, value: np.uint64) -> bool:
    return bool(table[_slot(table, max(value, np.uint64(1)))] != 0)


@inline
def keep_distinct(values: U64, scratch: U64) -> int:
    """Move the first of each value to the front of `values`, and return how many there are."""
    table = cleared(scratch, len(values))
    count = np.uint64(0)
    for value in values:
        values[count] = value
        count += np.uint64(add(table, value))
    return int(np.int64(count))


@inline
def longest_row(bounds: Ints) -> int:
    longest = 0
    for row in range(len(bounds) - 1):
        longest = max(longest, bounds[row + 1] - bounds[row])
    return longest
