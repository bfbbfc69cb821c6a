"""The choice of candidates from buckets, under a cap."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from neardup.kernels.arrays import Ragged, bounds_of
from neardup.lsh.candidates import Buckets, choose_anchor_hits, choose_candidates, distinct_numbers, pairs_among


def as_buckets(buckets):
    parts = [Buckets(np.array(each, np.int64), np.array([[0, len(each), len(each)]])) for each in buckets]
    return Buckets.concatenate(parts)


def choose(buckets, cap):
    """Return one query's sorted candidates, and whether they were truncated. The first bucket is its digest's."""
    chosen = choose_candidates(as_buckets(buckets), np.array([cap]))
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


def test_the_kept_share_counts_only_buckets_that_were_read_whole():
    buckets = as_buckets([[], range(8), range(8, 16), range(100, 200)])
    assert choose_candidates(buckets, np.array([8])).kept_shares.tolist() == [0.5]
    assert choose_candidates(buckets, np.array([16])).kept_shares.tolist() == [1]


def test_the_hits_with_most_anchors_are_added_once():
    crowd = range(100, 200)
    buckets = as_buckets([[1, 2, 3, 4], [2, 3, 4], [3, 4], crowd, [9]])
    probes = [[0, 1, 2, 3], [], [4, 2]]
    places = Ragged(np.array([place for each in probes for place in each]), bounds_of(probes))
    already = np.array([0, 1, 3]), np.array([3, 4, 9])
    queries, numbers = choose_anchor_hits(buckets, places, np.array([1, 2, 3]), np.array([8, 8, 8, 12]), *already)
    assert list(zip(queries.tolist(), numbers.tolist(), strict=True)) == [(1, 3), (1, 192), (1, 193), (3, 3), (3, 4)]


@given(st.lists(st.integers(0, 20)))
def test_distinct_numbers_keep_their_order(numbers):
    distinct, places = distinct_numbers(np.array(numbers, np.int64))
    assert distinct.tolist() == list(dict.fromkeys(numbers))
    assert distinct[places].tolist() == numbers
