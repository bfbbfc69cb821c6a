"""A collection's way from format 1 to 2 and back, and the stored signs by which release 1 knows to leave it alone.

Release 1 serves a cached collection for as long as its shards have the field `state`. Without that it reads the record,
and refuses any format but 1. It sweeps the collections in `keys.EXPIRING`.
"""

import contextlib
import json
import logging

import pytest

from neardup.settings.models import SettingsRequest
from neardup_app.errors import Problem
from neardup_app.service.collections import manage
from neardup_app.service.jobs.running import run_job
from neardup_app.service.process import janitor
from neardup_app.service.stats import report
from neardup_app.service.write import deleting, merging
from neardup_app.store import keys, switching
from neardup_app.store.collection_record import Rebuild
from neardup_app.store.index import log_pacing
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis import scripts
from neardup_app.store.transactions import transaction
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.server.redis_setups import LEAST_RULE, as_user, denied
from tests.servers import RedisServer, eventually, free_port

SMALL = corpus.unrelated(20, "small", words=12)
LARGE = corpus.unrelated(400, "large", words=12)
"""Enough for a commit to the log in each of two shards."""
CROWD = [{"id": f"c{n}", "text": f"{corpus.text(n, 10)} {corpus.text('footer', 100)}"} for n in range(400)]


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("single"), "--user", "neardup", *LEAST_RULE) as running:
        yield running


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    options = ["--cluster-enabled", "yes", "--cluster-port", free_port(), "--cluster-announce-ip", "127.0.0.1"]
    with RedisServer(tmp_path_factory.mktemp("cluster"), *options) as node:
        node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        yield node


@pytest.fixture
def server(single, cluster):
    """The single server. The cluster is started with it, because it takes two seconds to be ready."""
    single.client.flushall()
    return single


@pytest.fixture
def node(cluster):
    eventually(lambda: b"cluster_state:ok" in cluster.client.execute_command("CLUSTER", "INFO"))
    cluster.client.flushall()
    return cluster


@pytest.fixture
def early_log(monkeypatch):
    monkeypatch.setattr(log_pacing, "MIN_PAGES_FOR_LOG", 0)


def stored_record(server):
    return json.loads(server.client.hget(keys.COLLECTIONS, "c"))


def formats(server):
    """Return the format of the record, and then of each shard."""
    record = stored_record(server)
    found = [record["format"]]
    for tag in record["current"]["tags"]:
        first, second = server.client.hmget(ShardKeys.of(tag).pages, "state", "state-2")
        assert bool(first) != bool(second)
        found.append(1 if first else 2)
    return found


async def described_format(context):
    return (await manage.describe(context, "c"))["format"]


async def rebuild(context, **settings):
    job = await context.jobs.create(await context.catalog.open("c"), {"kind": "rebuild", **settings})
    await run_job(context, job.id)
    return await context.jobs.get(job.id)


@pytest.mark.parametrize("cause", ["log", "anchors"])
@in_event_loop
async def test_a_conversion_leaves_every_sign_and_a_rebuild_can_undo_it(server, request, caplog, cause):
    if cause == "log":
        request.getfixturevalue("early_log")
    documents = LARGE if cause == "log" else CROWD
    caplog.set_level(logging.INFO, "neardup_app.store.conversion")
    async with worker(as_user(server.url)) as context, worker(as_user(server.url), keep_format=True) as keeper:
        await keeper.create(shards=2 if cause == "log" else 1)
        await keeper.store([{"id": "lasting", "text": "for a day", "ttl_seconds": 86400}, *documents])
        fields_of_format_1 = stored_record(server).keys()
        assert set(formats(server)) == {1} and server.client.hvals(keys.EXPIRING) == [b"c"]

        await context.store([each | {"id": f"{each['id']}-again"} for each in documents])
        await context.store([{"id": "later", "text": "for another day", "ttl_seconds": 86400}])
        assert set(formats(server)) == {2} and not server.client.exists(keys.EXPIRING)
        assert await described_format(context) == await described_format(keeper) == 2
        assert caplog.text.count("'c' is now stored in format 2") == 1
        description = json.loads(json.dumps(await manage.describe(context, "c"), default=str))
        assert not await manage.create(keeper, "c", SettingsRequest(**description))
        await report.stats(context, "c")

        await keeper.store(SMALL)
        assert (await rebuild(keeper)).summary["format"] == 1
        assert set(formats(server)) == {1} and server.client.hvals(keys.EXPIRING) == [b"c"]
        assert stored_record(server).keys() == fields_of_format_1
        assert await described_format(context) == 1 and await context.faults() == []
        assert (await manage.describe(context, "c"))["documents"] == 2 * len(documents) + len(SMALL) + 2
    assert not denied(server)


@in_event_loop
async def test_a_conversion_may_stop_after_the_record_or_after_any_shard(server, early_log, monkeypatch):
    async def refuse(*_, **__):
        raise Problem("redis_unavailable", "Gone.")

    async with worker(server.url) as context, worker(server.url) as successor:
        await context.create(shards=2)
        await context.store(SMALL)
        with monkeypatch.context() as patch, contextlib.suppress(Problem):
            patch.setattr(transaction, "commit", refuse)
            await context.store(LARGE)
        assert formats(server) == [2, 1, 1]
        assert await described_format(successor) == 2 and await successor.faults() == []

        collection = await successor.catalog.open("c")
        rows = collection.partition([each["id"].encode() for each in LARGE])[collection.shards[1]]
        await successor.store([LARGE[row] for row in rows])
        assert formats(server) == [2, 1, 2] and await context.faults() == []
        await successor.store(LARGE)
        assert formats(server) == [2, 2, 2] and await context.faults() == []
        assert await context.found([each["text"] for each in SMALL + LARGE]) == [{d["id"]: 1} for d in SMALL + LARGE]


@in_event_loop
async def test_the_format_is_2_while_a_rebuild_has_a_converted_target(server):
    async with worker(server.url) as context:
        await context.create()
        before = stored_record(server)
        target = (await context.catalog.new_generation("c", (await context.catalog.open("c")).settings)).generation
        await context.catalog.update("c", lambda record: record.model_copy(update={"rebuild": Rebuild(target=target)}))
        await context.catalog.conversion.announce("c", target)
        assert formats(server) == [2, 1] and await described_format(context) == 2
        await janitor.collect_garbage(context)
        assert stored_record(server) == before and await described_format(context) == 1


@in_event_loop
async def test_a_rebuild_gives_anchors_to_a_crowded_collection_of_format_1(server):
    async with worker(server.url) as context, worker(server.url, keep_format=True) as keeper:
        await keeper.create()
        await keeper.store(CROWD)
        assert (await rebuild(context)).summary["format"] == 2
        fields = server.client.hkeys(ShardKeys.of(stored_record(server)["current"]["tags"][0]).pages)
        assert sum(len(field) == 5 and field.startswith(b"A") for field in fields) > 0.95 * len(CROWD)
        assert await context.faults() == []


@in_event_loop
async def test_keep_format_refuses_a_first_setting_of_format_2(server):
    async with worker(server.url) as context, worker(server.url, keep_format=True) as keeper:
        with pytest.raises(Problem, match=r"--keep-format, .* format 2 for: preset, ignore\.") as raised:
            await keeper.create(preset="web")
        assert raised.value.code == "not_enabled" and not server.client.keys()

        await keeper.create()
        assert (await rebuild(keeper, same_numbers=True)).error["code"] == "not_enabled"
        assert formats(server) == [1, 1] and server.client.hlen(keys.GENERATIONS) == 1

        await rebuild(context, same_numbers=True)
        await keeper.create(same_numbers=True)
        assert (await rebuild(keeper, threshold=0.8)).summary["format"] == 2
        assert (await rebuild(keeper, same_numbers=False)).summary["format"] == 1


@in_event_loop
async def test_a_creator_that_hears_late_keeps_a_collection_that_was_converted_meanwhile(server, early_log):
    async with worker(server.url) as creator, worker(server.url) as writer:
        run = creator.redis.run

        async def run_twice(script, *arguments):
            """Send the swap again, as after a lost reply."""
            if script is scripts.SWAP_RECORD:
                await run(script, *arguments)
                await writer.store(LARGE)
            return await run(script, *arguments)

        creator.redis.run = run_twice
        await creator.create()
        assert formats(server) == [2, 2] and await writer.faults() == []


@in_event_loop
async def test_a_lost_switch_is_made_again_although_its_target_is_converted_meanwhile(server, monkeypatch):
    async with worker(server.url) as context:
        await context.create()
        target = (await context.catalog.new_generation("c", (await context.catalog.open("c")).settings)).generation
        switch = Rebuild(target=target, switching_since=1)
        await context.catalog.update("c", lambda record: record.model_copy(update={"rebuild": switch}))

        async def convert_and_agree(*_):
            return await context.catalog.conversion.announce("c", target)

        monkeypatch.setattr(switching, "must_finish", convert_and_agree)
        record = await context.catalog.give_up_rebuild("c", target)
        assert (record.current, record.rebuild, record.format) == (target, None, 2)


@in_event_loop
async def test_the_statistics_count_what_is_in_the_log(server, early_log, monkeypatch):
    monkeypatch.setattr(log_pacing, "steps_due", lambda state: 0)
    monkeypatch.setattr(merging, "QUIET_SECONDS", 0)
    copies = [{"id": f"copy{n}", "text": "the same few words again"} for n in range(50)]
    async with worker(as_user(server.url)) as context:
        await context.create()
        await context.store(LARGE)
        await deleting.delete(context, "c", [each["id"] for each in LARGE[:100]])
        (shard,) = (figures := await report.stats(context, "c"))["shards"]
        assert shard["entries"] == shard["log_entries"] == 300 * 19 and figures["crowded_buckets"] == []

        await context.store(copies[:20])  # too few to be logged, or to be crowded by themselves
        await context.store(copies[20:] + corpus.unrelated(200, "more", words=12))
        logged = (await report.stats(context, "c"))["crowded_buckets"]
        assert [(each["documents"], each["example"]) for each in logged] == [(50, "copy49")] * 10

        await merging.drain_quiet_logs(context.catalog.mirrors)
        (shard,) = (figures := await report.stats(context, "c"))["shards"]
        assert (shard["entries"], shard["log_entries"]) == (500 * 19 + 50 + 18, 0)
        assert [each["documents"] for each in figures["crowded_buckets"]] == [50] * 10
    assert not denied(server)


@in_event_loop
async def test_a_record_that_a_failover_took_back_is_converted_again(node, early_log):
    async with worker(node.url) as context, worker(node.url, keep_format=True) as keeper:
        await context.create(shards=2)
        before = node.client.hget(keys.COLLECTIONS, "c")
        await context.store(LARGE)
        node.client.hset(keys.COLLECTIONS, "c", before)
        assert await described_format(keeper) == 2
        await janitor.collect_garbage(keeper)
        assert formats(node) == [2, 2, 2]
