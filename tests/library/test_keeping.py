"""Which member of a group is kept, and which documents may share a group."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neardup import deduplicate
from neardup.errors import InputError
from neardup.metadata.ordering import sort_key
from tests import plain

THOROUGH = {"size": 1, "threshold": 0.5, "recall": 1 - 1e-12}
texts = st.sets(st.sampled_from("abcdefgh"), min_size=1).map(sorted).map(" ".join)
tagged = st.lists(st.tuples(texts, st.sampled_from(["", "", "x", "y", "x z"])), min_size=2, max_size=10)


def groups(documents, keep="first", method="pivot", **settings):
    return deduplicate(documents, **THOROUGH, **settings, keep=keep, method=method).groups


def members(found):
    return {frozenset(member.index for member in (group.keeper, *group.duplicates)) for group in found}


def with_tags(rows):
    return [{"text": text, "metadata": {"tag": tag}} for text, tag in rows]


def conflict(a, b):
    a, b = set(a.split()), set(b.split())
    return not (a <= b or b <= a)


@given(tagged, st.sampled_from(["pivot", "components"]), st.sampled_from(["first", "last", "central"]))
def test_no_group_has_two_members_that_must_agree_keeps_apart(rows, method, keep):
    for group in members(groups(with_tags(rows), keep, method, must_agree=["tag"])):
        assert not any(conflict(rows[a][1], rows[b][1]) for a, b in itertools.combinations(group, 2))


def test_a_record_without_the_field_joins_the_side_with_the_stronger_link():
    rows = [("a b c d e f", ""), ("a b c d", "x"), ("a b c d e", "y")]
    assert members(groups(with_tags(rows), method="components", must_agree=["tag"])) == {frozenset((0, 2))}


@given(st.lists(texts, min_size=2, max_size=10))
def test_the_links_are_a_strongest_tree_that_leads_to_the_keeper(documents):
    def score(a, b):
        return plain.similarity(documents[a], documents[b], size=1)

    labels, strongest = list(range(len(documents))), 0
    for a, b in sorted(itertools.combinations(range(len(documents)), 2), key=lambda pair: -score(*pair)):
        if score(a, b) >= 0.5 and labels[a] != labels[b]:
            strongest += score(a, b)
            labels = [labels[a] if label == labels[b] else label for label in labels]
    total = 0
    for group in groups([{"text": text} for text in documents], method="components"):
        link_of = {member.index: member.link.index for member in group.duplicates}
        for member in group.duplicates:
            assert member.link.similarity == score(member.index, member.link.index) >= 0.5
            assert member.similarity == score(member.index, group.keeper.index)
            total += member.link.similarity
            position = member.index
            for _ in link_of:
                position = link_of.get(position, position)
            assert position == group.keeper.index
    assert total == pytest.approx(strongest)


@given(st.lists(texts, min_size=2, max_size=10))
def test_the_central_keeper_has_the_highest_pagerank_of_its_group(documents):
    for group in groups([{"text": text} for text in documents], "central", "components"):
        rows = [group.keeper.index, *(member.index for member in group.duplicates)]
        weights = np.array([[plain.similarity(documents[a], documents[b], size=1) for b in rows] for a in rows])
        weights[(weights < 0.5) | np.eye(len(rows), dtype=bool)] = 0
        ranks = np.linalg.solve(np.eye(len(rows)) - 0.85 * weights / weights.sum(axis=0), np.full(len(rows), 0.15))
        assert ranks[0] == pytest.approx(ranks.max(), abs=1e-4)


def test_with_pivot_the_middle_of_a_chain_keeps_both_its_ends():
    chain = [{"text": text} for text in ("a b c", "b c d", "c d e")]
    assert members(groups(chain)) == {frozenset((0, 1))}
    (group,) = groups(chain, "central")
    assert (group.keeper.index, len(group.duplicates)) == (1, 2)


@pytest.mark.parametrize(("keep", "position"), [("first", 0), ("last", 5), ("max:n", 2), ("min:n", 1)])
def test_a_missing_value_never_wins_and_the_first_settles_a_tie(keep, position):
    documents = [{"text": "a", "metadata": {"n": value}} for value in (None, "9", 10, "10.0", "tbd", "")]
    assert groups(documents, keep)[0].keeper.index == position


@pytest.mark.parametrize(
    "rising",
    [
        ["unknown text", -1.5, "-1", 0, "0,5", "9", 10, "1,000", "1e4", 2**60, str(2**60 + 1)],
        [2024, "2024-01-05", "2024/2/1", "3 Mar 2024", "April 4, 2024", "1.12.2024", "2025", "2025 Feb"],
        ["2025-06-01T12:00:00+05:00", "2025-06-01 08:00:00 UTC", "Sun, 01 Jun 2025 09:00:00 GMT", "9999-12-31"],
        ["draft", "Final", "v1.9", "V1.10", "v2"],
        ["-$7", "\u22123", "0.45 kg", "0.5 kg", "9.5%", "$900", "999,50 €", "$1,200", "1.234,50", "1 300", "1,00,000"],
        [
            "March 5th, 2024",
            "5. März 2024 9:00",
            "2 Sept 2024",
            "3 de octubre de 2024",
            "2024年12月5日",
            "1 févr. 2025",
        ],
        ["2025-01-05 12:10 AM", "2025-01-05 9:00", "Jan 5, 2025 11:00 AM", "5.1.2025, 12:30", "2025/1/5 1:00\u202fPM"],
        ["Sun Jun 01 2025 10:00:00 GMT+0200 (CEST)", "Sun Jun 01 09:00:00 +0000 2025", "2025-06-01 06:00 EDT"],
        ["2019/06//", "2019/06/15/", "2019 Jul 4", "2020"],
    ],
)
def test_values_sort_as_people_mean_them(rising):
    shuffled = random.Random(0).sample(rising, len(rising))
    assert sorted(shuffled, key=lambda value: sort_key({"v": value}, "v")) == rising


@pytest.mark.parametrize("date", ["01/02/2025", "1-2-2025 10:00", "01/02/25", "01-Feb-25", "5 stycznia 2025"])
def test_a_date_that_is_in_doubt_is_refused(date):
    with pytest.raises(InputError, match="year-month-day"):
        sort_key({"v": date}, "v")


@pytest.mark.parametrize(
    ("a", "b", "agree"),
    [
        ("2011", "2011 Jan", True),
        (2011.0, "2011", True),
        ("10.1000/ABC", "https://doi.org/10.1000%2Fabc", True),
        (["Roy, S"], "S Roy", True),
        (None, "2011", True),
        ("2011", "2012", False),
        ("2025-01-01", "2025-01-02", False),
        ("2011", "2011-01-05", True),
        ("2011-01", "2011/01/05", True),
        ("2025-01-02", "2025-01-02 10:30:00", True),
        ("2025-01-02", "2025-01-02T10:30:00Z", True),
        ("100-110", "pp. 100–110", True),
        ("2025-01-02", "2025-02-01", False),
        ("2025-01-02", "2025-02-01T01:02", False),
        ("2025-01-01", "2025-01-02 01:01", False),
        ("2025年1月2日", "2025年2月1日", False),
        ("٢٠٢٥/١/٢", "٢٠٢٥/٢/١", False),
        ("1.2", "2.1", False),
    ],
)
def test_values_agree_if_the_words_of_one_are_all_in_the_other(a, b, agree):
    documents = [{"text": "a b", "metadata": {"v": value}} for value in (a, b)]
    assert bool(groups(documents, must_agree=["v"], ignore=["urls"])) == agree


def test_a_copy_is_found_among_many_texts_that_a_rule_keeps_apart():
    documents = [{"text": "Editorial", "metadata": {"doi": f"d{number}"}} for number in (*range(600), 0)]
    with pytest.warns(UserWarning, match="too many candidates"):
        found = deduplicate(documents, must_agree=["doi"]).groups
    assert members(found) == {frozenset((0, 600))}
