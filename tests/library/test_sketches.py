"""Each sketch keeps the error that it states."""

import math
import random
from collections import Counter

import numpy as np
import pytest

from neardup.kernels.hashing import hash_strings
from neardup.sketches.bloom import BloomFilter
from neardup.sketches.count_min import CountMin
from neardup.sketches.dgim import BUCKETS_PER_SIZE, SlidingCount
from neardup.sketches.reservoir import HALF_LIFE_SECONDS, SIZE, PairSample


@pytest.mark.parametrize("count", [1000, 200_000])
def test_a_bloom_filter_forgets_nothing_and_keeps_its_rate_as_it_grows(count):
    keys = np.random.default_rng(1).integers(0, 2**40, count + 200_000, np.uint64)
    bloom = BloomFilter(1000, 0.01)
    for part in np.array_split(keys[:count], 7):
        bloom.add(part)
    assert bloom.contains(keys[:count]).all()
    assert bloom.false_positive_rate <= 0.0101
    # The share of set bits in the small first stage varies, and with it the rate, by some 5%.
    assert bloom.contains(keys[count:]).mean() == pytest.approx(bloom.false_positive_rate, rel=0.2)


def test_a_bloom_filter_does_not_grow_on_repeats():
    bloom = BloomFilter(100, 0.01)
    size = bloom.nbytes
    bloom.add(np.full(10_000, 7, np.uint64))
    assert bloom.nbytes == size


def test_count_min_keeps_its_bounds_and_merges():
    items = np.random.default_rng(2).zipf(1.2, 200_000) % 50_000
    hashes = hash_strings([b"%d" % item for item in items])
    whole = CountMin(epsilon=0.001, delta=0.05)
    first = CountMin(epsilon=0.001, delta=0.05)
    second = CountMin(epsilon=0.001, delta=0.05)
    whole.add(hashes)
    first.add(hashes[:777])
    second.add(hashes[777:])
    first.merge(second.cells)
    distinct, exact = np.unique(hashes, return_counts=True)
    excess = whole.estimate(distinct) - exact
    assert whole.error == 200
    assert excess.min() >= 0
    assert 0 < excess.mean() < whole.error / math.e
    assert (excess > whole.error).mean() <= 0.05
    assert (first.cells == whole.cells).all()


def test_count_min_saturates_instead_of_wrapping():
    counts = CountMin(0.1, 0.1)
    key = np.array([1 << 50], np.uint64)
    counts.merge(np.full_like(counts.cells, 2**32 - 2))
    counts.add(np.repeat(key, 5))
    counts.merge(counts.cells.copy())
    assert counts.estimate(key).tolist() == [2**32 - 1]


@pytest.mark.parametrize("share", [0.01, 0.5, 1])
def test_dgim_stays_within_its_stated_error(share):
    rng = random.Random(3)
    recent = SlidingCount(window=1000)
    bits = []
    for step in range(200):
        is_lull = 80 < step < 120  # long enough to empty the window
        more = [rng.random() < share and not is_lull for _ in range(37)]
        bits += more
        recent.extend(more)
        count, error = recent.estimate()
        exact = sum(bits[-1000:])
        assert abs(count - exact) <= error <= exact / (2 * (BUCKETS_PER_SIZE - 1)) + 1
    assert sum(map(len, recent.levels)) <= BUCKETS_PER_SIZE * 7


def test_the_reservoir_is_uniform_across_merged_parts():
    rng = random.Random(4)
    trials = 1000
    offered = 40
    similarity = 0.72
    its_range = 14
    times_kept = Counter()
    for _ in range(trials):
        large = PairSample()
        small = PairSample()
        for pair in range(offered):
            part = small if pair < 10 else large
            part.offer(f"a{pair}", "b", similarity, 0, rng)
        large.merge(small)
        times_kept.update(a for _, a, _, _ in large.kept[its_range])
        assert large.seen[its_range] == offered
    chance = SIZE / offered
    tolerance = 4 * math.sqrt(chance / trials)
    for pair in range(offered):
        assert abs(times_kept[f"a{pair}"] / trials - chance) < tolerance


def test_the_reservoir_leans_to_recent_pairs_and_holds_each_once():
    rng = random.Random(5)
    sample = PairSample()
    for pair in range(100):
        sample.offer("old", str(pair), 1.0, 0, rng)
    for pair in [*range(SIZE), 0]:
        sample.offer("new", str(pair), 1.0, 30 * HALF_LIFE_SECONDS, rng)
    kept_ids = sorted((a, b) for _, a, b, _ in sample.kept[-1])
    assert kept_ids == [("new", str(pair)) for pair in range(SIZE)]
