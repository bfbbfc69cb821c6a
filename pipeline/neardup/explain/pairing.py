"""Pair the equal terms of two texts, and find those that are left alone.

Order does not count, and repeats do. Of three "not" against two, one is left. Terms with equal neighbours are paired
first, so that it is the one in the place where the texts differ.
"""

import numpy as np
from numpy.typing import NDArray

from neardup.explain.terms import CHARACTER, HASH, IGNORED, KIND, WORD, Terms
from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Flags, Ints
from neardup.kernels.hashing import absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.normalise import END, START

LISTS_PER_SIDE = 3
_NONE = -1

# How many neighbours, before and after a term, must be equal too in each round.
CONTEXTS = ((2, 2), (0, 2), (2, 0), (0, 1), (1, 0), (0, 0))


@kernel
def terms_left_alone(a: Terms, b: Terms, limit: int) -> Ints:
    """Return the start, the end and the list of each term without a partner, up to `limit` in each list.

    Lists 0 to 2 hold the words, numbers and symbols of `a`, and lists 3 to 5 those of `b`.
    """
    a_alone, b_alone = unpaired_rows(a, b, int(np.int64(len(CONTEXTS))))
    found = np.empty((min(len(a_alone) + len(b_alone), 2 * LISTS_PER_SIDE * limit), 3), np.int64)
    count = _report(a, a_alone, 0, limit, found)
    count += _report(b, b_alone, LISTS_PER_SIDE, limit, found[count:])
    return found[:count]


@kernel
def unpaired_rows(a: Terms, b: Terms, rounds: int) -> tuple[Ints, Ints]:
    """Return the rows of `a` and of `b` that have no partner after the first `rounds` of `CONTEXTS`."""
    # What both texts begin and end with is paired as it stands.
    shorter = min(len(a), len(b))
    head = tail = 0
    while head < shorter and a[head, HASH] == b[head, HASH]:
        head += 1
    while head + tail < shorter and a[len(a) - 1 - tail, HASH] == b[len(b) - 1 - tail, HASH]:
        tail += 1
    a_alone = np.arange(head, len(a) - tail)
    b_alone = np.arange(head, len(b) - tail)

    for round_number in range(rounds):
        if len(a_alone) == 0 or len(b_alone) == 0:
            break
        before, after = CONTEXTS[round_number]
        a_keys, b_keys = _keys(a, a_alone, before, after), _keys(b, b_alone, before, after)
        a_is_paired, b_is_paired = _pair_equal_keys(a_keys, b_keys)
        a_alone, b_alone = _unpaired(a_alone, a_is_paired), _unpaired(b_alone, b_is_paired)
    return a_alone, b_alone


@kernel
def _pair_equal_keys(a: U64, b: U64) -> tuple[Flags, Flags]:
    """Pair each key of `a` with the first equal one of `b` that is still free. Returns which of each are paired."""
    mask = hashset.table_size(len(b)) - 1
    # For each slot, one more than the position in `b` of some key that owns it, and of the first free such key.
    owners = np.zeros(mask + 1, np.int32)
    first_free = np.zeros(mask + 1, np.int32)
    next_equal = np.empty(len(b), np.int32)
    for position in range(len(b) - 1, -1, -1):
        slot = _slot_of(b[position], b, owners)
        next_equal[position] = first_free[slot]
        owners[slot] = first_free[slot] = position + 1

    a_is_paired, b_is_paired = np.zeros(len(a), np.bool_), np.zeros(len(b), np.bool_)
    for position in range(len(a)):
        slot = _slot_of(a[position], b, owners)
        partner = first_free[slot] - 1
        if partner != _NONE:
            a_is_paired[position] = b_is_paired[partner] = True
            first_free[slot] = next_equal[partner]
    return a_is_paired, b_is_paired


@inline
def _slot_of(key: np.uint64, keys: U64, owners: NDArray[np.int32]) -> int:
    mask = len(owners) - 1
    slot = int(np.int64(key >> np.uint64(32))) & mask
    while owners[slot] != 0 and keys[owners[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@inline
def _keys(terms: Terms, rows: Ints, before: int, after: int) -> U64:
    """Hash some terms, each with its neighbours."""
    keys = np.empty(len(rows), np.uint64)
    for index in range(len(rows)):
        state = np.uint64(0)
        for row in range(rows[index] - before, rows[index] + after + 1):
            state = absorb(state, np.uint64(terms[row, HASH] if 0 <= row < len(terms) else 1))
        keys[index] = mix(state)
    return keys


@inline
def _unpaired(rows: Ints, is_paired: Flags) -> Ints:
    """Move the rows that are not paired to the front, and return them."""
    count = 0
    for index in range(len(rows)):
        rows[count] = rows[index]
        count += not is_paired[index]
    return rows[:count]


@inline
def _report(terms: Terms, rows: Ints, first_list: int, limit: int, out: Ints) -> int:
    """Write some terms of one side as `terms_left_alone` returns them, and return how many were written."""
    sizes = np.zeros(LISTS_PER_SIDE, np.int64)
    count = 0
    run_end = _NONE  # where the latest entry ends, if it is a run of characters
    for row in rows:
        kind = terms[row, KIND]
        if kind == CHARACTER and terms[row, START] <= run_end:
            run_end = out[count - 1, END] = terms[row, END]
            continue
        run_end = _NONE
        list_number = WORD if kind == CHARACTER else kind
        if kind == IGNORED or sizes[list_number] == limit:
            continue
        sizes[list_number] += 1
        out[count, START] = terms[row, START]
        out[count, END] = terms[row, END]
        out[count, 2] = first_list + list_number
        count += 1
        if kind == CHARACTER:
            run_end = terms[row, END]
    return count
