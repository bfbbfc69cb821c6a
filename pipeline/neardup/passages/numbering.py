"""Replace hashes by small ids, so that counting and finding them needs only arrays."""

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Ints
from neardup.kernels.jit import kernel


@kernel
def assign_ids(hashes: U64) -> tuple[Ints, int]:
    """Give equal hashes equal ids, from 0 in order of first appearance. The hashes must be well mixed.

    Returns the ids in shape (hashes,), and how many are distinct.
    """
    ids = np.empty(len(hashes), np.int64)
    id_count = 0
    # A hash table of the index at which each hash first appears. It stores that plus one, so that 0 marks a free slot.
    table = np.zeros(hashset.table_size(len(hashes)), np.int32)
    mask = np.uint64(len(table) - 1)
    for index in range(len(hashes)):
        slot = hashes[index] & mask
        while table[slot] != 0 and hashes[table[slot] - 1] != hashes[index]:
            slot = (slot + np.uint64(1)) & mask
        if table[slot] != 0:
            ids[index] = ids[table[slot] - 1]
        else:
            table[slot] = index + 1
            ids[index] = id_count
            id_count += 1
    return ids, id_count


@kernel
def occurrences(ids: Ints, id_count: int) -> tuple[Ints, Ints]:
    """Return `places` and `bounds` such that id n occurs at `places[bounds[n]:bounds[n + 1]]`, in rising order.

    `places` has shape (ids,), and `bounds` (id_count + 1,). This is a counting sort.
    """
    # Counting id n at n + 2 makes the running sum leave its start at n + 1. That entry then serves as its cursor,
    # and comes to rest at its end, which is the start of id n + 1. So no second array is needed.
    bounds = np.zeros(id_count + 2, np.int64)
    for value in ids:
        bounds[value + 2] += 1
    for value in range(id_count):
        bounds[value + 2] += bounds[value + 1]

    places = np.empty(len(ids), np.int64)
    for index in range(len(ids)):
        cursor = ids[index] + 1
        places[bounds[cursor]] = index
        bounds[cursor] += 1
    return places, bounds[:-1]
