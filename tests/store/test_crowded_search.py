"""Searches that meet more candidates than their cap: anchors, old copies, and what the reply admits."""

import functools
import random

import orjson
import pytest

from neardup_app.service.search import crowds, judging, matching, querying
from neardup_app.store import records
from neardup_app.store.shard import Shard, split_by_size
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running.url


def words(rng, count):
    return [f"w{rng.getrandbits(40)}" for _ in range(count)]


async def ask(service, name, *queries):
    return await querying.query(service, name, [querying.Query(**query) for query in queries])


def ids(result):
    return [match["id"] for match in result["matches"]]


@pytest.mark.parametrize("settings", [{}, {"scope": "tenant"}])
@in_event_loop
async def test_anchors_find_old_near_duplicates_under_a_footer(url, monkeypatch, settings):
    monkeypatch.setattr(crowds, "_PROBES_AT_ONCE", 5000)
    rng = random.Random(1)
    footer, bodies = words(rng, 200), [words(rng, 15) for _ in range(2500)]
    name, metadata = f"footer{len(settings)}", {"tenant": "a"}
    async with worker(url) as service:
        await service.create(name, threshold=0.9, **settings)
        documents = [
            {"id": str(n), "text": " ".join(own + footer), "metadata": metadata} for n, own in enumerate(bodies)
        ]
        await service.store(documents, name)
        queries = [{"text": " ".join(own[:-6] + words(rng, 6) + footer), "metadata": metadata} for own in bodies[:100]]
        results = await ask(service, name, *queries)
        assert [ids(result) for result in results] == [[str(n)] for n in range(100)]
        assert all(result["truncated"] and result["expected_recall"] < 0.99 for result in results)
        assert [ids(result) for result in await ask(service, name, queries[0])] == [["0"]]


@in_event_loop
async def test_a_filter_finds_its_copies_however_many_others_there_are(url, monkeypatch):
    monkeypatch.setattr(querying, "FILTERED_CANDIDATE_CAP", 300)
    monkeypatch.setattr(crowds, "RECORDS_AT_ONCE", 100)
    text = "the same terms for every tenant"
    async with worker(url) as service:
        await service.create("tenants")
        documents = [{"id": str(n), "text": text, "metadata": {"n": n, "rest": n % 90}} for n in range(1000)]
        await service.store(documents, "tenants")
        tenants = [0, 99, 100, 699, 700, 999]
        results = await ask(service, "tenants", *[{"text": text, "filter": {"n": n}} for n in [*tenants, -1]])
        assert [ids(result) for result in results] == [*[[str(n)] for n in tenants], []]
        few, all_of_them = await ask(
            service, "tenants", *[{"id": "5", "filter": {"rest": 5}, "limit": limit} for limit in (2, 50)]
        )
        assert ids(few) == ["95", "185"]
        assert ids(all_of_them) == [str(n) for n in range(95, 1000, 90)]


@in_event_loop
async def test_expired_copies_do_not_hide_a_live_one(url, monkeypatch):
    text = "a notice that is sent again and again"
    async with worker(url) as service:
        await service.create("expiring")
        await service.store([{"id": "lasting", "text": text}], "expiring")
        await service.store([{"id": str(n), "text": text, "ttl_seconds": 1000} for n in range(600)], "expiring")
        now = records.time.time_ns()
        monkeypatch.setattr(records.time, "time_ns", lambda: now + 2000 * 10**9)
        assert [ids(result) for result in await ask(service, "expiring", {"text": text})] == [["lasting"]]
        (outcome,) = await service.store([{"id": "new", "text": text}], "expiring", skip=True)
        assert outcome.status == "skipped"


@in_event_loop
async def test_an_old_copy_is_found_though_the_newest_go_during_the_search(url, monkeypatch):
    monkeypatch.setattr(querying, "FILTERED_CANDIDATE_CAP", 256)
    text = "a notice that is withdrawn"
    async with worker(url) as service:
        await service.create("shrinking")
        await service.store([{"id": str(n), "text": text, "metadata": {"n": n}} for n in range(400)], "shrinking")
        usual = crowds.find_older_copies

        async def replace_and_find(*arguments):
            await service.store([{"id": str(n), "text": f"other {n}"} for n in range(200, 400)], "shrinking")
            await service.store([{"id": "8", "text": text, "metadata": {"n": 7}}], "shrinking")
            await usual(*arguments)

        monkeypatch.setattr(crowds, "find_older_copies", replace_and_find)
        (result,) = await ask(service, "shrinking", {"text": text, "filter": {"n": 7}})
        assert ids(result) == ["7", "8"]


@pytest.mark.parametrize("shards", [1, 2])
@in_event_loop
async def test_expected_recall_is_lower_exactly_where_an_answer_is_truncated(url, shards):
    rng = random.Random(2)
    flood, footer, other = words(rng, 50), words(rng, 60), words(rng, 50)
    texts = [flood] * 700 + [words(rng, 30) + footer for _ in range(1500)] + [other]
    name = f"recall{shards}"
    async with worker(url) as service:
        await service.create(name, shards=shards)
        await service.store([{"text": " ".join(text)} for text in texts], name)
        for threshold in (0.7, 1):
            queries = [{"text": " ".join(text), "threshold": threshold} for text in (flood, footer, other)]
            flooded, footed, usual = await ask(service, name, *queries)
            assert [each["truncated"] for each in (flooded, footed, usual)] == [True, True, False]
            assert 0 == flooded["expected_recall"] <= footed["expected_recall"] < usual["expected_recall"]
            assert usual["expected_recall"] >= 0.99


@in_event_loop
async def test_only_the_query_whose_candidate_keeps_changing_gives_up(url, monkeypatch):
    rng = random.Random(3)
    restless, calm = " ".join(words(rng, 30)), " ".join(words(rng, 30))
    async with worker(url) as service:
        await service.create("changing")
        await service.store([{"id": "calm", "text": calm}, {"id": "restless", "text": restless}], "changing")
        usual, replacements_left = judging.Judge.judge, 0

        async def replace_and_judge(judge, pairs):
            nonlocal replacements_left
            if replacements_left:
                replacements_left -= 1
                document = {"id": "restless", "text": restless, "metadata": {"n": rng.random()}}
                await service.store([document], "changing")
            await usual(judge, pairs)

        async def never_few(shard, packed_keys):
            return None

        monkeypatch.setattr(judging.Judge, "judge", replace_and_judge)
        monkeypatch.setattr(Shard, "read_few_candidates", never_few)
        for replacements_left, expected in ((2, (["restless"], False)), (99, ([], True))):  # noqa: B007
            disturbed, undisturbed = await ask(service, "changing", {"text": restless}, {"text": calm})
            assert (ids(disturbed), disturbed["truncated"]) == expected
            assert (disturbed["expected_recall"] == 0) == disturbed["truncated"]
            assert (ids(undisturbed), undisturbed["truncated"]) == (["calm"], False)


@pytest.mark.parametrize("settings", [{}, {"must_agree": ["kind"], "same_numbers": True}, {"store_text": False}])
@in_event_loop
async def test_a_batch_in_many_pieces_answers_as_its_queries_do_alone(url, monkeypatch, settings):
    rng = random.Random(4)
    texts = []
    for _ in range(30):
        original = rng.choices(["ab", "cd", "ef", "gh", "ij", "kl", "mn", "op", "qr", "st"], k=60)
        texts += [
            " ".join(original[: rng.randint(45, 60)] + rng.choice([[], [], ["7"]])) for _ in range(rng.randint(1, 9))
        ]
    documents = [
        {"id": str(n), "text": text, "metadata": {"kind": n % 2, "third": n % 3}} for n, text in enumerate(texts)
    ]
    queries = [{"id": each["id"], "limit": rng.choice([1, 3, 20])} for each in documents]
    queries += [{"id": each["id"], "filter": {"third": 0}} for each in documents[:20]]
    name = f"pieces{len(settings)}"
    async with worker(url) as service:
        await service.create(name, **settings)
        await service.store(documents, name)
        alone = [result for query in queries for result in await ask(service, name, query)]
        assert sum(len(result["matches"]) for result in alone) > 100
        monkeypatch.setattr(judging, "RECORDS_AT_ONCE", 7)
        monkeypatch.setattr(judging, "split_by_size", functools.partial(split_by_size, max_bytes=400))
        monkeypatch.setattr(matching, "_LEAST_KEYS_IN_A_READ", 100)
        monkeypatch.setattr(matching, "_CANDIDATES_AT_ONCE", 500_000)
        assert orjson.dumps(await ask(service, name, *queries)) == orjson.dumps(alone)


@in_event_loop
async def test_a_long_candidate_that_goes_before_its_body_is_read_leaves_its_copy_and_the_rest(url, monkeypatch):
    rng = random.Random(5)
    first, second = words(rng, 1500), words(rng, 1500)
    documents = {"copy": first, "goes": first, "stays": second}
    async with worker(url) as service:
        await service.create("long")
        await service.store([{"id": key, "text": " ".join(text)} for key, text in documents.items()], "long")
        usual = Shard.with_bodies

        async def replace_and_read(shard, some):
            monkeypatch.undo()
            (gone,) = [record.id.decode() for record in some if record.id != b"stays"]
            await service.store([{"id": gone, "text": "something else"}], "long")
            del documents[gone]
            return await usual(shard, some)

        monkeypatch.setattr(Shard, "with_bodies", replace_and_read)
        results = await ask(service, "long", {"text": " ".join(first[9:])}, {"text": " ".join(second[9:])})
        assert [(ids(result), result["truncated"]) for result in results] == [([key], False) for key in documents]
