"""Data that format 2 wrote, key by key. Every later release must open it, so the fixture is never written again."""

import base64
import gzip
import json

import pytest

from neardup.lsh.anchors import anchor_keys, probes
from neardup_app.service.write import deleting, merging
from neardup_app.store import keys
from neardup_app.store.anchor_lists import read_anchor_lists
from neardup_app.store.compatibility import decode_record
from neardup_app.store.records import unpack_keys
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer
from tests.store.write_format_2 import PATH, observe

FIXTURE = json.loads(gzip.decompress(PATH.read_bytes()))


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture
def loaded(shared_server):
    shared_server.client.flushall()
    for command in FIXTURE["commands"]:
        shared_server.client.execute_command(command[0], *map(base64.b64decode, command[1:]))
    return shared_server


@pytest.mark.parametrize("name", FIXTURE["collections"])
@in_event_loop
async def test_format_2_opens_whole(loaded, name):
    expected = dict(FIXTURE["collections"][name])
    async with worker(loaded.url) as context:
        assert await context.faults(name) == []
        seen = await observe(context, name, expected["queries"])
        assert seen.pop("description").items() >= expected.pop("description").items()
        assert seen == expected

        exported = seen["documents"]
        assert {outcome.status for outcome in await context.store(exported, name)} == {"unchanged"}
        assert await deleting.delete(context, name, [each["id"] for each in exported]) == len(exported)
        assert await context.faults(name) == []


@in_event_loop
async def test_its_log_is_merged_to_the_end(loaded, monkeypatch):
    monkeypatch.setattr(merging, "QUIET_SECONDS", 0)
    expected = FIXTURE["collections"]["logged"]
    async with worker(loaded.url) as context:
        ((_, _, log_entries),) = (await observe(context, "logged", expected["queries"]))["shards"]
        assert log_entries > 0
        await merging.drain_quiet_logs(context.catalog.mirrors)
        seen = await observe(context, "logged", expected["queries"])
        assert seen["shards"][0][2] == 0 and await context.faults("logged") == []
        for part in ("documents", "matches", "crowded_buckets"):
            assert seen[part] == expected[part]


@pytest.mark.parametrize("name", ["anchored", "anchored-in-scope"])
@in_event_loop
async def test_its_anchors_are_among_the_keys_that_a_query_looks_up(loaded, name):
    async with worker(loaded.url) as context:
        collection = await context.catalog.open(name)
        (shard,) = collection.shards
        lists = await read_anchor_lists(shard, range(300))
        assert len(lists) > 250
        records = await shard.with_bodies(await shard.fetch_by_number(list(lists)))
        probed = anchor_keys(probes(collection.features(records)), collection.facts(records))
        for row, record in enumerate(records):
            assert set(unpack_keys(lists[record.number]).tolist()) <= set(probed.row(row).tolist())


def test_its_records_are_written_back_byte_for_byte(loaded):
    stored = loaded.client.hvals(keys.COLLECTIONS)
    assert len(stored) == len(FIXTURE["collections"])
    assert [decode_record("c", record).encode() for record in stored] == stored
