"""A collection record with a setting from a later release is refused and left alone, and harms no other collection."""

import json
import time

import pytest

from neardup_app.errors import Problem
from neardup_app.service.collections import manage
from neardup_app.service.jobs.queue import JobQueue
from neardup_app.service.jobs.rebuild import RebuildJob
from neardup_app.service.jobs.running import run_job
from neardup_app.service.process import janitor
from neardup_app.service.write import deleting
from neardup_app.store import catalog, keys
from neardup_app.store.collection_record import Rebuild
from neardup_app.store.transactions.transaction import Transaction
from tests import corpus
from tests.inprocess import in_event_loop, worker

pytestmark = pytest.mark.parametrize("server", ["valkey"], indirect=True)

TEXT = corpus.text("stored", 50)

UNKNOWN_FIELDS = [
    "later_field",
    "current.later_field",
    "current.settings.later_field",
    "current.settings.shingle.later_field",
    "rebuild.later_field",
    "rebuild.target.settings.later_field",
    "rebuild.target.settings.shingle.later_field",
]
UNKNOWN_VALUES = [
    ("current.settings.shingle.unit", "vector"),
    ("current.settings.preset", "poems"),
    ("current.settings.threshold", {"title": 0.9}),
    ("rebuild.target.settings.shingle.unit", "vector"),
    ("rebuild.target.settings.preset", "poems"),
]
each_unknown_setting = pytest.mark.parametrize(
    ("path", "value"), [(path, True) for path in UNKNOWN_FIELDS] + UNKNOWN_VALUES
)


@pytest.fixture(autouse=True)
def no_grace_for_orphans(monkeypatch):
    monkeypatch.setattr(catalog, "ORPHAN_SECONDS", 0)


def set_in_record(server, path, value):
    """Set one field in the record of the collection "later", as a later release would."""
    record = json.loads(server.client.hget(keys.COLLECTIONS, "later"))
    *parents, field = path.split(".")
    holder = record
    for parent in parents:
        holder = holder[parent]
    holder[field] = value
    server.client.hset(keys.COLLECTIONS, "later", json.dumps(record))


def write_count(server):
    return server.client.info()["rdb_changes_since_last_save"]


def let_documents_expire(monkeypatch):
    tomorrow_ns = time.time_ns() + 86_400 * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: tomorrow_ns)


async def new_generation(context, name):
    collection = await context.catalog.open(name)
    unnamed = await context.catalog.new_generation(name, collection.settings)
    return unnamed.generation


async def create_with_work_for_the_janitor(context, name):
    """Create a collection with a document that will expire and a rebuild that has no job. Return that one's target."""
    await context.create(name)
    await context.store([{"id": "kept", "text": TEXT}, {"id": "brief", "text": "a b c", "ttl_seconds": 1000}], name)
    await context.stats_buffer.flush()
    rebuild = Rebuild(target=await new_generation(context, name))
    await context.catalog.update(name, lambda record: record.model_copy(update={"rebuild": rebuild}))
    return rebuild.target


async def refusal_of(attempt):
    """Await something that must be refused with `unsupported_format`, and return the message."""
    with pytest.raises(Problem) as raised:
        await attempt
    assert raised.value.code == "unsupported_format"
    return raised.value.detail


@each_unknown_setting
@in_event_loop
async def test_it_is_refused_by_name_listed_as_unreadable_and_never_written(server, monkeypatch, path, value):
    async with worker(server.url) as context:
        await create_with_work_for_the_janitor(context, "later")
        await context.create("ordinary")
    set_in_record(server, path, value)
    let_documents_expire(monkeypatch)
    writes_before = write_count(server)

    async with worker(server.url) as context:
        assert path in await refusal_of(context.found([TEXT], "later"))
        assert path in await refusal_of(context.store([{"text": "new"}], "later"))
        assert path in await refusal_of(deleting.delete(context, "later", ["kept"]))
        assert path in await refusal_of(context.create("later"))
        assert path in await refusal_of(manage.delete(context, "later"))
        assert path in await refusal_of(JobQueue(context).submit("later", RebuildJob(kind="rebuild")))
        await janitor.collect_garbage(context)
        await janitor.sweep_expired(context)

        listing = await manage.describe_all(context, None)
        assert [each["name"] for each in listing["collections"]] == ["ordinary"]
        (unreadable,) = listing["unreadable"]
        assert (unreadable["name"], unreadable["code"]) == ("later", "unsupported_format")
        assert path in unreadable["detail"]
    assert write_count(server) == writes_before


@in_event_loop
async def test_the_refusal_names_every_unknown_setting_and_shows_unknown_values(server):
    async with worker(server.url) as context:
        await context.create("later")
        set_in_record(server, "current.settings.shingle.unit", "vector")
        set_in_record(server, "current.settings.dimensions", 384)
        set_in_record(server, "current.settings.preset", "long" * 1000)
        message = await refusal_of(context.catalog.open("later"))
    assert "current.settings.shingle.unit = 'vector'" in message
    assert "current.settings.dimensions" in message
    assert len(message) < 400


@in_event_loop
async def test_a_rebuild_that_was_queued_earlier_fails_and_changes_nothing(server):
    async with worker(server.url) as context:
        await context.create("later")
        job = await context.jobs.create(await context.catalog.open("later"), {"kind": "rebuild"})
        set_in_record(server, "current.settings.preset", "poems")
        records_before = server.client.hgetall(keys.COLLECTIONS)
        redis_keys_before = set(server.client.keys())

        await run_job(context, job.id)

        job = await context.jobs.get(job.id)
        assert (job.status, job.error["code"]) == ("failed", "unsupported_format")
        assert server.client.hgetall(keys.COLLECTIONS) == records_before
        assert set(server.client.keys()) == redis_keys_before


@in_event_loop
async def test_a_deletion_that_a_later_release_began_is_left_for_it_to_finish(server):
    async with worker(server.url) as context:
        await context.create("later")
        set_in_record(server, "deleted", True)
        set_in_record(server, "later_field", True)
        writes_before = write_count(server)
        await refusal_of(context.create("later"))
        await janitor.collect_garbage(context)
    assert write_count(server) == writes_before


@in_event_loop
async def test_a_worker_with_the_collection_open_does_not_give_up_a_later_releases_rebuild(server):
    async with worker(server.url) as context:
        target = await create_with_work_for_the_janitor(context, "later")
        collection = await context.catalog.open("later")
        transaction = await Transaction.begin(collection.shards[0])
        await transaction.set_rebuild_flags(bytes.fromhex(target.id), sealed=True)
        set_in_record(server, "rebuild.switching_since", time.time() - 2 * catalog.SWITCH_SECONDS)
        set_in_record(server, "rebuild.target.settings.preset", "poems")
        writes_before = write_count(server)

        await refusal_of(context.store([{"text": "new"}], "later"))
        await refusal_of(context.found([TEXT], "later"))
    assert write_count(server) == writes_before


@in_event_loop
async def test_a_worker_stops_serving_an_open_collection_once_it_has_read_the_record(server):
    async with worker(server.url) as refusing, worker(server.url) as tidying:
        await create_with_work_for_the_janitor(refusing, "later")
        assert await tidying.found([TEXT], "later") == [{"kept": 1}]
        set_in_record(server, "rebuild.target.settings.preset", "poems")

        await refusal_of(manage.delete(refusing, "later"))
        await janitor.collect_garbage(tidying)

        await refusal_of(refusing.found([TEXT], "later"))
        await refusal_of(tidying.found([TEXT], "later"))


@in_event_loop
async def test_other_collections_work_and_the_janitor_looks_after_them(server, monkeypatch):
    async with worker(server.url) as context:
        await create_with_work_for_the_janitor(context, "later")
        named_in_an_unknown_field = await new_generation(context, "later")
    set_in_record(server, "later_field", {"generation": named_in_an_unknown_field.id})
    shards_before = {redis_key: server.client.dump(redis_key) for redis_key in server.client.keys("*.*")}
    assert len(server.client.keys("*:pages")) == 3

    async with worker(server.url) as context:
        abandoned_target = await create_with_work_for_the_janitor(context, "ordinary")
        orphan = await new_generation(context, "ordinary")
        await context.create("half-deleted")
        await context.catalog.update("half-deleted", lambda record: record.model_copy(update={"deleted": True}))
        let_documents_expire(monkeypatch)

        await janitor.collect_garbage(context)
        await janitor.sweep_expired(context)

        assert await context.catalog.names() == ["later", "ordinary"]
        assert server.client.keys(f"*{orphan.id}*") == []
        assert server.client.keys(f"*{abandoned_target.id}*") == []
        (shard,) = (await context.catalog.open("ordinary")).shards
        assert server.client.hlen(shard.keys.documents) == 1
        assert await context.found([TEXT], "ordinary") == [{"kept": 1}]
        assert await context.faults("ordinary") == []
    assert {redis_key: server.client.dump(redis_key) for redis_key in shards_before} == shards_before
