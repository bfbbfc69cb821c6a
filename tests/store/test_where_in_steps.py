"""`where` on more documents than one step handles, and beside other writers."""

import pytest

from neardup.metadata.where import Where
from neardup_app.service.collections import documents
from neardup_app.service.jobs.rebuild_settings import RebuildJob
from neardup_app.service.jobs.selection import load_selected
from neardup_app.service.search import passages, querying
from neardup_app.service.write import batch_size, deleting
from neardup_app.store.transactions.transaction import Transaction
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer
from tests.store.queues import ended, serving

ODD = Where({"odd": 1})


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running.url


async def fill(context, name, count, text=None, **settings):
    await context.create(name, **settings)
    stored = [{"id": str(n), "text": text or f"text {n}", "metadata": {"n": n, "odd": n % 2}} for n in range(count)]
    await context.store(stored, name)


async def pages(context, name, limit=1000, **conditions):
    found, cursor = [], ""
    while cursor is not None:
        page = await documents.page(context, name, cursor, limit, **conditions)
        found.append([int(each["id"]) for each in page["documents"]])
        cursor = page["next_cursor"]
    return found


@in_event_loop
async def test_each_page_of_a_rare_where_tests_its_share_and_no_more(url, name, monkeypatch):
    monkeypatch.setattr(documents, "MAX_EXAMINED", 1000)
    async with worker(url) as context:
        await fill(context, name, 2100)
        rare = Where({"n": {"$in": [0, 1023, 2048, 2099]}})
        assert await pages(context, name, where=rare) == [[0, 1023], [], [2048, 2099]]
        assert await pages(context, name, limit=1, where=rare) == [[0], [1023], [2048], [2099]]
        assert await pages(context, name, id_prefix="2099") == [[], [], [2099]]
        steps = [step async for step in load_selected(await context.catalog.open(name), rare)]
        assert [record.id for step in steps for record in step.records] == [b"0", b"1023", b"2048", b"2099"]
        assert sum(step.examined for step in steps) == 2100


@in_event_loop
async def test_a_copy_is_found_beyond_the_cap_and_a_source_is_said_to_be_hidden(url, name, monkeypatch):
    monkeypatch.setattr(querying, "FILTERED_CANDIDATE_CAP", 256)
    monkeypatch.setattr(passages, "FILTERED_CANDIDATE_CAP", 256)
    monkeypatch.setattr(passages, "RECORDS_AT_ONCE", 100)
    text = corpus.text("terms", 60)
    async with worker(url) as context:
        await fill(context, name, 400, text, passages=True)
        (answer,) = await querying.query(context, name, [querying.Query(text=text, where={"n": {"$in": [3, 399]}})])
        assert [match["id"] for match in answer["matches"]] == ["3", "399"]
        query = passages.PassageQuery(text=text, where={"n": {"$in": [200, 399]}})
        found = await passages.find_sources(context, name, query)
        assert ([source["id"] for source in found["sources"]], found["truncated"]) == (["200"], True)


@in_event_loop
async def test_a_deletion_tests_each_document_again_in_its_small_commit(url, name, monkeypatch):
    monkeypatch.setattr(batch_size, "MAX_DOCUMENTS", 10)
    async with worker(url) as context, worker(url) as other:
        await fill(context, name, 100)
        write, commit_sizes = Transaction.write, []

        async def write_after_another(transaction, added, removed):
            if not added:
                commit_sizes.append(len(removed))
                if len(commit_sizes) == 1:
                    spared = [{"id": id, "text": "spared", "metadata": {"odd": 0}} for id in ("1", "51")]
                    await other.store([*spared, {"id": "3", "text": "moved", "metadata": {"odd": 1}}], name)
                    await deleting.delete(other, name, ["5"])
            return await write(transaction, added, removed)

        monkeypatch.setattr(Transaction, "write", write_after_another)
        assert await deleting.delete_where(context, name, ODD) == 47
        assert max(commit_sizes) == 10
        assert await pages(context, name) == [[*range(0, 100, 2), 1, 51]]
        assert await context.faults(name) == []


@in_event_loop
async def test_a_deletion_counts_across_a_rebuild(url, name, monkeypatch):
    monkeypatch.setattr(batch_size, "MAX_DOCUMENTS", 10)
    async with worker(url) as context, serving(url) as queue:
        await fill(context, name, 60)
        remove, calls = deleting.remove, []

        async def remove_after_rebuild(*arguments):
            calls.append(arguments)
            if len(calls) == 2:
                job = await queue.submit(name, RebuildJob(kind="rebuild", shards=2))
                assert (await ended(context, job.id)).status == "succeeded"
            await remove(*arguments)

        monkeypatch.setattr(deleting, "remove", remove_after_rebuild)
        assert await deleting.delete_where(context, name, ODD) == 30
        (left,) = await pages(context, name)
        assert sorted(left) == list(range(0, 60, 2))
