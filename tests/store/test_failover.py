"""A failover loses only what was not replicated, whatever it interrupts. The tests share one cluster, and mend it."""

import contextlib
from functools import partial

import pytest
from redis.crc import key_slot

from neardup_app.errors import Problem
from neardup_app.service.collections import manage
from neardup_app.service.jobs import running
from neardup_app.service.jobs.copying import LiveCopy
from neardup_app.service.process import janitor
from neardup_app.store import catalog, keys, recovery, switching, topology
from neardup_app.store.state import StaleCollection
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer, eventually, free_port

DOCUMENTS = corpus.unrelated(60)
LATER = corpus.unrelated(60, "later")
LATER = [document | {"id": f"later-{number}"} for number, document in enumerate(LATER)]
HALF = 8192
CATALOG = key_slot(keys.COLLECTIONS) // HALF
OTHER = 1 - CATALOG
either_primary = pytest.mark.parametrize("half", [CATALOG, OTHER], ids=["catalog", "other"])


def run(node, *command):
    return node.client.execute_command(*command)


class Cluster:
    """Two primaries with half the slots and one replica each."""

    def __init__(self, nodes, bus_ports):
        self.nodes, self.primaries, self.replicas = nodes, nodes[:2], nodes[2:]
        self.url = nodes[0].url
        self.ids = {node: run(node, "CLUSTER", "MYID") for node in nodes}
        for epoch, node in enumerate(nodes, start=1):
            run(node, "CLUSTER", "SET-CONFIG-EPOCH", epoch)
        for half, primary in enumerate(self.primaries):
            run(primary, "CLUSTER", "ADDSLOTSRANGE", half * HALF, (half + 1) * HALF - 1)
        for node in nodes:
            run(node, "ACL", "SETUSER", "replica", "on", ">secret", "+@all")
            node.client.config_set("masteruser", "replica")
            node.client.config_set("masterauth", "secret")
            for other, bus_port in zip(nodes, bus_ports, strict=True):
                run(node, "CLUSTER", "MEET", "127.0.0.1", other.port, bus_port)
        for primary, replica in zip(self.primaries, self.replicas, strict=True):
            eventually(partial(self._knows, replica, primary))
            run(replica, "CLUSTER", "REPLICATE", self.ids[primary])
        self.mend()

    def _knows(self, node, other):
        return self.ids[other] in run(node, "CLUSTER", "NODES")

    def _agrees(self, node):
        rows = [line.split() for line in run(node, "CLUSTER", "NODES").splitlines()]
        following = {row[0]: row[3] for row in rows if b"slave" in row[2]}
        pairs = zip(self.replicas, self.primaries, strict=True)
        is_up = b"cluster_state:ok" in run(node, "CLUSTER", "INFO")
        return is_up and following == {self.ids[replica]: self.ids[primary] for replica, primary in pairs}

    def _has_caught_up(self, half):
        written = self.primaries[half].client.info()["master_repl_offset"]
        info = self.replicas[half].client.info()
        is_online = self.primaries[half].client.info().get("slave0", {}).get("state") == "online"
        return is_online and info.get("master_link_status") == "up" and info["slave_repl_offset"] >= written

    def mend(self):
        for node in self.nodes:
            run(node, "ACL", "SETUSER", "replica", "on")
        eventually(lambda: all(self._agrees(node) for node in self.nodes))
        eventually(lambda: self._has_caught_up(0) and self._has_caught_up(1))

    def cut_off_replica(self, half):
        """Let nothing more reach a replica, which the cluster still knows."""
        eventually(lambda: self._has_caught_up(half))
        run(self.primaries[half], "ACL", "SETUSER", "replica", "off")
        run(self.primaries[half], "CLIENT", "KILL", "TYPE", "replica")

    def fail_over(self, half):
        run(self.replicas[half], "CLUSTER", "FAILOVER", "TAKEOVER")
        self.primaries[half], self.replicas[half] = self.replicas[half], self.primaries[half]
        eventually(lambda: all(self._agrees(node) for node in self.nodes))
        self.mend()

    def keys_of(self, generation):
        return [key for primary in self.primaries for key in primary.client.keys(f"*{generation.id}*:pages")]


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failover")
    bus_ports = [free_port() for _ in range(4)]
    options = ["--cluster-enabled", "yes", "--repl-diskless-sync-delay", 0]
    with contextlib.ExitStack() as stack:
        servers = [
            RedisServer(folder / str(port), *options, "--cluster-port", port, "--hz", 100, kind="redis")
            for port in bus_ports
        ]
        yield Cluster([stack.enter_context(server) for server in servers], bus_ports)


@pytest.fixture
def cluster(shared_cluster, monkeypatch):
    monkeypatch.setattr(catalog, "ORPHAN_SECONDS", 0)
    monkeypatch.setattr(topology, "WAIT_SECONDS", 0.5)
    shared_cluster.mend()
    return shared_cluster


async def fill(context, name):
    await context.create(name, shards=4)
    await context.store(DOCUMENTS, name)
    await janitor.collect_garbage(context)


async def rebuild(context, name):
    job = await context.jobs.create(await context.catalog.open(name), {"kind": "rebuild", "threshold": 0.8})
    await running.run_job(context, job.id)
    return await context.jobs.get(job.id)


async def found_ids(context, name, documents):
    return {key for matches in await context.found([each["text"] for each in documents], name) for key in matches}


async def ids_outside(context, name, documents, half):
    """Return the ids of those documents whose shards are not in one half of the slots."""
    ids = [document["id"].encode() for document in documents]
    shards = (await context.catalog.open(name)).partition(ids).items()
    return {ids[row].decode() for shard, rows in shards if key_slot(shard.keys.pages) // HALF != half for row in rows}


async def assert_works_with(cluster, name, ids):
    async with worker(cluster.url) as context:
        await janitor.collect_garbage(context)
        assert await found_ids(context, name, DOCUMENTS + LATER) == ids
        assert {outcome.status for outcome in await context.store(corpus.families(4, 3), name)} == {"created"}
        assert await context.faults(name) == []


ALL_IDS = {document["id"] for document in DOCUMENTS}


@either_primary
@in_event_loop
async def test_a_rebuild_names_the_replica_that_is_away_and_costs_nothing(cluster, name, half, monkeypatch):
    monkeypatch.setattr(running, "MAX_ATTEMPTS", 1)
    async with worker(cluster.url) as context:
        await fill(context, name)
        cluster.cut_off_replica(half)
        job = await rebuild(context, name)
    assert job.error["code"] == "not_replicated"
    assert str(cluster.replicas[half].port) in job.error["detail"]
    cluster.fail_over(half)
    await assert_works_with(cluster, name, ALL_IDS)


@in_event_loop
async def test_a_rebuild_starts_again_when_a_failover_takes_part_of_its_copy(cluster, name, monkeypatch):
    copy_all = LiveCopy._copy_all

    async def copy_and_lose_half(self):
        monkeypatch.setattr(LiveCopy, "_copy_all", copy_all)
        cluster.cut_off_replica(OTHER)
        total = await copy_all(self)
        cluster.fail_over(OTHER)
        return total

    monkeypatch.setattr(LiveCopy, "_copy_all", copy_and_lose_half)
    async with worker(cluster.url) as context:
        await fill(context, name)
        assert (await rebuild(context, name)).status == "succeeded"
    await assert_works_with(cluster, name, ALL_IDS)


@in_event_loop
async def test_a_switch_that_the_catalog_forgets_is_made_again(cluster, name, monkeypatch):
    mark_filled = switching.mark_filled

    async def cut_off_and_mark(*arguments):
        monkeypatch.setattr(switching, "mark_filled", mark_filled)
        cluster.cut_off_replica(CATALOG)
        await mark_filled(*arguments)

    monkeypatch.setattr(switching, "mark_filled", cut_off_and_mark)
    async with worker(cluster.url) as context:
        await fill(context, name)
        old = (await context.catalog.open(name)).generation
        assert (await rebuild(context, name)).status == "succeeded"
        await context.store(LATER, name)
        await janitor.collect_garbage(context)
        assert cluster.keys_of(old)
        replicated = await ids_outside(context, name, LATER, CATALOG)
    cluster.fail_over(CATALOG)
    monkeypatch.setattr(catalog, "SWITCH_SECONDS", 0)
    await assert_works_with(cluster, name, ALL_IDS | replicated)


@either_primary
@in_event_loop
async def test_a_collection_that_replaces_another_keeps_what_was_replicated(cluster, name, half):
    async with worker(cluster.url) as context:
        await fill(context, name)
        old = (await context.catalog.open(name)).generation
        await context.create(f"{name}-deleted", shards=4)
        await context.store(DOCUMENTS, f"{name}-deleted")
        cluster.cut_off_replica(half)
        await manage.delete(context, f"{name}-deleted")
        await manage.delete(context, name)
        for new_name in (name, f"{name}-new"):
            await context.create(new_name, shards=4)
            await context.store(LATER, new_name)
        replicated = {each: await ids_outside(context, each, LATER, half) for each in (name, f"{name}-new")}
    cluster.fail_over(half)
    for new_name, ids in replicated.items():
        await assert_works_with(cluster, new_name, ids)
    assert cluster.keys_of(old) == []
    if half == CATALOG:  # the deletion was not replicated, so the collection is back, and whole
        await assert_works_with(cluster, f"{name}-deleted", ALL_IDS)


@in_event_loop
async def test_a_worker_does_not_write_to_deleted_shards_that_come_back(cluster, name, monkeypatch):
    monkeypatch.setattr(recovery, "LOOK_SECONDS", 0)
    async with worker(cluster.url) as stale, worker(cluster.url) as context:
        await fill(stale, name)
        document_ids = await ids_outside(stale, name, LATER, CATALOG)
        cluster.cut_off_replica(OTHER)
        await manage.delete(context, name)
        await context.create(name, shards=4)
        cluster.fail_over(OTHER)
        await stale.store([next(each for each in LATER if each["id"] in document_ids)], name)
        assert len(await found_ids(context, name, LATER)) == 1


@in_event_loop
async def test_a_shard_that_no_failover_took_stays_missing(cluster, name):
    cluster.cut_off_replica(OTHER)
    async with worker(cluster.url) as context:
        await fill(context, name)
        await context.redis.call("UNLINK", *(await context.catalog.open(name)).shards[0].keys)
        with pytest.raises(Problem) as raised:
            await context.found([DOCUMENTS[0]["text"]], name)
    assert raised.value.code == "shard_missing"


@in_event_loop
async def test_a_shard_that_was_replicated_and_then_evicted_stays_missing_after_a_failover(cluster, name):
    cluster.cut_off_replica(CATALOG)
    async with worker(cluster.url) as context:
        await fill(context, name)
        shards = (await context.catalog.open(name)).shards
        evicted = next(shard for shard in shards if key_slot(shard.keys.pages) // HALF == OTHER)
        await context.redis.call("UNLINK", *evicted.keys)
    cluster.cut_off_replica(OTHER)
    cluster.fail_over(OTHER)
    async with worker(cluster.url) as context:
        with pytest.raises(Problem) as raised:
            await context.found([DOCUMENTS[0]["text"]], name)
    assert raised.value.code == "shard_missing"


@pytest.mark.parametrize("server", ["valkey"], indirect=True)
@in_event_loop
async def test_a_damaged_record_is_listed_as_unreadable_and_does_not_stop_the_janitor(server):
    damaged = {"a": b"\xff{", "b": b"[]", "c": b"{}", "d": b"7"}
    async with worker(server.url) as context:
        await context.create("whole")
        server.client.hset(keys.COLLECTIONS, mapping=damaged)
        server.client.hset(keys.GENERATIONS, "damaged", "{")
        await janitor.collect_garbage(context)
        listing = await manage.describe_all(context, None)
    assert [each["name"] for each in listing["collections"]] == ["whole"]
    assert [each["name"] for each in listing["unreadable"]] == list(damaged)


@pytest.mark.parametrize("server", ["valkey"], indirect=True)
@in_event_loop
async def test_a_shard_that_is_dropped_under_a_reader_does_not_pass_for_an_empty_one(server):
    async with worker(server.url) as context:
        await context.create("c")
        await context.store(DOCUMENTS)
        (shard,) = (await context.catalog.open("c")).shards
        await manage.delete(context, "c")
        with pytest.raises(StaleCollection):
            await shard.fetch_by_number([0, 1])
