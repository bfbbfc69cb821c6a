"""A change of metadata keeps the index whole, and loses nothing to other writers."""

import asyncio

import orjson
import pytest

from neardup_app.errors import Problem
from neardup_app.service.collections import documents
from neardup_app.service.jobs.copying import LiveCopy
from neardup_app.service.jobs.running import run_job
from neardup_app.service.search import passages, querying
from neardup_app.service.write import anchoring, deleting, updating
from neardup_app.service.write.updating import update_metadata
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.store.test_anchoring import DOCUMENTS, server  # noqa: F401

LONG = corpus.text("updating", 3000)


@pytest.fixture
def url(server):  # noqa: F811
    return server.url


async def stored(context, name):
    return orjson.loads(orjson.dumps(await documents.get(context, name, "a")))


async def found(context, name, **query):
    (answer,) = await querying.query(context, name, [querying.Query(**query)])
    return [match["id"] for match in answer["matches"]]


@pytest.mark.parametrize(
    ("settings", "content"),
    [
        ({"passages": True, "same_numbers": True}, {"text": f"{LONG} 12"}),
        ({"store_text": False, "shards": 2}, {"text": LONG}),
        ({"shingle": {"unit": "token"}}, {"tokens": ["x", 1]}),
        ({"shingle": {"unit": "signature"}, "hashes": 128}, {"signature": list(range(128))}),
    ],
)
@in_event_loop
async def test_the_index_keys_follow_the_rules(url, name, settings, content):
    async with worker(url) as context:
        await context.create(name, scope="tenant", must_agree=["year"], **settings)
        await context.store([{"id": "a", **content, "metadata": {"tenant": "x", "year": 1}, "ttl_seconds": 900}], name)
        collection = await context.catalog.open(name)
        before = await documents.load_record(collection, b"a")
        for patch in ({"note": 1}, {"tenant": "y"}, {"year": 2}):
            await update_metadata(context, name, "a", patch)
            assert await context.faults(name) == []
        after = await documents.load_record(collection, b"a")
        for kept in ("first_stored_us", "expires_ms", "content_length", "sketch"):
            assert getattr(after, kept) == getattr(before, kept)
        for tenant, year, matches in (("y", 2, ["a"]), ("x", 2, []), ("y", 1, [])):
            assert await found(context, name, **content, metadata={"tenant": tenant, "year": year}) == matches
        if "passages" in settings:
            for tenant, count in (("y", 1), ("x", 0)):
                query = passages.PassageQuery(text=LONG[:1000], filter={"tenant": tenant})
                assert len((await passages.find_sources(context, name, query))["sources"]) == count


@in_event_loop
async def test_changes_from_several_workers_all_arrive(url, name):
    async with worker(url) as one, worker(url) as other:
        await one.create(name)
        await one.store([{"id": "a", "text": LONG}], name)
        await asyncio.gather(*(update_metadata((one, other)[n % 2], name, "a", {str(n): n}) for n in range(20)))
        assert await stored(one, name) == {"id": "a", "text": LONG, "metadata": {str(n): n for n in range(20)}}


@pytest.mark.parametrize("step", ["_prepare", "_confirmed"])
@in_event_loop
async def test_a_write_or_a_deletion_that_comes_between_is_not_undone(url, name, monkeypatch, step):
    interruptions = []

    async def interrupted(*arguments, original=getattr(updating._Update, step)):  # noqa: B008
        batch = await original(*arguments)
        if interruptions:
            await interruptions.pop()
        return batch

    monkeypatch.setattr(updating._Update, step, interrupted)
    async with worker(url) as one, worker(url) as other:
        await one.create(name)
        await one.store([{"id": "a", "text": LONG}], name)
        interruptions.append(other.store([{"id": "a", "text": "newer", "metadata": {"old": 1}}], name))
        await update_metadata(one, name, "a", {"new": 2})
        assert await stored(one, name) == {"id": "a", "text": "newer", "metadata": {"old": 1, "new": 2}}

        interruptions.append(deleting.delete(other, name, ["a"]))
        with pytest.raises(Problem, match="no document"):
            await update_metadata(one, name, "a", {"new": 3})
        assert await one.found(["newer"], name) == [{}]


@in_event_loop
async def test_a_change_reaches_a_running_rebuild(url, name, monkeypatch):
    async with worker(url) as one, worker(url) as other:

        async def change_before_the_switch(copy, *, expected, changes, original=LiveCopy._update_record):
            if expected and changes["rebuild"]:
                await update_metadata(other, name, "a", {"tenant": "y"})
            await original(copy, expected=expected, changes=changes)

        monkeypatch.setattr(LiveCopy, "_update_record", change_before_the_switch)
        await one.create(name)
        await one.store([{"id": "a", "text": "one two three", "metadata": {"tenant": "x"}}], name)
        job = await one.jobs.create(await one.catalog.open(name), {"kind": "rebuild", "scope": "tenant"})
        await run_job(one, job.id)
        assert await found(one, name, text="one two three", filter={"tenant": "y"}) == ["a"]
        await update_metadata(other, name, "a", {"tenant": "z"})  # which still has the old generation open
        assert await found(one, name, text="one two three", filter={"tenant": "z"}) == ["a"]


@in_event_loop
async def test_a_member_of_a_large_bucket_gets_its_anchors_again(url, name):
    async with worker(url) as context:
        await context.create(name, threshold=0.9)
        await context.store(DOCUMENTS[:500], name)
        await update_metadata(context, name, DOCUMENTS[0]["id"], {"seen": True})
        collection = await context.catalog.open(name)
        record = await documents.load_record(collection, DOCUMENTS[0]["id"].encode())
        assert await anchoring.read_anchor_lists(collection.shards[0], [record.number])
        assert await context.faults(name) == []
