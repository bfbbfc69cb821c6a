import asyncio
import time

import pytest

from neardup_app.errors import Problem
from neardup_app.service.collections import manage
from neardup_app.service.jobs.running import run_job
from neardup_app.service.process import janitor
from neardup_app.service.search import passages
from neardup_app.service.write.preparing import prepare
from neardup_app.service.write.submission import Submission
from neardup_app.store import catalog
from neardup_app.store.collection_record import Rebuild
from neardup_app.store.redis import scripts
from neardup_app.store.transactions.transaction import Transaction, WriteConflict
from tests import corpus
from tests.inprocess import in_event_loop, worker


async def records(context, count):
    collection = await context.catalog.open("c")
    submissions = [Submission(document) for document in corpus.unrelated(count)]
    return collection.shards[0], prepare(collection, submissions, context.limits).records


@pytest.mark.parametrize("max_memory", [0, 1])
@in_event_loop
async def test_a_commit_that_is_sent_twice_lands_once(server, monkeypatch, max_memory):
    async with worker(server.url) as context:
        await context.create()
        run = context.redis.run

        async def losing_the_reply(script, *arguments):
            reply = await run(script, *arguments)
            if script is scripts.COMMIT:
                monkeypatch.undo()
                server.client.config_set("maxmemory", max_memory)
                raise Problem("redis_unavailable", "The reply was lost.")
            return reply

        monkeypatch.setattr(context.redis, "run", losing_the_reply)
        assert [outcome.status for outcome in await context.store(corpus.unrelated(3))] == ["created"] * 3
        assert (await manage.describe(context, "c"))["documents"] == 3
        assert await context.faults() == []


@pytest.mark.parametrize("arrives", [True, False])
@in_event_loop
async def test_a_large_commit_lands_once_whatever_became_of_its_transaction(server, monkeypatch, arrives):
    async with worker(server.url) as context:
        await context.create()
        transact, calls = context.redis.transact, []

        async def failing(*arguments):
            calls.append(arrives and await transact(*arguments))
            raise Problem("redis_unavailable", "The connection was lost.")

        monkeypatch.setattr(context.redis, "transact", failing)
        assert {outcome.status for outcome in await context.store(corpus.unrelated(1500, words=5))} == {"created"}
        assert calls == [arrives]
        assert await context.faults() == []


@pytest.mark.parametrize("count", [1, 1500])
@in_event_loop
async def test_a_writer_that_stalls_past_its_hold_cannot_commit(server, count):
    async with worker(server.url) as context:
        await context.create()
        shard, added = await records(context, count)
        stalled = await Transaction.begin(shard, 0.05)
        successor = await Transaction.begin(shard, 5)
        with pytest.raises(WriteConflict):
            await stalled.write(added, [])
        await stalled.release()
        assert server.client.hexists(shard.keys.pages, "lease"), "its release must not free the successor's hold"
        await successor.write(added, [])
        assert await context.faults() == []


@in_event_loop
async def test_writers_give_up_a_rebuild_that_died_while_switching(server, monkeypatch):
    monkeypatch.setattr(catalog, "SWITCH_SECONDS", 0.3)
    async with worker(server.url) as context:
        await context.create()
        collection = await context.catalog.open("c")
        target = (await context.catalog.new_generation("c", collection.settings)).generation
        rebuild = Rebuild(target=target, switching_since=time.time())
        await context.catalog.update("c", lambda record: record.model_copy(update={"rebuild": rebuild}))
        await (await Transaction.begin(collection.shards[0])).set_rebuild_flags(target.watcher, sealed=True)

        assert [outcome.status for outcome in await context.store(corpus.unrelated(1))] == ["created"]
        assert (await context.catalog.record("c")).rebuild.given_up
        await janitor.collect_garbage(context)
        assert (await context.catalog.record("c")).rebuild is None
        assert server.client.keys(f"*{target.id}*") == []
        await context.store(corpus.unrelated(2))
        assert server.client.keys("*:changes") == [], "writers must stop listing changes for a dead rebuild"
        assert await context.faults() == []


@in_event_loop
async def test_the_janitor_finishes_what_a_crash_left_half_made_or_half_deleted(server, monkeypatch):
    monkeypatch.setattr(catalog, "ORPHAN_SECONDS", 0)
    async with worker(server.url) as context:
        await context.create("kept")
        await context.store(corpus.unrelated(3), "kept")
        await context.stats_buffer.flush()
        before = set(server.client.keys())
        await context.create()
        await context.catalog.new_generation("never-named", (await context.catalog.open("c")).settings)
        await context.catalog.update("c", lambda record: record.model_copy(update={"deleted": True}))
        await janitor.collect_garbage(context)
        assert set(server.client.keys()) == before
        assert await context.catalog.names() == ["kept"]


@in_event_loop
async def test_a_worker_notices_that_another_replaced_the_collection(server):
    async with worker(server.url) as first, worker(server.url) as second:
        await first.create()
        await second.store([{"id": "old", "text": "a b c"}])
        await manage.delete(first, "c")
        await first.create(shingle={"unit": "token"})
        assert [outcome.status for outcome in await second.store([{"id": "new", "tokens": ["a"]}])] == ["created"]


@in_event_loop
async def test_creating_a_collection_twice_at_once_leaks_nothing(server):
    async with worker(server.url) as first, worker(server.url) as second:
        await asyncio.gather(first.create(), second.create())
        assert len(server.client.keys("*:pages")) == 1


@in_event_loop
async def test_a_lost_shard_is_an_error_and_never_a_partial_answer(server):
    async with worker(server.url) as context:
        await context.create(shards=3)
        await context.store(corpus.unrelated(10))
        server.client.delete(server.client.keys("*:pages")[0])
        with pytest.raises(Problem, match="lost or evicted"):
            await context.found(["any text"])


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda redis, keys: redis.hdel(keys.documents, bytes(4)), "Document records"),
        (
            lambda redis, keys: redis.hdel(keys.pages, min(f for f in redis.hkeys(keys.pages) if len(f) == 4)),
            "index does not",
        ),
        (lambda redis, keys: redis.hdel(keys.pages, min(f for f in redis.hkeys(keys.pages) if len(f) == 12)), "crowd"),
        (lambda redis, keys: redis.hset(keys.pages, b"\xff\xff\0\0", bytes(8)), "Index fields"),
        (lambda redis, keys: redis.delete(keys.bodies), "with their text"),
        (lambda redis, keys: redis.hset(keys.bodies, redis.hkeys(keys.bodies)[0], b"noise"), "unreadable"),
        (lambda redis, keys: redis.delete(keys.expiry), "expiry"),
        (lambda redis, keys: redis.zincrby(keys.blocks, 1, 0), "count of block"),
    ],
)
@pytest.mark.parametrize("server", ["valkey"], indirect=True)
@in_event_loop
async def test_the_audit_finds_each_kind_of_damage(server, damage, fault):
    async with worker(server.url) as context:
        await context.create(ttl_seconds=1000)
        await context.store([*corpus.flood(50), *corpus.unrelated(1, words=3000)])
        assert await context.faults() == []
        damage(server.client, (await context.catalog.open("c")).shards[0].keys)
        assert fault in " ".join(await context.faults())


@in_event_loop
async def test_a_job_does_not_run_on_another_collection_of_the_same_name(server):
    async with worker(server.url) as context:
        await context.create()
        job = await context.jobs.create(await context.catalog.open("c"), {"kind": "rebuild", "store_text": False})
        await manage.delete(context, "c")
        await context.create()
        await run_job(context, job.id)
        assert (await context.jobs.get(job.id)).error["code"] == "collection_changed"
        assert (await manage.describe(context, "c"))["store_text"]


@in_event_loop
async def test_a_job_with_a_setting_of_a_later_release_fails_and_changes_nothing(server):
    async with worker(server.url) as context:
        await context.create()
        before = await context.catalog.record("c")
        job = await context.jobs.create(await context.catalog.open("c"), {"kind": "rebuild", "from_the_future": True})
        await run_job(context, job.id)
        assert (await context.jobs.get(job.id)).error["code"] == "unsupported_format"
        assert await context.catalog.record("c") == before


@in_event_loop
async def test_a_document_that_is_replaced_under_a_search_is_still_found(server, monkeypatch):
    document = {"id": "a", "text": corpus.text(1, 3000), "ttl_seconds": 1000}
    async with worker(server.url) as reader, worker(server.url) as writer:
        await writer.create(passages=True)
        await writer.store([document])
        (shard,) = (await reader.catalog.open("c")).shards

        async def renewing_first(numbers):
            monkeypatch.undo()
            await writer.store([document])
            return await shard.fetch_by_number(numbers)

        monkeypatch.setattr(shard, "fetch_by_number", renewing_first)
        assert await reader.found([document["text"]]) == [{"a": 1}]
        monkeypatch.setattr(shard, "fetch_by_number", renewing_first)
        found = await passages.find_sources(reader, "c", passages.PassageQuery(text=document["text"]))
        assert [source["id"] for source in found["sources"]] == ["a"]
