"""Find the page of an index key by linear hashing, which lets the index grow and shrink one page at a time.

A key's low bits are its page's number. If that page does not exist yet, one bit fewer is used. So adding a page
splits exactly one older page, and removing the last page merges it back.
"""

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel

_FREE_SLOT = -1


@inline
def address_mask(page_count: int) -> int:
    """Return the smallest mask of low bits that covers every page number."""
    mask = page_count - 1
    for shift in (1, 2, 4, 8, 16):
        mask |= mask >> shift
    return mask


@inline
def address(key: np.uint64, page_count: int, mask: int) -> int:
    """Return the number of one key's page. `mask` is `address_mask(page_count)`."""
    page_number = int(np.int64(key)) & mask
    return page_number if page_number < page_count else page_number & (mask >> 1)


@kernel
def addresses(keys: U64, page_count: int) -> Ints:
    """Return the number of each key's page. Both arrays have the shape (keys,)."""
    mask = address_mask(page_count)
    page_numbers = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        page_numbers[index] = address(keys[index], page_count, mask)
    return page_numbers


def distinct_pages(page_numbers: Ints) -> Ints:
    """Return page numbers in order and without repeats. They fit 32 bits, which sort faster than 64."""
    ordered = np.sort(page_numbers.astype(np.uint32))
    is_first = np.ones(len(ordered), np.bool_)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_first].astype(np.int64)


@kernel
def rows_of(page_numbers: Ints, wanted: Ints) -> Ints:
    """Return the position of each wanted page in `page_numbers`, by way of a hash table.

    page_numbers: (pages,), distinct. It must hold every wanted page.
    wanted and the result: (wanted,)
    """
    row_in_slot = np.full(hashset.table_size(len(page_numbers)), _FREE_SLOT, np.int32)
    slot_mask = len(row_in_slot) - 1
    for row in range(len(page_numbers)):
        slot = _first_slot(page_numbers[row], slot_mask)
        while row_in_slot[slot] != _FREE_SLOT:
            slot = (slot + 1) & slot_mask
        row_in_slot[slot] = row

    rows = np.empty(len(wanted), np.int64)
    for index in range(len(wanted)):
        slot = _first_slot(wanted[index], slot_mask)
        while page_numbers[row_in_slot[slot]] != wanted[index]:
            slot = (slot + 1) & slot_mask
        rows[index] = row_in_slot[slot]
    return rows


@inline
def _first_slot(page_number: int, slot_mask: int) -> np.int64:
    return np.int64(mix(np.uint64(page_number))) & slot_mask
