import itertools
from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from neardup.clusters import placing
from neardup.clusters.clustering import Clustering
from neardup.clusters.documents import DocumentsInMemory
from neardup.lsh.banding import sign
from neardup.lsh.local_index import independent_rounds
from neardup.lsh.planner import Plan
from neardup.measures.text import TextMeasure
from neardup.text.boilerplate import Boilerplate, find_boilerplate
from tests import corpus, plain
from tests.plain import join_sets

THOROUGH = Plan(bands=128, rows=1)
"""So many bands of one row that no pair above 0.5 is missed."""
texts = st.lists(st.sets(st.sampled_from("abcdefgh"), min_size=1).map(sorted).map(" ".join), min_size=1, max_size=12)


def cluster(documents, method, size=1, plan=THOROUGH, threshold=0.5, order=None, step=10_000):
    measure = TextMeasure(unit="word", size=size, hashes=plan.hashes)
    signed = sign([text.encode() for text in documents], measure, plan)
    order = np.array(order or range(len(documents)))
    clustering = Clustering(measure, DocumentsInMemory(measure, signed), order, threshold, method, central=False)
    with patch.object(placing, "STEP_DOCUMENTS", step):
        list(clustering.steps())
    found = clustering.duplicates
    groups = {}
    for row, keeper, similarity in zip(*(column.tolist() for column in found[:3]), strict=True):
        groups.setdefault(keeper, {})[row] = similarity
    return groups


@given(texts)
def test_members_are_near_their_keeper_and_keepers_are_apart(documents):
    groups = cluster(documents, "pivot")
    dropped = [row for members in groups.values() for row in members]
    kept = [documents[row] for row in range(len(documents)) if row not in dropped]
    assert len(dropped) == len(set(dropped) - groups.keys())
    assert all(plain.similarity(a, b, size=1) < 0.5 for a, b in itertools.combinations(kept, 2))
    for keeper, members in groups.items():
        for row, score in members.items():
            assert keeper < row
            assert score == plain.similarity(documents[keeper], documents[row], size=1) >= 0.5


@given(texts)
def test_components_equal_the_plain_closure(documents):
    labels = list(range(len(documents)))
    for a, b in itertools.combinations(range(len(documents)), 2):
        if plain.similarity(documents[a], documents[b], size=1) >= 0.5:
            low, high = sorted((labels[a], labels[b]))
            labels = [low if label == high else label for label in labels]
    found = {row: keeper for keeper, members in cluster(documents, "components").items() for row in members}
    assert found == {row: label for row, label in enumerate(labels) if label != row}


@given(texts, st.sampled_from(["pivot", "components"]), st.randoms())
def test_rounds_and_order_give_what_placing_sorted_documents_one_by_one_gives(documents, method, generator):
    order = generator.sample(range(len(documents)), len(documents))
    one_by_one = cluster([documents[row] for row in order], method, step=1)
    expected = [
        (order[keeper], [(order[row], score) for row, score in members.items()])
        for keeper, members in one_by_one.items()
    ]
    found = cluster(documents, method, order=order)
    assert [(keeper, list(members.items())) for keeper, members in found.items()] == expected


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 30)), min_size=1, max_size=12))
def test_rows_that_share_a_key_are_in_rounds_of_the_same_order(keys):
    rounds = independent_rounds(np.arange(len(keys)), np.array(keys, np.uint64))
    round_of = {row: number for number, rows in enumerate(rounds) for row in rows.tolist()}
    assert sorted(round_of) == list(range(len(keys)))
    for a, b in itertools.combinations(range(len(keys)), 2):
        if keys[a][0] == keys[b][0] or keys[a][1] == keys[b][1]:
            assert round_of[a] < round_of[b]


def test_a_flood_is_one_cluster_by_either_method():
    documents = [document["text"] for document in corpus.flood(1500)]
    for method in ("pivot", "components"):
        groups = cluster(documents, method, size=3, plan=Plan(17, 4), threshold=0.7)
        assert {keeper: len(members) for keeper, members in groups.items()} == {0: 1499}


@given(st.lists(st.sets(st.integers(2, 9)), min_size=1), st.sets(st.integers(2, 9)))
def test_stripping_leaves_pure_boilerplate_whole(rows, ignored):
    boilerplate = Boilerplate(np.array(sorted(ignored), np.uint64))
    stripped = boilerplate.strip(join_sets([np.array(sorted(row), np.uint64) for row in rows]))
    assert [set(stripped.row(index).tolist()) for index in range(len(rows))] == [row - ignored or row for row in rows]


def test_a_footer_is_boilerplate_and_an_edited_reprint_is_not():
    measure = TextMeasure(unit="word", size=3, hashes=1)
    footer, story = corpus.text("footer", 150), corpus.text("story", 200)
    documents = [f"{corpus.text(number, 15)} {footer}" for number in range(30)]
    documents += [f"{corpus.text(f'dateline{number}', 3)} {corpus.edited(story, number)}" for number in range(500)]
    found = find_boilerplate([measure.sequence(text.encode()) for text in documents], 0.02, 8)
    assert set(found.tolist()) == set(measure.sequence(footer.encode()).tolist())
