"""A scratch set of well-mixed 64-bit hashes for kernels, by open addressing with linear probing.

A table is a zeroed uint64 array of `table_size(count)` slots. It never grows. Zero marks a free slot, so the hash 0
is stored as 1.
"""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.jit import inline

_FREE = 0
_MIN_SLOTS = 16
_SLOTS_THAT_FIT_THE_CACHE = 4096


@inline
def table_size(count: int) -> int:
    """Return the number of slots for `count` hashes, a power of two.

    A thinly filled table has few collisions. It is at most an eighth full while that fits the processor's cache, and
    at most half full beyond.
    """
    needed = max(2 * count, min(8 * count, _SLOTS_THAT_FIT_THE_CACHE))
    size = _MIN_SLOTS
    while size < needed:
        size *= 2
    return size


@inline
def cleared(scratch: U64, count: int) -> U64:
    """Return an empty table for `count` hashes, as a view of the front of `scratch`."""
    table = scratch[: table_size(count)]
    table[:] = _FREE
    return table


@inline
def add(table: U64, value: np.uint64) -> bool:
    """Put a value in the table, and return whether it is new."""
    stored = _as_stored(value)
    slot = _find_slot(table, stored)
    is_new = table[slot] == _FREE
    table[slot] = stored  # writing an old value again is harmless, and saves a branch
    return bool(is_new)


@inline
def contains(table: U64, value: np.uint64) -> bool:
    slot = _find_slot(table, _as_stored(value))
    return bool(table[slot] != _FREE)


@inline
def slot_of(table: U64, value: np.uint64) -> np.uint64:
    """Return the slot that holds a value, or else a free one, by which an array beside the table can be indexed."""
    return _find_slot(table, _as_stored(value))


@inline
def keep_distinct(values: U64, scratch: U64) -> int:
    """Move the first occurrence of each value to the front of `values`, and return how many there are.

    `scratch` needs `table_size(len(values))` slots, and may hold anything.
    """
    table = cleared(scratch, len(values))
    count = np.uint64(0)  # an unsigned index spares numba's check for negative ones
    for value in values:
        # Branch-free: every value is written, but only a new one moves `count` on. A repeat is overwritten.
        values[count] = value
        count += np.uint64(add(table, value))
    return int(np.int64(count))


@inline
def longest_row(bounds: Ints) -> int:
    """Return the length of a ragged array's longest row, by which to size scratch space that all rows share."""
    longest = 0
    for row in range(len(bounds) - 1):
        longest = max(longest, bounds[row + 1] - bounds[row])
    return longest


@inline
def _as_stored(value: np.uint64) -> np.uint64:
    return max(value, np.uint64(1))


@inline
def _find_slot(table: U64, stored: np.uint64) -> np.uint64:
    """Return the slot that holds a value, or else the free slot where it belongs."""
    mask = np.uint64(len(table) - 1)
    slot = (stored >> np.uint64(32)) & mask
    # `&` in place of `and` makes the two tests one branch, which in a thin table is nearly never taken.
    while (table[slot] != stored) & (table[slot] != _FREE):
        slot = (slot + np.uint64(1)) & mask
    return slot
