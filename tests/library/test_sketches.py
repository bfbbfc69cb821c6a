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
    whole, first, second = (CountMin(epsilon=0.001, delta=0.05) for _ in range(3))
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
    counts, key = CountMin(0.1, 0.1), np.array([1 << 50], np.uint64)
    counts.merge(np.full_like(counts.cells, 2**32 - 2))
    counts.add(np.repeat(key, 5))
    counts.merge(counts.cells.copy())
    assert counts.estimate(key).tolist() == [2**32 - 1]


@pytest.mark.parametrize("share", [0.01, 0.5, 1])
def test_dgim_stays_within_its_stated_error(share):
    rng, recent, bits = random.Random(3), SlidingCount(window=1000), []
    for step in range(200):
        more = [rng.random() < share and not 80 < step < 120 for _ in range(37)]
        bits += more
        recent.extend(more)
        (count, error), exact = recent.estimate(), sum(bits[-1000:])
        assert abs(count - exact) <= error <= exact / (2 * (BUCKETS_PER_SIZE - 1)) + 1
    assert sum(map(len, recent.levels)) <= BUCKETS_PER_SIZE * 7


def test_the_reservoir_is_uniform_across_merged_parts():
    rng, kept, trials, offered = random.Random(4), Counter(), 1000, 40
    for _ in range(trials):
        parts = PairSample(), PairSample()
        for pair in range(offered):
            parts[pair < 10].offer(f"a{pair}", "b", 0.72, 0, rng)
        parts[0].merge(parts[1])
        kept.update(a for _, a, _, _ in parts[0].kept[14])
        assert parts[0].seen[14] == offered
    chance = SIZE / offered
    assert all(abs(kept[f"a{pair}"] / trials - chance) < 4 * math.sqrt(chance / trials) for pair in range(offered))


def test_the_reservoir_leans_to_recent_pairs_and_holds_each_once():
    rng, sample = random.Random(5), PairSample()
    for pair in range(100):
        sample.offer("old", str(pair), 1.0, 0, rng)
    for pair in [*range(SIZE), 0]:
        sample.offer("new", str(pair), 1.0, 30 * HALF_LIFE_SECONDS, rng)
    assert sorted((a, b) for _, a, b, _ in sample.kept[-1]) == [("new", str(pair)) for pair in range(SIZE)]
