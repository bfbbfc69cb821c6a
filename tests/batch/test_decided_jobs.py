"""Decisions bind the `clusters` and `pairs` jobs, and those say what they could not have found."""

import itertools
import random

import pytest

from neardup.batch import spilling
from neardup.errors import InputError
from neardup_app.errors import Problem
from neardup_app.service.decisions import deciding
from neardup_app.service.jobs import binding
from neardup_app.service.process.janitor import collect_garbage
from neardup_app.service.write import deleting
from neardup_app.store import decisions, keys, records
from tests import corpus, plain
from tests.batch.test_jobs_on_the_engine import before_loading, cut_small, run
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer

TEXT = corpus.text("decided", words=200)
METHODS = ["pivot", "components"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture
def url(server):
    return server.url


def copies(ids, text=TEXT, **metadata):
    return [{"id": each, "text": text, "metadata": metadata} for each in ids]


async def decide(context, name, spelt):
    """Store a decision such as "ab c", on documents whose ids are letters."""
    return await deciding.decide(context, name, [list(letters) for letters in spelt.split()])


async def clusters(context, name, **request):
    """Return the clusters in the form that `decide` takes."""
    _, lines = await run(context, name, kind="clusters", **request)
    return " ".join(line["keep"] + "".join(each["id"] for each in line["duplicates"]) for line in lines)


async def rebuild(context, name, **settings):
    summary, _ = await run(context, name, kind="rebuild", **settings)
    assert summary["name"] == name


@in_event_loop
async def test_random_decisions_hold_under_every_option_and_memory_bound(url, name, monkeypatch):
    documents = corpus.families(6, 4) + corpus.flood(22) + corpus.unrelated(10) + copies("uvwxyz")
    texts = {each["id"]: each["text"] for each in documents}
    rng = random.Random(1)
    few = [each for each in texts if not each.startswith("t")]
    chosen = [["u", "v"], ["w", "x", "d0"], ["f0-0", "f0-1", "f0-2"], ["t3", "t4", "t20"], ["t7", "d1", "f1-1"]]
    chosen += [rng.sample([each for each in few if each not in itertools.chain(*chosen)], 12)]
    verdicts = [[["u"], ["v"]], [["d0", "w"], ["x"]], [["f0-2", "f0-1"], ["f0-0"]], [["t3"], ["t20", "t4"]]]
    verdicts += [[chosen[4]], [chosen[5][:3], chosen[5][3:5], *([each] for each in chosen[5][5:])]]
    lists = list(itertools.chain(*verdicts))
    distinct = {
        frozenset(pair)
        for groups in verdicts
        for two_lists in itertools.combinations(groups, 2)
        for pair in itertools.product(*two_lists)
    }
    requests = [{"kind": "pairs"}, {"kind": "pairs", "max_candidates": 20, "threshold": 1}]
    for method, (keep, threshold) in itertools.product(METHODS, [("last", 0.3), ("central", 0.7), ("longest", 1)]):
        requests.append({"kind": "clusters", "method": method, "keep": keep, "threshold": threshold})
    async with worker(url) as context:
        await context.create(name, shards=3)
        await context.store(documents, name)
        for groups in verdicts:
            await deciding.decide(context, name, groups)
        results = [await run(context, name, **request) for request in requests]
        cut_small(monkeypatch, 250_000)
        monkeypatch.setattr(binding, "_DECISIONS_AT_ONCE", 2)
        spilled, spill = [], spilling.SpilledBatch.__init__
        monkeypatch.setattr(spilling.SpilledBatch, "__init__", lambda *arguments: spilled.append(spill(*arguments)))
        assert [await run(context, name, **request) for request in requests[1::3]] == results[1::3]
        assert spilled

    for request, (summary, lines) in zip(requests, results, strict=True):
        assert summary["decisions"] == len(verdicts)
        if request["kind"] == "pairs":
            similarities = {frozenset((line["a"], line["b"])): line["similarity"] for line in lines}
            assert len(similarities) == len(lines) == summary["pairs"]
            assert not distinct & similarities.keys()
        else:
            keeper_of = {each["id"]: line["keep"] for line in lines for each in line["duplicates"]}
            assert all(len({keeper_of.get(each, each) for each in pair}) == 2 for pair in distinct)
            assert not any(keeper in keeper_of for keeper, *_ in lists)
            assert keeper_of["y"] == keeper_of["z"] in "uvx"
            similarities = {
                frozenset((line["keep"], each["id"])): each["similarity"]
                for line in lines
                for each in line["duplicates"]
            }
        assert all(frozenset((keeper, each)) in similarities for keeper, *others in lists for each in others)
        for (a, b), similarity in similarities.items():
            assert similarity == pytest.approx(plain.similarity(texts[a], texts[b]))


@in_event_loop
async def test_an_undecided_document_follows_a_decided_duplicate_as_its_method_allows(url, name):
    other = corpus.text("other", words=200)
    async with worker(url) as context:
        await context.create(name)
        await context.store(copies("a") + copies("bc", other) + copies("d", corpus.edited(other, 1)), name)
        await decide(context, name, "ab")
        assert await clusters(context, name) == "abc"
        _, (line,) = await run(context, name, kind="clusters", method="components")
        assert [each["link"]["id"] for each in line["duplicates"]] == ["a", "b", "b"]


@pytest.mark.parametrize("method", METHODS)
@in_event_loop
async def test_a_decision_outranks_a_rule_but_not_a_scope(url, name, method):
    async with worker(url) as context:
        await context.create(name, must_agree=["doi"], scope="tenant")
        await context.store(copies("a", tenant=1) + copies("e", tenant=2), name)
        for each, doi in zip("bcd", "xyz", strict=True):
            await context.store(copies(each, tenant=1, doi=doi), name)
        await decide(context, name, "abc")
        assert await clusters(context, name, method=method) == "abc"  # d matches a, but conflicts with b
        with pytest.raises(InputError, match="different scopes"):
            await decide(context, name, "ae")
        await context.store(copies("c", tenant=2, doi="y"), name)
        assert await clusters(context, name, method=method) == "ab ce"


@pytest.mark.parametrize("store_text", [True, False])
@in_event_loop
async def test_a_verdict_is_about_the_content(url, name, store_text, monkeypatch):
    long_text = corpus.text("long", words=2000)  # its body is stored apart
    first_word, _, rest = long_text.partition(" ")
    async with worker(url) as context:
        await context.create(name, store_text=store_text, must_agree=["doi"])
        await context.store(copies("ab", long_text), name)
        await decide(context, name, "a b")
        await context.store(copies("b", long_text, doi="x"), name)
        assert await clusters(context, name) == ""
        await context.store(copies("b", f"{'x' * len(first_word)} {rest}"), name)
        summary, (line,) = await run(context, name, kind="clusters")
        assert (summary["decisions"], "decided" in line) == (0, False)
        await deleting.delete(context, name, ["b"])
        await context.store(copies("b", long_text), name)
        assert await clusters(context, name) == ""

        await context.store([{"id": "c", "text": "brief", "ttl_seconds": 1000}], name)
        await decide(context, name, "cba")
        assert await clusters(context, name) == "cab"
        monkeypatch.setattr(records, "now_ms", lambda: 2**60)
        assert await clusters(context, name) == "ba"


@in_event_loop
async def test_a_chosen_keeper_stays_when_its_duplicates_have_gone(url, name):
    async with worker(url) as context:
        await context.create(name)
        await context.store(copies("abc"), name)
        await decide(context, name, "bc")
        await deleting.delete(context, name, ["c"])
        assert await clusters(context, name) == "ba"


@in_event_loop
async def test_a_decision_holds_among_the_documents_that_where_selects(url, name):
    async with worker(url) as context:
        await context.create(name)
        await context.store(copies("ab", year=1) + copies("cde", year=2), name)
        await decide(context, name, "aec d")
        assert await clusters(context, name, where={"year": 2}) == "ec"


@in_event_loop
async def test_the_fields_that_were_compared_are_content(url, name):
    async with worker(url) as context:
        await context.create(name, fields={"title": {}})
        await context.store(copies("ab", None, title=TEXT, author="Ito"), name)
        await decide(context, name, "a b")
        await context.store(copies("b", None, title=TEXT, author="Ito", seen=True), name)
        await rebuild(context, name, fields={"title": {}, "author": {}})
        assert await clusters(context, name) == ""
        await context.store(copies("b", None, title=corpus.edited(TEXT, 1), author="Ito"), name)
        assert await clusters(context, name) == "ab"


@pytest.mark.parametrize(
    "rebuilds",
    [
        [{"preset": "short", "shards": 2}, {"fields": {"text": {}}, "same_numbers": True}, {"fields": None}],
        [{"store_text": False, "threshold": 0.5}, {"scope": "tenant"}],
        [{"store_text": False, "preset": "short"}],
    ],
    ids=["text", "no text", "no text and other shingles"],
)
@in_event_loop
async def test_decisions_survive_rebuilds(url, name, rebuilds):
    async with worker(url) as context:
        await context.create(name)
        await context.store(copies("abc", tenant=1), name)
        await decide(context, name, "cb a")
        for settings in rebuilds:
            await rebuild(context, name, **settings)
            assert await clusters(context, name) == "cb"
        await context.store(copies("b", "other words", tenant=1), name)
        assert await clusters(context, name) == ""


@in_event_loop
async def test_a_document_that_is_written_during_a_job_is_not_taken_for_undecided(url, name, monkeypatch):
    async with worker(url) as context:
        await context.create(name)
        await context.store(copies("abcd"), name)
        await decide(context, name, "abc d")
        before_loading(monkeypatch, lambda: context.store(copies("ad", seen=True), name))
        assert await clusters(context, name) == "bc"


@in_event_loop
async def test_decisions_go_with_their_collection(server):
    server.client.flushall()
    async with worker(server.url) as context, worker(server.url) as other:
        for name in ("deleted", "forgotten", "unreadable", "kept"):
            await context.create(name)
            await context.store(copies("ab"), name)
            await decide(context, name, "a b")
        await other.catalog.delete("deleted")
        assert server.client.hlen(keys.DECIDED) == 3
        server.client.hdel(keys.COLLECTIONS, "forgotten")  # as release 1 leaves it, which knows no decisions
        server.client.hset(keys.COLLECTIONS, "unreadable", '{"format": 99}')
        for name in ("deleted", "forgotten"):
            await other.create(name)
            assert (await deciding.page(context, name, None, 10))["decisions"] == []
        await collect_garbage(context)
        assert sorted(server.client.hvals(keys.DECIDED)) == [b"kept", b"unreadable"]
        assert len(server.client.keys("*:decisions.*")) == len(server.client.keys("*:order.*")) == 2
        assert (await context.catalog.record("kept")).format == 1
    server.client.flushall()


@in_event_loop
async def test_the_limit_counts_each_decision_once_and_a_repeated_command_changes_nothing(url, name, monkeypatch):
    monkeypatch.setattr(decisions, "MAX_NAMED_DOCUMENTS", 5)
    monkeypatch.setattr(decisions, "_PAGE_BYTES", 1)
    async with worker(url) as context:
        await context.create(name)
        await context.store(copies("abc"), name)
        for spelt in ("ab", "abc", "a b"):
            last = await decide(context, name, spelt)
        with pytest.raises(Problem, match="may name 5 documents"):
            await decide(context, name, "bc")
        stored = decisions.Decisions(await context.catalog.open(name))
        (oldest,), following = await stored.page(0, 10)
        await stored.store(oldest)
        assert await stored.page(0, 10) == ([oldest], following)
        await deciding.take_back(context, name, last["id"])
        await decide(context, name, "bc")


@pytest.mark.parametrize(
    ("settings", "documents", "options", "expected"),
    [
        ({}, copies("ab"), {}, []),
        ({}, [], {}, ["No document took part"]),
        ({}, copies("ab", year=1), {"where": {"year": 1}}, ["`where`"]),
        ({}, copies("ab"), {"threshold": 0.01}, ["planned for the threshold 0.7, so a pair of similarity 0.01"]),
        ({}, copies("ab"), {"threshold": 0.4}, ["rebuild the collection with the threshold 0.4"]),
        ({}, copies("ab"), {"threshold": 0.0001}, ["almost 0%. No bands can be planned"]),
        ({"recall": 0.5}, copies("a"), {}, ["Only one document", "rebuild the collection with the recall 0.99"]),
        ({"store_text": False}, copies("ab"), {"threshold": 0.4}, ["a new collection", "estimates"]),
        (
            {"scope": "tenant", "must_agree": ["doi"], "same_numbers": True},
            copies("ab", tenant=1),
            {},
            ["'tenant'", "'doi'", "`same_numbers`"],
        ),
    ],
)
@in_event_loop
async def test_a_summary_has_the_blind_spots_that_apply(url, name, settings, documents, options, expected):
    async with worker(url) as context:
        await context.create(name, **settings)
        if documents:
            await context.store(documents, name)
        for kind in ("pairs", "clusters"):
            summary, _ = await run(context, name, kind=kind, **options)
            for sentence, words in zip(summary["blind_spots"], [*expected, "`passages` job"], strict=True):
                assert words in sentence


@in_event_loop
async def test_crowds_and_decisions_are_blind_spots(url, name):
    async with worker(url) as context:
        await context.create(name)
        await context.store(corpus.flood(30) + copies("ab"), name)
        await decide(context, name, "a b")
        summary, _ = await run(context, name, kind="pairs", max_candidates=10)
    of_crowds, of_decisions, _ = summary["blind_spots"]
    assert of_crowds.startswith("30 documents had too many candidates")
    assert "`decisions: false`" in of_decisions
