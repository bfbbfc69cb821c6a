"""The choice of candidates from buckets, under a cap."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from neardup.lsh.candidates import Buckets, choose_candidates, pairs_among


def choose(buckets, cap):
    """Return one query's sorted candidates, and whether they were truncated. The first bucket is its digest's."""
    numbers = []
    spans = []
    for bucket in buckets:
        start = len(numbers)
        numbers.extend(bucket)
        spans.append((start, len(numbers), len(bucket)))
    chosen = choose_candidates(Buckets(np.array(numbers, np.int64), np.array(spans)), np.array([cap]))
    return sorted(chosen.numbers.tolist()), bool(chosen.truncated[0])


@given(st.lists(st.sets(st.integers(0, 30), max_size=12).map(sorted), min_size=2, max_size=5), st.integers(1, 35))
def test_all_are_chosen_unless_truncation_is_reported(buckets, cap):
    chosen, truncated = choose(buckets, cap)
    everything = sorted({number for bucket in buckets for number in bucket})
    assert set(chosen) <= set(everything)
    assert len(chosen) == len(set(chosen)) <= 2 * cap
    if truncated:
        assert len(everything) > cap
    else:
        assert chosen == everything
    assert set(buckets[0][-cap:]) <= set(chosen), "documents with the query's digest come first"


def test_a_flood_does_not_push_out_a_document_with_one_rare_band():
    crowd = list(range(1000))
    chosen, truncated = choose([[], crowd, crowd, crowd, [3]], 10)
    assert chosen == [3, *crowd[-10:]]
    assert truncated


@given(st.lists(st.integers(0, 9)), st.sets(st.integers(0, 9)).map(sorted))
def test_only_pairs_with_a_held_document_are_kept(numbers, held):
    queries, places = pairs_among(np.arange(len(numbers)), np.array(numbers, np.int64), np.array(held, np.int64))
    expected = [(query, held.index(number)) for query, number in enumerate(numbers) if number in held]
    assert list(zip(queries.tolist(), places.tolist(), strict=True)) == expected
