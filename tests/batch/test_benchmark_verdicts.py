"""The benchmark's judge of what tools drop, whose counts the docs publish."""

import numpy as np

from benchmarks import brute_force
from benchmarks.brute_force import Verdict


def words(start, stop):
    return " ".join(f"w{number}" for number in range(start, stop))


def test_false_drops_and_duplicates_left_are_counted_exactly(monkeypatch):
    monkeypatch.setattr(brute_force, "_PAIRS_AT_ONCE", 12)
    # The third text has 7 of the first's 10 shingles, which is the threshold. The fourth has 6 of the second's 10.
    texts = [words(0, 12), words(20, 32), words(0, 9), words(20, 28), "Hi!", "hi"]
    kept = {"right": [1, 1, 0, 1, 1, 0], "last": [0, 1, 1, 1, 0, 1], "wrong": [1, 1, 1, 0, 1, 0]}

    verdicts = brute_force.judge(texts, {tool: np.array(mask, bool) for tool, mask in kept.items()}, 100)

    assert verdicts["right"] == verdicts["last"] == Verdict(drops=2, false_drops=0, duplicates=2, duplicates_left=0)
    assert verdicts["wrong"] == Verdict(drops=2, false_drops=1, duplicates=2, duplicates_left=1)
