"""Old near duplicates are found among texts whose footer crowds their buckets, and a cap that was met is reported."""

import random

import numpy as np
import pytest

from neardup.batch import spilling
from neardup.batch.stages import pair
from neardup.clusters import anchoring, clustering, shared_shingles
from neardup.clusters.anchoring import find_anchors
from neardup.clusters.documents import DocumentsInMemory
from neardup.lsh.banding import sign
from neardup.lsh.planner import Plan
from neardup.measures.text import TextMeasure
from neardup_app.service.write import outcomes
from tests import corpus
from tests.batch import test_jobs_on_the_engine as jobs
from tests.batch.engines import cut_small, find, keeper_of
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer

CAP = 8
"""With so small a cap, a few hundred texts crowd their buckets as tens of thousands otherwise do."""
COPIES = 40
SETTINGS = {"threshold": 0.9}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server.url


@pytest.fixture(autouse=True)
def _small_cap(monkeypatch):
    monkeypatch.setattr(clustering, "BUCKET_CAP", CAP)


def under_a_footer(count=400, footer="footer"):
    """Return texts that score 0.87 with each other, and copies of the first few that score 0.93 with their original."""
    ending = corpus.text(footer, 200)
    bodies = [corpus.text(f"{footer} {number}", 15) for number in range(count)]
    edits = [" ".join([*body.split()[:9], corpus.text(body, 6)]) for body in bodies[:COPIES]]
    return [f"{body} {ending}" for body in bodies], [f"{edit} {ending}" for edit in edits]


ORIGINALS, EDITED = under_a_footer()
TEXTS = ORIGINALS + EDITED
TRUE_PAIRS = {(number, len(ORIGINALS) + number) for number in range(COPIES)}
DOCUMENTS = [{"id": str(number), "text": text} for number, text in enumerate(TEXTS)]


def pairs_in(findings):
    return {tuple(sorted(each)) for each in keeper_of(findings).items()}


def test_the_bands_alone_miss_many(monkeypatch):
    monkeypatch.setattr(anchoring, "has_anchors", lambda _: False)
    found = find(TEXTS, **SETTINGS)
    assert len(pairs_in(found)) < 0.8 * COPIES and found.crowded_documents > 300


@pytest.mark.parametrize("options", [{}, {"keep": "last", "method": "components"}, {"keep": "central"}], ids=str)
def test_every_method_finds_them(options):
    found = find(TEXTS, **SETTINGS, **options)
    assert pairs_in(found) == TRUE_PAIRS and found.crowded_documents > 300


def test_they_are_found_among_references_and_a_crowded_document_counts_once():
    found = find(EDITED + under_a_footer(500)[0][400:], ORIGINALS, **SETTINGS)
    assert pairs_in(found) == TRUE_PAIRS
    assert 100 < found.crowded_documents <= found.documents


def test_they_are_found_in_a_field():
    documents = [{"metadata": {"body": text, "land": "Peru"}} for text in TEXTS]
    assert pairs_in(find(documents, threshold=0.95, fields={"body": {}, "land": {}})) == TRUE_PAIRS


def test_scopes_and_rules_keep_them_apart():
    def scoped(texts, shop):
        return [{"text": text, "metadata": {"shop": shop}} for text in texts]

    documents = scoped(ORIGINALS, "a") + scoped(EDITED[:10], "a") + scoped(EDITED[10:], "b")
    expected = {each for each in TRUE_PAIRS if each[0] < 10}
    assert pairs_in(find(documents, scope="shop", **SETTINGS)) == expected
    assert pairs_in(find(documents, must_agree=["shop"], **SETTINGS)) == expected


def test_several_footers_give_one_result_in_any_memory(monkeypatch):
    other, other_edited = under_a_footer(200, "another footer")
    texts = TEXTS + other + other_edited + [each["text"] for each in corpus.unrelated(50)]
    random.Random(0).shuffle(texts)
    whole = find(texts, **SETTINGS)
    assert len(pairs_in(whole)) == 2 * COPIES

    cut_small(monkeypatch)
    monkeypatch.setattr(shared_shingles, "_LEAST_SLOTS", 16)
    monkeypatch.setattr(spilling, "_SHARE_OF_FEATURES", 0.9)  # so that the counts take several passes
    spilled = find(texts, memory=1_000_000, **SETTINGS)
    assert (keeper_of(spilled), spilled.crowded_documents) == (keeper_of(whole), whole.crowded_documents)


def anchors_of(texts):
    plan = Plan(bands=12, rows=8)
    measure = TextMeasure(unit="word", size=3, hashes=plan.hashes)
    documents = DocumentsInMemory(measure, sign([text.encode() for text in texts], measure, plan))
    return find_anchors(measure, documents, len(texts), np.arange(len(texts)), CAP)


def test_only_likely_matches_have_anchors():
    assert anchors_of([each["text"] for each in corpus.flood(100)]).columns == 0
    sharing_a_phrase = [f"one phrase{number % 50} shared {text}" for number, text in enumerate(ORIGINALS[COPIES:])]
    names = anchors_of(ORIGINALS[:COPIES] + EDITED + sharing_a_phrase).names
    assert np.flatnonzero(names.any(axis=1)).tolist() == list(range(2 * COPIES))


def test_a_text_with_too_many_reprints_to_be_rare_has_anchors():
    story, footer = corpus.text("story", 9), corpus.text("footer", 200)
    reprints = [f"{story} {corpus.text(number, 6)} {footer}" for number in range(100)]
    names = anchors_of(ORIGINALS + reprints).names[len(ORIGINALS) :]
    assert (names == names[0]).all() and (names[0] >= shared_shingles.COMMON).sum() >= 4


@in_event_loop
async def test_the_jobs_find_them_and_promise_nothing_for_the_crowded(url, name, monkeypatch):
    documents = DOCUMENTS + under_footer_again() + corpus.unrelated(100)
    requests = [{"kind": "pairs", "max_candidates": 10}, {"kind": "clusters"}]
    async with worker(url) as context:
        await context.create(name, shards=2, **SETTINGS)
        await context.store(documents, name)
        promised = (await context.catalog.open(name)).expected_recall(0.9)
        results = [await jobs.run(context, name, **request) for request in requests]
        jobs.cut_small(monkeypatch, 6_000_000)
        monkeypatch.setattr(pair, "_CANDIDATES_AT_ONCE", 20_000)
        assert [await jobs.run(context, name, **request) for request in requests] == results
    (_, pairs), (_, clusters) = results
    assert [(int(line["a"]), int(line["b"])) for line in pairs] == sorted(TRUE_PAIRS)
    assert [(int(line["keep"]), int(line["duplicates"][0]["id"])) for line in clusters] == sorted(TRUE_PAIRS)
    for summary, _ in results:
        assert summary["crowded_documents"] > 300
        share = 1 - summary["crowded_documents"] / len(documents)
        assert summary["expected_recall"] == pytest.approx(promised * share, abs=1e-6)


def under_footer_again():
    """Return later texts, so that the copies are not among the newest."""
    return [{"id": f"late{number}", "text": text} for number, text in enumerate(under_a_footer(460)[0][400:])]


@in_event_loop
async def test_a_write_finds_them_among_its_own_rows(url, name, monkeypatch):
    monkeypatch.setattr(outcomes, "candidate_cap", lambda _: CAP)
    async with worker(url) as context:
        await context.create(name, **SETTINGS)
        written = await context.store(DOCUMENTS, name, skip=True)
    assert {(int(each.matches[0].id), int(each.id)) for each in written if each.status == "skipped"} == TRUE_PAIRS


@pytest.mark.parametrize(
    ("texts", "limit", "complete"),
    [(["the very same words"] * 300, 1, 257), ([each["text"] for each in corpus.flood(300)], 70, 281)],
    ids=["copies", "near copies, with a limit that raises the cap"],
)
@in_event_loop
async def test_a_batch_is_truncated_where_single_writes_are(url, name, texts, limit, complete):
    documents = [{"id": str(number), "text": text} for number, text in enumerate(texts)]
    start = complete - 3
    async with worker(url) as context:
        await context.create(name)
        together = await context.store(documents, name, limit=limit)
        await context.create(singly := f"{name}-singly")
        await context.store(documents[:start], singly)
        alone = [(await context.store([each], singly, limit=limit))[0] for each in documents[start : start + 6]]
    assert [each.truncated for each in together] == [False] * complete + [True] * (300 - complete)
    assert [each.truncated for each in alone] == [False] * 3 + [True] * 3


@in_event_loop
async def test_rows_that_were_replaced_crowd_nothing(url, name):
    text = "the very same words"
    documents = [{"id": "old", "text": text}]
    documents += [{"id": "ab"[number % 2], "text": text, "metadata": {"n": number}} for number in range(300)]
    async with worker(url) as context:
        await context.create(name)
        last = (await context.store(documents, name, limit=5))[-1]
    assert ([match.id for match in last.matches], last.truncated) == ([b"old", b"a"], False)
