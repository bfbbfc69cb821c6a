"""Data that format 1 wrote, key by key. Every later release must open it, so the fixture is never written again."""

import base64
import gzip
import json
from pathlib import Path

import orjson
import pytest

from neardup_app.errors import Problem
from neardup_app.service.collections import documents, manage
from neardup_app.service.process import janitor
from neardup_app.service.search import passages, querying
from neardup_app.service.stats import frequent, report
from neardup_app.service.write import deleting
from neardup_app.store import catalog, keys
from tests import corpus
from tests.inprocess import in_event_loop, worker

FIXTURE = json.loads(gzip.decompress(Path(__file__).with_name("format-1.json.gz").read_bytes()))


def as_data(reply):
    return json.loads(orjson.dumps(reply))


@pytest.fixture
def loaded(server):
    for command in FIXTURE["commands"]:
        server.client.execute_command(command[0], *map(base64.b64decode, command[1:]))
    return server


@pytest.mark.parametrize("name", FIXTURE["collections"])
@in_event_loop
async def test_format_1_opens_whole(loaded, name):
    expected = FIXTURE["collections"][name]
    async with worker(loaded.url) as context:
        assert await context.faults(name) == []
        assert as_data(await manage.describe(context, name)).items() >= expected["description"].items()
        exported = [json.loads(line) async for piece in documents.export(context, name) for line in piece.splitlines()]
        assert [each | {"ttl_seconds": "ttl_seconds" in each} for each in exported] == expected["documents"]
        queries = [querying.Query(**query) for query in expected["queries"]]
        answers = as_data(await querying.query(context, name, queries))
        assert [answer["matches"] for answer in answers] == expected["matches"]
        figures = as_data(await report.stats(context, name))
        assert {key: figures[key] for key in expected["stats"]} == expected["stats"]

        assert {outcome.status for outcome in await context.store(exported, name)} == {"unchanged"}
        assert await deleting.delete(context, name, [each["id"] for each in exported]) == len(exported)
        assert await context.faults(name) == []


@in_event_loop
async def test_format_1_keeps_its_fingerprints_counts_and_jobs(loaded):
    async with worker(loaded.url) as context:
        query = passages.PassageQuery(text=corpus.text("long", 2500)[3000:3600])
        assert [source["id"] for source in (await passages.find_sources(context, "text", query))["sources"]] == ["long"]
        assert (await frequent.frequent_shingles(context, "text", 1))["shingles"] == FIXTURE["frequent"]
        job = await context.jobs.get(FIXTURE["job"])
        assert (job.status, job.request["kind"]) == ("succeeded", "rebuild")
        assert [json.loads(piece)["name"] async for piece in context.jobs.result(job)] == ["text"]


@in_event_loop
async def test_a_newer_format_is_refused_and_left_untouched(loaded, monkeypatch):
    monkeypatch.setattr(catalog, "ORPHAN_SECONDS", 0)
    loaded.client.hset(keys.COLLECTIONS, "text", json.dumps({"format": 3, "anything": "else"}))
    before = loaded.client.info()["rdb_changes_since_last_save"]
    async with worker(loaded.url) as context:
        for attempt in (
            context.found(["a"], "text"),
            context.store([{"text": "a"}], "text"),
            context.create("text"),
            manage.delete(context, "text"),
        ):
            with pytest.raises(Problem, match="stored in format 3"):
                await attempt
        await janitor.collect_garbage(context)
        await janitor.sweep_expired(context)
        assert [each["name"] for each in (await manage.describe_all(context, None))["unreadable"]] == ["text"]
    assert loaded.client.info()["rdb_changes_since_last_save"] == before
