"""Tell the members of a crowded bucket apart by their anchors: a few shingles that the other members lack.

Texts with a long footer agree in many bands because of that footer alone. If two of them are near duplicates, they
also share some of their own text, but perhaps no band of it. So a member of a crowded bucket is indexed under its
anchors too, and a query that meets such a bucket looks up its own shingles, its probes. Both take the shingles with the
smallest hashes, so that a long query need not look up all that it has.

Anchor keys are part of the stored format. Which shingles become anchors is not.
"""

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Ints, Ragged, Sets
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel
from neardup.lsh.banding import KEY_MASK
from neardup.measures.jaccard import ShingleMeasure
from neardup.measures.protocol import Measure
from neardup.rules.facts import Facts, scope_salts

ANCHORS_OF_A_KIND = 12
"""A near duplicate that keeps a third of a text's own shingles misses all twelve in under 1% of cases."""
MAX_PROBES = 512
"""The anchors of a longer text are among these, unless it has less than about 2% of its own."""

_RARE_SHARE = 1 / 32
_LEAST_RARE_LIMIT = 2
_TEMPLATE_SHARE = 3 / 4


def has_anchors(measure: Measure) -> bool:
    """Tell whether a measure's features are shingles, from which anchors can be chosen."""
    return isinstance(measure, ShingleMeasure)


def choose_anchors(members: Sets) -> Sets:
    """Return the anchors of some members of one bucket, in order of hash. The members show what is common.

    A member gets anchors of two kinds. Its rare shingles lead to it alone. But if it is one of many reprints, they
    are only its misprints, so it also gets the smallest of all its shingles that are not part of the template.
    """
    member_count = len(members.bounds) - 1
    rare_limit = max(_LEAST_RARE_LIMIT, int(_RARE_SHARE * member_count))
    template_limit = max(rare_limit, int(_TEMPLATE_SHARE * member_count))
    holders = _count_holders(members.values)
    return Ragged(*_choose(members.values, members.bounds, holders, rare_limit, template_limit))


def probes(queries: Sets) -> Sets:
    """Return the shingles under which each query looks for anchors."""
    if not len(queries.values) or queries.sizes().max() <= MAX_PROBES:
        return queries
    rows = [np.sort(queries.row(row))[:MAX_PROBES] for row in range(len(queries.bounds) - 1)]
    return Ragged(np.concatenate(rows), np.cumsum([0, *map(len, rows)]))


def anchor_keys(shingles: Sets, facts: Facts | None) -> Sets:
    """Turn anchors or probes into index keys. `facts` has a row for each document, so that scopes share no bucket."""
    keys = _scrambled(shingles.values)
    if facts is not None:
        keys ^= np.repeat(scope_salts(facts), shingles.sizes())
    return Ragged(keys & KEY_MASK, shingles.bounds)


@kernel
def _scrambled(shingles: U64) -> U64:
    """Hash shingles again, because a passage fingerprint may equal the shingle of the same words."""
    keys = np.empty(len(shingles), np.uint64)
    for index in range(len(shingles)):
        keys[index] = mix(~shingles[index])
    return keys


@kernel
def _count_holders(shingles: U64) -> Ints:
    """Return for each shingle how often it occurs among all. Both arrays have the shape (shingles,)."""
    table = np.zeros(hashset.table_size(len(shingles)), np.uint64)
    count_in_slot = np.zeros(len(table), np.int32)
    for shingle in shingles:
        hashset.add(table, shingle)
        count_in_slot[hashset.slot_of(table, shingle)] += 1
    holders = np.empty(len(shingles), np.int64)
    for index in range(len(shingles)):
        holders[index] = count_in_slot[hashset.slot_of(table, shingles[index])]
    return holders


@kernel
def _choose(shingles: U64, bounds: Ints, holders: Ints, rare_limit: int, template_limit: int) -> tuple[U64, Ints]:
    """Return the fields of `Sets`. A shingle is of a kind if it has no more `holders` than that kind's limit."""
    member_count = len(bounds) - 1
    anchors = np.empty(2 * ANCHORS_OF_A_KIND * member_count, np.uint64)
    anchor_bounds = np.zeros(member_count + 1, np.int64)
    rare = np.empty(ANCHORS_OF_A_KIND, np.uint64)
    for member in range(member_count):
        chosen = anchors[anchor_bounds[member] :]
        chosen_count = rare_count = 0
        for index in range(bounds[member], bounds[member + 1]):
            if holders[index] <= template_limit:
                chosen_count = _keep_smallest(chosen, chosen_count, shingles[index])
            if holders[index] <= rare_limit:
                rare_count = _keep_smallest(rare, rare_count, shingles[index])
        # A rare shingle that is not above the last chosen one is among the chosen already.
        for shingle in rare[:rare_count]:
            if shingle > chosen[chosen_count - 1]:
                chosen[chosen_count] = shingle
                chosen_count += 1
        anchor_bounds[member + 1] = anchor_bounds[member] + chosen_count
    return anchors[: anchor_bounds[-1]], anchor_bounds


@inline
def _keep_smallest(smallest: U64, count: int, shingle: np.uint64) -> int:
    """Offer a shingle to the sorted `smallest[:count]`, which holds at most `ANCHORS_OF_A_KIND`. Return its length."""
    if count == ANCHORS_OF_A_KIND and shingle >= smallest[count - 1]:
        return count
    position = min(count, ANCHORS_OF_A_KIND - 1)
    while position > 0 and smallest[position - 1] > shingle:
        smallest[position] = smallest[position - 1]
        position -= 1
    smallest[position] = shingle
    return min(count + 1, ANCHORS_OF_A_KIND)
