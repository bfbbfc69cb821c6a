"""Replace hashes by small numbers, so that counting and finding them needs only arrays."""

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Ints
from neardup.kernels.jit import kernel


@kernel
def number(keys: U64) -> tuple[Ints, int]:
    """Number well-mixed hashes from 0 in order of first appearance. Also returns how many are distinct."""
    firsts = np.zeros(hashset.table_size(len(keys)), np.int32)
    ids, mask, count = np.empty(len(keys), np.int64), np.uint64(len(firsts) - 1), 0
    for index in range(len(keys)):
        slot = keys[index] & mask
        while firsts[slot] and keys[firsts[slot] - 1] != keys[index]:
            slot = (slot + np.uint64(1)) & mask
        if firsts[slot]:
            ids[index] = ids[firsts[slot] - 1]
        else:
            firsts[slot], ids[index] = index + 1, count
            count += 1
    return ids, count


@kernel
def occurrences(ids: Ints, id_count: int) -> tuple[Ints, Ints]:
    """Number `n` occurs at `places[bounds[n]:bounds[n + 1]]`, in rising order."""
    places, bounds = np.empty(len(ids), np.int64), np.zeros(id_count + 2, np.int64)
    for value in ids:
        bounds[value + 2] += 1
    for value in range(id_count):
        bounds[value + 2] += bounds[value + 1]
    for index in range(len(ids)):
        places[bounds[ids[index] + 1]] = index
        bounds[ids[index] + 1] += 1
    return places, bounds[:-1]
