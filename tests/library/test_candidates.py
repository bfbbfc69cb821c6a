import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from neardup.lsh.candidates import Buckets, choose_candidates, pairs_among


def choose(buckets, cap):
    ends = np.cumsum([len(bucket) for bucket in buckets])
    spans = np.array([(end - len(bucket), end, len(bucket)) for bucket, end in zip(buckets, ends, strict=True)])
    numbers = np.array([number for bucket in buckets for number in bucket], np.int64)
    chosen = choose_candidates(Buckets(numbers, spans), np.array([cap]))
    return sorted(chosen.numbers.tolist()), bool(chosen.truncated[0])


@given(st.lists(st.sets(st.integers(0, 30), max_size=12).map(sorted), min_size=2, max_size=5), st.integers(1, 35))
def test_all_are_chosen_unless_truncation_is_reported(buckets, cap):
    chosen, truncated = choose(buckets, cap)
    everything = sorted({number for bucket in buckets for number in bucket})
    assert set(chosen) <= set(everything)
    assert len(chosen) == len(set(chosen)) <= 2 * cap
    assert chosen == everything or truncated
    assert not truncated or len(everything) > cap
    assert set(buckets[0][-cap:]) <= set(chosen), "documents with the query's digest come first"


def test_a_flood_does_not_push_out_a_document_with_one_rare_band():
    crowd = list(range(1000))
    chosen, truncated = choose([[], crowd, crowd, crowd, [3]], 10)
    assert (chosen, truncated) == ([3, *crowd[-10:]], True)


@given(st.lists(st.integers(0, 9)), st.sets(st.integers(0, 9)).map(sorted))
def test_pairs_among(numbers, held):
    queries, places = pairs_among(np.arange(len(numbers)), np.array(numbers, np.int64), np.array(held, np.int64))
    expected = [(query, held.index(number)) for query, number in enumerate(numbers) if number in held]
    assert list(zip(queries.tolist(), places.tolist(), strict=True)) == expected
