"""Compare what the rules know of documents. All three rules come to one test on lists of hashes.

A document has a list for each rule: its scope, the words of a field with the order of its digits, or the numbers of
its text. Two documents conflict if, under some rule, each has a hash that the other lacks. A hash that occurs twice has
to be there twice. An empty list conflicts with none.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints, Ragged
from neardup.kernels.hashing import absorb, mix
from neardup.kernels.jit import inline, kernel

Facts = Ragged[np.uint64]
"""One sorted row for each document. A fact is a hash whose top byte is replaced by the number of its rule."""

_RULE_SHIFT = np.uint64(56)
_HASH_MASK = np.uint64((1 << 56) - 1)
SCOPE_RULE = 0
NUMBERS_RULE = 1
FIRST_FIELD_RULE = 2
FIRST_FIELD_NUMBERS_RULE = 128


def gather_facts(count: int, hashes_by_rule: Sequence[tuple[int, Ragged[np.uint64]]]) -> Facts:
    """Merge the lists that each rule has for `count` documents."""
    rows, facts = [np.empty(0, np.int64)], [np.empty(0, np.uint64)]
    for rule, hashes in hashes_by_rule:
        rows.append(np.repeat(np.arange(count), hashes.sizes()))
        facts.append((hashes.values & _HASH_MASK) | (np.uint64(rule) << _RULE_SHIFT))
    all_rows, all_facts = np.concatenate(rows), np.concatenate(facts)
    order = np.lexsort((all_facts, all_rows))
    return Ragged(all_facts[order], np.searchsorted(all_rows[order], np.arange(count + 1)))


def agreeing(left: Facts, right: Facts, left_rows: Ints, right_rows: Ints) -> Flags:
    """Return for each pair of rows whether no rule keeps them apart."""
    return _agreeing(*left, *right, left_rows, right_rows)


def rows_conflict(left: bytes, right: bytes) -> bool:
    """Return whether a rule keeps two documents apart, given the bytes of their rows."""
    return _rows_conflict(np.frombuffer(left, np.uint64), np.frombuffer(right, np.uint64))


def has_more_than_scope(facts: Facts) -> bool:
    """Return whether two documents that both match a third may conflict with each other."""
    return bool((facts.values >> _RULE_SHIFT != SCOPE_RULE).any())


def fact_digests(facts: Facts) -> U64:
    """Return one hash of all the facts of each document."""
    return _digests(*facts)


def scope_salts(facts: Facts) -> U64:
    """Return what each document's index keys are XORed with, so that scopes share no bucket. It is 0 without scope."""
    return _salts(*facts)


@inline
def _conflict(left: U64, right: U64) -> bool:
    """Walk through two sorted rows of facts, and return whether some rule has a fact on each side alone."""
    no_rule = np.uint64(256)
    left_alone = right_alone = no_rule  # the latest rule under which that side had a fact of its own
    left_at = right_at = 0
    while left_at < len(left) or right_at < len(right):
        if right_at == len(right) or (left_at < len(left) and left[left_at] < right[right_at]):
            left_alone = left[left_at] >> _RULE_SHIFT
            left_at += 1
        elif left_at == len(left) or right[right_at] < left[left_at]:
            right_alone = right[right_at] >> _RULE_SHIFT
            right_at += 1
        else:
            left_at += 1
            right_at += 1
        if left_alone == right_alone and left_alone != no_rule:
            return True
    return False


@kernel
def _rows_conflict(left: U64, right: U64) -> bool:
    return _conflict(left, right)


@kernel
def _agreeing(left: U64, left_bounds: Ints, right: U64, right_bounds: Ints, left_rows: Ints, right_rows: Ints) -> Flags:
    agree = np.empty(len(left_rows), np.bool_)
    for pair in range(len(agree)):
        left_row, right_row = left_rows[pair], right_rows[pair]
        left_facts = left[left_bounds[left_row] : left_bounds[left_row + 1]]
        agree[pair] = not _conflict(left_facts, right[right_bounds[right_row] : right_bounds[right_row + 1]])
    return agree


@kernel
def _digests(facts: U64, bounds: Ints) -> U64:
    digests = np.empty(len(bounds) - 1, np.uint64)
    for row in range(len(digests)):
        state = np.uint64(0)
        for fact in facts[bounds[row] : bounds[row + 1]]:
            state = absorb(state, fact)
        digests[row] = mix(state)
    return digests


@kernel
def _salts(facts: U64, bounds: Ints) -> U64:
    salts = np.zeros(len(bounds) - 1, np.uint64)
    for row in range(len(salts)):
        if bounds[row] < bounds[row + 1] and facts[bounds[row]] >> _RULE_SHIFT == SCOPE_RULE:
            salts[row] = facts[bounds[row]]
    return salts
