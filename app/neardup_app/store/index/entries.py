"""Lay out an index entry: one 64-bit word that puts a document in a bucket.

    the index key's high 32 bits | the document number (32 bits)

An index key has 40 bits. Its low 8 are not stored: there are at least 256 pages, so the page's number ends in them.
A page's entries are sorted, which puts each bucket's entries side by side, oldest document first.
"""

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.jit import inline

ENTRY_BYTES = 8
MAX_IN_PAGE = 32
"""A bucket with more documents than this is crowded, and its members move to overflow."""
CROWDED = 0xFFFFFFFF
"""The document number of the one entry that a crowded bucket leaves in its page."""

_LOW_KEY_BITS = np.uint64(8)
_LOW_KEY_MASK = 0xFF
_NUMBER_BITS = np.uint64(32)
_NUMBER_MASK = np.uint64(0xFFFFFFFF)


@inline
def make_entry(key: np.uint64, number: int) -> np.uint64:
    return ((key >> _LOW_KEY_BITS) << _NUMBER_BITS) | np.uint64(number)


@inline
def key_of(entry: np.uint64, page_number: int) -> np.uint64:
    """Put an entry's index key together again from the entry and the number of its page."""
    return ((entry >> _NUMBER_BITS) << _LOW_KEY_BITS) | np.uint64(page_number & _LOW_KEY_MASK)


@inline
def number_of(entry: np.uint64) -> np.uint64:
    return entry & _NUMBER_MASK


@inline
def in_same_bucket(entry: np.uint64, other: np.uint64) -> bool:
    """Tell whether two entries of one page have the same index key."""
    return bool(entry >> _NUMBER_BITS == other >> _NUMBER_BITS)


@inline
def is_crowded_marker(entry: np.uint64) -> bool:
    return bool(number_of(entry) == CROWDED)


@inline
def crowded_marker(entry: np.uint64) -> np.uint64:
    """Return the entry that marks this entry's bucket as crowded. It sorts after every member of the bucket."""
    return entry | _NUMBER_MASK


def split_entries(entries: U64, page_numbers: Ints) -> tuple[U64, Ints]:
    """Apply `key_of` and `number_of` to whole arrays, outside a kernel. Every array has the shape (entries,)."""
    high_bits = (entries >> _NUMBER_BITS) << _LOW_KEY_BITS
    low_bits = (page_numbers & _LOW_KEY_MASK).astype(np.uint64)
    numbers = (entries & _NUMBER_MASK).astype(np.int64)
    return np.bitwise_or(high_bits, low_bits), numbers
