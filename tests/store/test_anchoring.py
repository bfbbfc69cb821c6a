"""However the members of a large bucket arrive, they get anchors, by which old near duplicates are found."""

import pytest

from neardup_app.errors import Problem
from neardup_app.service.jobs.running import run_job
from neardup_app.service.write import anchoring, large_buckets
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer
from tests.store import logs

FOOTER = corpus.text("anchored footer", 200)
BODIES = corpus.unrelated(1200, words=15)
DOCUMENTS = [each | {"text": f"{each['text']} {FOOTER}", "metadata": {"tenant": "a"}} for each in BODIES]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("anchors")) as running:
        yield running


async def assert_all_are_anchored(context, name):
    for shard in (await context.catalog.open(name)).shards:
        numbers = [record.number async for records in shard.scan() for record in records]
        assert len(await anchoring.read_anchor_lists(shard, numbers)) >= 0.99 * len(numbers)


async def assert_near_duplicates_are_skipped(context, name):
    originals = BODIES[:50] + BODIES[-50:]
    texts = [" ".join([*each["text"].split()[:9], corpus.text(f"edit {each['id']}", 6), FOOTER]) for each in originals]
    outcomes = await context.store([{"text": text, "metadata": {"tenant": "a"}} for text in texts], name, skip=True)
    assert sum(outcome.status == "skipped" for outcome in outcomes) >= 98


@pytest.mark.parametrize(("settings", "uses_log"), [({"scope": "tenant"}, False), ({"shards": 2}, True)])
@in_event_loop
async def test_writes_of_every_size_are_anchored(server, name, monkeypatch, settings, uses_log):
    if uses_log:
        logs.use_log_early(monkeypatch)
    async with worker(server.url) as context:
        await context.create(name, threshold=0.9, **settings)
        start = 0
        for size in [300] * 3 + [27] * 10 + [1] * 30:
            await context.store(DOCUMENTS[start : start + size], name)
            start += size
        await assert_all_are_anchored(context, name)
        await assert_near_duplicates_are_skipped(context, name)
        assert await context.faults(name) == []


@in_event_loop
async def test_a_rebuild_anchors_its_copy(server, name):
    async with worker(server.url, keep_format=True) as old, worker(server.url) as context:
        await old.create(name, threshold=0.9)
        await old.store(DOCUMENTS, name)
        job = await context.jobs.create(await context.catalog.open(name), {"kind": "rebuild", "shards": 2})
        await run_job(context, job.id)
        await assert_all_are_anchored(context, name)


@in_event_loop
async def test_the_janitor_anchors_what_was_stored_before_and_outlasts_a_full_redis(server, name, monkeypatch):
    monkeypatch.setattr(large_buckets, "MEMBERS_FOR_A_WRITER", 300)
    async with worker(server.url, keep_format=True) as old, worker(server.url) as context:
        await old.create(name, threshold=0.9)
        await old.store(DOCUMENTS[:-5], name)
        await context.store(DOCUMENTS[-5:], name)
        server.client.config_set("maxmemory", 1)
        with pytest.raises(Problem):
            await large_buckets.work_off(context.anchor_backlog)
        server.client.config_set("maxmemory", 0)
        await large_buckets.work_off(context.anchor_backlog)
        assert not context.anchor_backlog
        await assert_all_are_anchored(context, name)
        await assert_near_duplicates_are_skipped(context, name)


@in_event_loop
async def test_the_janitor_looks_once_at_each_copy_that_its_process_has_not_seen(server, name, monkeypatch):
    monkeypatch.setattr(large_buckets, "MEMBERS_FOR_A_WRITER", 300)
    copies = [{"id": str(number), "text": "exact copies get no anchors"} for number in range(1001)]
    looked_at = []

    async def noting(collection, shard, groups):
        looked_at.extend(number for group in groups for number in group.numbers)

    async with worker(server.url) as context, worker(server.url) as other:
        await context.create(name)
        await context.store(copies[:250], name)
        await other.store(copies[250:-1], name)
        await context.store(copies[-1:], name)
        monkeypatch.setattr(large_buckets, "anchor", noting)
        await large_buckets.work_off(context.anchor_backlog)
        assert looked_at == list(range(250, 1001))
