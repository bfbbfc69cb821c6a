"""What overlapping decisions come to."""

import itertools
import random

import numpy as np
import pytest

from neardup.clusters.decisions import UNDECIDED, Decided


def groups_of(*spelt, scopes=None):
    """Take decisions such as "ab c", the oldest first. Return the groups in that form, each with its keeper first."""
    decisions = [[list(map(ord, letters)) for letters in each.split()] for each in reversed(spelt)]
    keepers = Decided(decisions, scopes or {}).keeper_rows(np.arange(128, dtype=np.uint32))
    groups = [[row, *np.flatnonzero(keepers == row)] for row in range(128) if keepers[row] == row]
    return " ".join("".join(map(chr, dict.fromkeys(group))) for group in groups)


@pytest.mark.parametrize(
    ("decisions", "groups"),
    [
        (["a b", "abc"], "abc"),
        (["abc", "a b"], "ac b"),
        (["ab", "cb"], "cab"),
        (["bc", "ab"], "abc"),
        (["ab", "bc"], "bac"),
        (["a c", "ab", "bc"], "a bc"),
        (["abcd", "a b", "a c"], "ad bc"),
        (["ab", "b c"], "ab c"),
        (["ab", "cd", "bd"], "bacd"),
    ],
)
def test_the_latest_decision_wins_and_no_chain_joins_distinct_documents(decisions, groups):
    assert groups_of(*decisions) == groups


def test_a_list_is_split_by_scope():
    assert groups_of("abcd", scopes=dict(zip(b"abcd", "xyxy", strict=True))) == "ac bd"


def test_a_duplicate_stands_in_for_a_keeper_that_has_gone():
    decided = Decided([[[5, 7, 9]]], {})
    assert decided.keeper_rows(np.array([6, 7, 9], np.uint32)).tolist() == [UNDECIDED, 1, 1]
    assert decided.keeper_rows(np.array([1, 2], np.uint32)) is None


def test_random_decisions_against_the_last_word_on_each_pair():
    rng = random.Random(1)
    for _ in range(500):
        decisions, called_duplicates = [], {}
        for _ in range(rng.randint(1, 6)):
            list_of = {document: rng.randrange(3) for document in rng.sample(range(8), rng.randint(2, 5))}
            decisions.insert(0, [[each for each in list_of if list_of[each] == n] for n in set(list_of.values())])
            called_duplicates |= {(a, b): list_of[a] == list_of[b] for a, b in itertools.permutations(list_of, 2)}
        decided = Decided(decisions, {})
        keepers = decided.keeper_rows(np.arange(8, dtype=np.uint32))
        distinct = [pair for pair, are_duplicates in called_duplicates.items() if not are_duplicates]
        assert distinct == [pair for pair in called_duplicates if decided.are_distinct(*pair)]
        kept_apart = {(keepers[a], keepers[b]) for a, b in distinct}
        assert all(keeper != other for keeper, other in kept_apart)
        for (a, b), are_duplicates in called_duplicates.items():
            assert not are_duplicates or keepers[a] == keepers[b] or (keepers[a], keepers[b]) in kept_apart
        for keeper, *duplicates in decisions[0]:
            assert all(keepers[each] == keeper for each in duplicates)
