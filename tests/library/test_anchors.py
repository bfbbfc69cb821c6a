from collections import Counter

import numpy as np

from neardup.kernels.arrays import Ragged
from neardup.lsh.anchors import ANCHORS_OF_A_KIND, MAX_PROBES, anchor_keys, choose_anchors, probes


def as_sets(rows):
    values = np.array([shingle for row in rows for shingle in row], np.uint64)
    return Ragged(values, np.cumsum([0, *map(len, rows)]))


def as_rows(sets):
    return [sets.row(row).tolist() for row in range(len(sets.bounds) - 1)]


def test_anchors_are_the_smallest_rare_shingles_and_the_smallest_outside_the_template():
    rng = np.random.default_rng(1)

    def shingles(count):
        return rng.integers(1, 2**64, count, np.uint64).tolist()

    footer, story = shingles(100), shingles(30)
    rows = [footer + shingles(size) for size in rng.integers(0, 40, 108)]
    rows += [shingles(20) + story + footer for _ in range(20)]
    holders = Counter(shingle for row in rows for shingle in row)

    def smallest(row, most_holders):
        return sorted(shingle for shingle in row if holders[shingle] <= most_holders)[:ANCHORS_OF_A_KIND]

    anchors = as_rows(choose_anchors(as_sets(rows)))
    assert anchors == [sorted({*smallest(row, 4), *smallest(row, 96)}) for row in rows]
    assert all(set(row) & set(story) for row in anchors[108:]), "reprints are found by their story"
    assert not {shingle for row in anchors for shingle in row} & set(footer)


def test_a_long_query_probes_its_smallest_shingles():
    assert as_rows(probes(as_sets([[3, 1], range(2000, 0, -1)]))) == [[1, 3], list(range(1, MAX_PROBES + 1))]


def test_anchor_keys_never_change():
    assert anchor_keys(as_sets([[1, 2**63]]), None).values.tolist() == [204605688066, 1092958412477]
