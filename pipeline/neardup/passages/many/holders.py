"""An index in memory from a hash to the texts that hold it."""

from array import array
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import roll

Number = TypeVar("Number", np.uint64, np.int64)


def window_hashes(word_hashes: U64, size: int) -> U64:
    """Return the hash of the `size` words that start at each word. A shorter text has none."""
    hashes = np.empty(len(word_hashes), np.uint64)
    return hashes[: roll(word_hashes, size, hashes)]


def distinct(values: NDArray[Number]) -> NDArray[Number]:
    """Return the values sorted, each once. `np.unique` goes through a hash table, which takes many times as long."""
    in_order = np.sort(values)
    is_first = np.ones(len(values), np.bool_)
    is_first[1:] = in_order[1:] != in_order[:-1]
    return in_order[is_first]


class Holders:
    """Knows the holders of each hash that at least two texts hold. Texts are numbered from 0.

    An entry is a hash whose lowest bits have given way to a text's number, so one sort in place builds the index.
    """

    def __init__(self, hashes_of_each_text: Iterable[U64], text_count: int) -> None:
        self._number_mask = np.uint64((1 << text_count.bit_length()) - 1)
        collected = array("Q")  # grows in place, where joining arrays would take twice the memory
        for number, hashes in enumerate(hashes_of_each_text):
            collected.frombytes((distinct(hashes & ~self._number_mask) | np.uint64(number)).tobytes())
        entries = np.frombuffer(collected, np.uint64)
        entries.sort()
        has_hash_of_next = (entries[1:] ^ entries[:-1]) <= self._number_mask
        is_shared = np.zeros(len(entries), np.bool_)
        is_shared[:-1] = has_hash_of_next
        is_shared[1:] |= has_hash_of_next
        self._entries = entries[is_shared]

    def buckets(self, hashes: U64) -> tuple[Ints, Ints]:
        """Return where the holders of each hash start, and how many they are: 0 if fewer than two."""
        order = np.argsort(hashes)  # searches in rising order mostly stay in the processor's cache
        starts, ends = np.empty_like(order), np.empty_like(order)
        starts[order] = np.searchsorted(self._entries, hashes[order] & ~self._number_mask)
        ends[order] = np.searchsorted(self._entries, hashes[order] | self._number_mask, "right")
        return starts, ends - starts

    def members(self, starts: Ints, sizes: Ints) -> Ints:
        """Return the first `sizes` holders of some buckets, one bucket after another and each in rising order."""
        first_of_bucket = np.cumsum(sizes) - sizes
        places = np.arange(sizes.sum()) + np.repeat(starts - first_of_bucket, sizes)
        members: Ints = (self._entries[places] & self._number_mask).astype(np.int64)
        return members

    def has_bucket_of(self, size: int) -> bool:
        """Tell whether at least `size` texts, which is two or more, hold one hash."""
        return bool(((self._entries[size - 1 :] ^ self._entries[: 1 - size]) <= self._number_mask).any())
