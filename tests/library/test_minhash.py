import hashlib
import math

import numpy as np
import pytest
from datasketch import MinHash
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from neardup.kernels.hashing import hash_strings, roll
from neardup.lsh.banding import KEY_MASK, band_keys, sign
from neardup.lsh.planner import Plan
from neardup.measures.jaccard import estimate_jaccard, jaccard, least_estimates
from neardup.measures.signature import SignatureMeasure
from neardup.measures.text import TextMeasure
from neardup.measures.tokens import TokenMeasure
from neardup.sketches.minhash import byte_sketches, minhash
from neardup.text import tables
from tests import plain
from tests.plain import join_sets

members = st.sets(st.integers(2, 2**64 - 1), min_size=1, max_size=30)


def as_sets(rows):
    return join_sets([np.array(sorted(row), np.uint64) for row in rows])


@given(st.lists(members, min_size=1, max_size=4), st.sampled_from([1, 7, 68, 128, 200]))
def test_signatures_equal_those_of_datasketch(rows, hashes):
    for row, signature in zip(rows, minhash(as_sets(rows), hashes), strict=True):
        theirs = MinHash(hashes, hashfunc=lambda shingle: shingle & 0xFFFFFFFF, scheme="affine32")
        theirs.update_batch(row)
        assert signature.tolist() == theirs.hashvalues.tolist()


@given(members, members, members)
def test_jaccard_equals_the_plain_version(shared, left, right):
    rows = [shared | left, shared | right]
    scores = jaccard(as_sets(rows), as_sets(rows), np.array([0, 0, 1]), np.array([1, 0, 0]))
    assert scores.tolist() == [plain.jaccard(*rows), 1, plain.jaccard(*rows)]


@given(st.lists(st.integers(0, 2), max_size=20), st.integers(1, 5))
def test_rolling_hashes_are_equal_just_for_equal_runs(symbols, size):
    out = np.empty(20, np.uint64)
    hashes = out[: roll(hash_strings([bytes([symbol]) for symbol in symbols]), size, out)].tolist()
    runs = [tuple(symbols[start : start + size]) for start in range(len(symbols) - size + 1)]
    assert len(set(zip(runs, hashes, strict=True))) == len(set(runs)) == len(set(hashes))


@given(st.lists(st.integers(0, 1), min_size=12, max_size=12))
def test_a_band_key_is_shared_just_when_all_its_rows_are(bits):
    keys = band_keys(np.array(bits, np.uint32).reshape(2, 6), np.array([5, 2**63], np.uint64), 2, 3)
    assert (keys[0, 1:] == keys[1, 1:]).tolist() == [bits[0:3] == bits[6:9], bits[3:6] == bits[9:12]]
    assert keys[0, 1] != keys[0, 2]
    assert keys.max() <= KEY_MASK


@pytest.mark.parametrize("similarity", [0.1, 0.5, 0.7, 0.9])
def test_estimates_and_band_hits_follow_the_theory(similarity):
    pairs, union, hashes = 4000, 100, 68
    values = np.random.default_rng(1).integers(2, 2**64, (pairs, union), np.uint64)
    apart = round(union * (1 - similarity) / 2)
    left, right = (minhash(join_sets(list(side)), hashes) for side in (values[:, apart:], values[:, :-apart]))
    rows, digests = np.arange(pairs), np.zeros(pairs, np.uint64)
    scores = estimate_jaccard(byte_sketches(left), byte_sketches(right), rows, rows, 1)
    deviation = math.sqrt(similarity * (1 - similarity) / hashes)
    assert abs(scores.mean() - similarity) < 4 * deviation / math.sqrt(pairs)
    assert scores.std() < 1.08 * deviation
    assert scores.min() >= least_estimates(np.array([similarity]), hashes)[0]
    hit = (band_keys(left, digests, 17, 4) == band_keys(right, digests, 17, 4))[:, 1:].any(axis=1).mean()
    chance = 1 - (1 - similarity**4) ** 17
    assert abs(hit - chance) <= 4 * math.sqrt(chance * (1 - chance) / pairs)


@pytest.mark.parametrize("hashes", [16, 42, 68, 128, 1024])
def test_the_sketch_filter_loses_less_than_one_pair_in_a_million(hashes):
    thresholds = np.linspace(0.01, 1, 100)
    least = least_estimates(thresholds, hashes)
    too_few = np.ceil(hashes * (least * 255 / 256 + 1 / 256)) - 1
    assert binom.cdf(too_few, hashes, thresholds + (1 - thresholds) / 256).max() < 1e-6
    assert (np.diff(least.clip(0)) >= 0).all(), "a lower threshold must not lose a match"


GOLDEN_TEXTS = [
    "The quick brown fox jumps.",
    "Straße ﬁn ÉTÉ e\u0301te\u0301",
    "图书馆闭馆 ｶﾞ",
    "مرحبا بكم",
    "👍 !",
    "ok",
]


@pytest.mark.parametrize(
    ("measure", "plan", "contents", "expected"),
    [
        (TextMeasure(unit="word", size=3, hashes=68), Plan(17, 4), GOLDEN_TEXTS, "1e0b2249307a9cab"),
        (TextMeasure(unit="char", size=4, hashes=136), Plan(34, 4), GOLDEN_TEXTS, "3ee9004ef38f68d8"),
        (TokenMeasure(hashes=128), Plan(17, 4), ['["a","b","é"]'], "2eeae472eb838547"),
        (SignatureMeasure(scheme="affine32", seed=1, hashes=4), Plan(2, 2), ["0123456789abcdef"], "1f937ac0912bb4b6"),
    ],
)
def test_hashes_are_those_of_format_1(measure, plan, contents, expected):
    signed = sign([content.encode() for content in contents], measure, plan)
    assert hashlib.sha256(signed.keys.tobytes() + signed.sketches.tobytes()).hexdigest()[:16] == expected


def test_the_character_tables_are_those_of_format_1():
    parts = (tables.BLOCKS, tables.TRAITS, tables.FOLDED, tables.DECOMPOSED, tables.POOL, tables.PAIRS, tables.COMPOSED)
    assert hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16] == "c80ce4784bfc20a9"
