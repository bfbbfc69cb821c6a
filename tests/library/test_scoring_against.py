"""Scoring that stops early gives every match the score that it would have had."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from neardup.kernels.arrays import Ragged, bounds_of
from neardup.measures.protocol import Pairs
from neardup.measures.text import TextMeasure

HASHES = np.random.default_rng(0).integers(2, 1 << 63, 16, np.uint64)
SETS = st.lists(st.lists(st.integers(0, 15), min_size=1, unique=True), min_size=1, max_size=6)


@given(SETS, st.floats(0.01, 1))
def test_only_pairs_below_the_threshold_lose_their_score(rows, any_threshold):
    measure = TextMeasure(unit="word", size=3, hashes=16)
    sets = Ragged(HASHES[np.concatenate(rows)], bounds_of(rows))
    pairs = Pairs(*np.divmod(np.arange(len(rows) ** 2), len(rows)))
    exact = np.array([len({*a} & {*b}) / len({*a, *b}) for a in rows for b in rows])
    for threshold in {any_threshold, *exact[exact > 0].tolist()}:
        scores = measure.score_against(sets, sets, pairs, np.full(len(rows), threshold))
        assert np.where(exact >= threshold, scores == exact, scores < threshold).all()
