"""Spread index keys over partitions, and find the documents that share a key within a partition.

The top 12 bits of a key's hash choose its partition. An entry holds the next 32 bits above the document's position.
Two keys may collide in those 44 bits. That only puts documents in one batch that need not be, and changes no result.
"""

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U32, U64, Ints, Ragged
from neardup.kernels.hashing import mix
from neardup.kernels.jit import kernel
from neardup.lsh.banding import KEY_BITS

_PARTITION_BITS = 12
PARTITIONS = 1 << _PARTITION_BITS
MAX_DOCUMENTS = 2**32 - 2

_PARTITION_SHIFT = np.uint64(64 - _PARTITION_BITS)
_POSITION_BITS = np.uint64(32)
_POSITION_MASK = np.uint64(2**32 - 1)
_FREE = np.uint64(2**64 - 1)


@kernel
def hash_keys(keys: U64, rows: Ints) -> U64:
    """Hash each key of the given rows together with its column, since only keys of one column are compared."""
    hashes = np.empty((len(rows), keys.shape[1]), np.uint64)
    for index in range(len(rows)):
        for column in range(keys.shape[1]):
            hashes[index, column] = mix(keys[rows[index], column] | np.uint64(column) << np.uint64(KEY_BITS))
    return hashes


def into_partitions(hashes: U64, positions: U32) -> Ragged[np.uint64]:
    """Return a row of entries for each partition. `hashes` has a row for each document."""
    return Ragged(*_scatter(hashes, positions))


@kernel
def _scatter(hashes: U64, positions: U32) -> tuple[U64, Ints]:
    bounds = np.zeros(PARTITIONS + 1, np.int64)
    for row in range(len(hashes)):
        for value in hashes[row]:
            bounds[np.int64(value >> _PARTITION_SHIFT) + 1] += 1
    for partition in range(PARTITIONS):
        bounds[partition + 1] += bounds[partition]

    entries = np.empty(bounds[-1], np.uint64)
    ends = bounds.copy()
    for row in range(len(hashes)):
        for value in hashes[row]:
            partition = value >> _PARTITION_SHIFT
            entries[ends[partition]] = (value << np.uint64(_PARTITION_BITS)) & ~_POSITION_MASK | positions[row]
            ends[partition] += 1
    return entries, bounds


@kernel
def link_equal_keys(entries: U64, bounds: Ints) -> U32:
    """Link each document to the first that has its key, and return the pairs of positions in shape (links, 2).

    `bounds` has the shape (files, partitions + 1), and says where each file's share of each partition lies.
    """
    sizes = np.zeros(bounds.shape[1] - 1, np.int64)
    largest = 0
    for partition in range(len(sizes)):
        for file in range(len(bounds)):
            sizes[partition] += bounds[file, partition + 1] - bounds[file, partition]
        largest = max(largest, sizes[partition])

    links = np.empty((len(entries), 2), np.uint32)  # the pages that are never written cost nothing
    count = 0
    scratch = np.empty(hashset.table_size(2 * largest), np.uint64)
    for partition in range(len(sizes)):
        table = scratch[: hashset.table_size(2 * sizes[partition])]
        table[:] = _FREE
        mask = np.uint64(len(table) - 1)
        for file in range(len(bounds)):
            for entry in entries[bounds[file, partition] : bounds[file, partition + 1]]:
                key = entry >> _POSITION_BITS
                slot = key & mask
                while table[slot] != _FREE and table[slot] >> _POSITION_BITS != key:
                    slot = (slot + np.uint64(1)) & mask
                if table[slot] == _FREE:
                    table[slot] = entry
                else:
                    links[count, 0], links[count, 1] = table[slot] & _POSITION_MASK, entry & _POSITION_MASK
                    count += 1
    return links[:count]
