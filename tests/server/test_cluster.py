"""Three primaries and their replicas. The tests share the cluster, and the last one kills part of it.

The service has only the permissions that the docs ask for.
"""

import contextlib
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from redis.crc import key_slot

from neardup_app.service.process.health import redis_warnings
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.server.redis_setups import (
    BROAD_RULE,
    LEAST_RULE,
    as_user,
    denied,
    lasting_refusal,
    set_rule,
    use_every_feature,
)
from tests.servers import RedisServer, Service, eventually, free_port, neardup, refusal

SLOTS = 16384
DOCUMENTS = corpus.families(40, 3) + corpus.unrelated(3000)
QUERIES = [{field: each[field]} for each in DOCUMENTS[:200] for field in ("id", "text")]


def run(node, *command):
    return node.client.execute_command(*command)


def node_id(node):
    return run(node, "CLUSTER", "MYID").decode()


def knows(node, other):
    return node_id(other).encode() in run(node, "CLUSTER", "NODES")


def is_replicating(node):
    return node.client.info().get("master_link_status") == "up"


def form_cluster(nodes, bus_ports):
    """Make the first three nodes primaries with a third of the slots each, and the others their replicas."""
    primaries, replicas = nodes[:3], nodes[3:]
    for epoch, node in enumerate(nodes, start=1):
        run(node, "CLUSTER", "SET-CONFIG-EPOCH", epoch)
    for third, primary in enumerate(primaries):
        run(primary, "CLUSTER", "ADDSLOTSRANGE", third * SLOTS // 3, (third + 1) * SLOTS // 3 - 1)
    for node in nodes:
        for other, bus_port in zip(nodes, bus_ports, strict=True):
            run(node, "CLUSTER", "MEET", "127.0.0.1", other.port, bus_port)
    for primary, replica in zip(primaries, replicas, strict=True):
        eventually(partial(knows, replica, primary))
        run(replica, "CLUSTER", "REPLICATE", node_id(primary))
    eventually(lambda: all(is_replicating(replica) for replica in replicas))
    eventually(lambda: all(run(node, "CLUSTER", "NODES").count(b"slave") == 3 for node in nodes))
    eventually(lambda: all(b"cluster_state:ok" in run(node, "CLUSTER", "INFO") for node in nodes))


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    bus_ports = [free_port() for _ in range(6)]
    options = ["--cluster-enabled", "yes", "--cluster-node-timeout", 3000, "--repl-diskless-sync-delay", 0]
    options += ["--user", "neardup", *LEAST_RULE]
    with contextlib.ExitStack() as stack:
        nodes = []
        for bus_port in bus_ports:
            server = RedisServer(folder / str(bus_port), *options, "--cluster-port", bus_port, kind="redis")
            nodes.append(stack.enter_context(server))
        form_cluster(nodes, bus_ports)
        yield nodes


@pytest.fixture(scope="module")
def clustered(nodes, tmp_path_factory):
    flags = ["--redis-url", as_user(nodes[0].url), "--wait-replicas", 1, "--redis-timeout", 3]
    with Service(tmp_path_factory.mktemp("clustered"), *flags) as service:
        service.create("c", passages=True)
        service.load("c", DOCUMENTS)
        yield service


@pytest.fixture(scope="module")
def expected(service):
    service.create("single", passages=True)
    service.load("single", DOCUMENTS)
    return service.search_many("single", QUERIES)


def test_the_answers_are_those_of_one_server(clustered, service, expected):
    assert clustered.search_many("c", QUERIES) == expected
    for kind in ("pairs", "clusters"):
        _, on_cluster = clustered.job("c", kind=kind)
        _, on_one_server = service.job("single", kind=kind)
        assert sorted(on_cluster, key=str) == sorted(on_one_server, key=str)
    query = {"id": "f1-1"}
    passages = service.call("POST", "collections/single/passages", query)
    assert clustered.call("POST", "collections/c/passages", query) == passages
    assert clustered.add("c", "copy", DOCUMENTS[0]["text"], {"on_duplicate": "skip"})["duplicate_of"] == "f0-0"
    assert clustered.call("GET", "collections/c/stats")["memory"]["bytes_per_document"] > 400
    assert clustered.call("GET", "collections/c/frequent-shingles")["documents_counted"] == len(DOCUMENTS)


def test_documents_are_spread_evenly(nodes, clustered):
    for primary in nodes[:3]:
        count = sum(primary.client.hlen(redis_key) for redis_key in primary.client.scan_iter("*:documents"))
        assert count == pytest.approx(len(DOCUMENTS) / 3, rel=0.1)


@pytest.mark.parametrize(
    ("rule", "done_without"), [(LEAST_RULE, set()), (BROAD_RULE, {"info"})], ids=["least", "broad"]
)
def test_every_feature_works_with_the_documented_permissions(nodes, clustered, name, rule, done_without):
    for node in nodes:
        set_rule(node, *rule)
        node.client.acl_log_reset()
    try:
        use_every_feature(clustered, name)
    finally:
        for node in nodes:
            set_rule(node, *LEAST_RULE)
        assert denied(*nodes) <= done_without


@pytest.mark.parametrize(("command", "node_count"), [("cluster|slots", 6), ("command", 6), ("time", 1)])
@in_event_loop
async def test_a_missing_permission_is_named_on_whichever_node(nodes, command, node_count):
    narrowed = [nodes[2]] if node_count == 1 else nodes
    for node in narrowed:
        node.client.execute_command("ACL", "SETUSER", "narrow", *LEAST_RULE, f"-{command}")
    for node in set(nodes) - set(narrowed):
        node.client.execute_command("ACL", "SETUSER", "narrow", *LEAST_RULE)
    async with worker(nodes[0].url.replace("//", "//narrow:PASSWORD@")) as context:
        assert f"+{command}" in await lasting_refusal(redis_warnings(context))


@in_event_loop
async def test_a_command_over_the_size_limit_is_refused_for_good(nodes):
    value = random.Random(1).randbytes(3_000_000)
    for node in nodes[:3]:
        node.client.config_set("proto-max-bulk-len", "2mb")
    try:
        async with worker(nodes[0].url) as context:
            assert "proto-max-bulk-len" in await lasting_refusal(context.redis.call("SET", "neardup:huge", value))
    finally:
        for node in nodes[:3]:
            node.client.config_set("proto-max-bulk-len", "512mb")


def test_expiry_and_rebuilds(clustered):
    def count_in_shards():
        shards = clustered.call("GET", "collections/other/stats")["shards"]
        return sum(shard["documents"] for shard in shards)

    brief = [document | {"ttl_seconds": 0.2} for document in DOCUMENTS[0:100:2]]
    lasting = [document | {"ttl_seconds": 1000} for document in DOCUMENTS[1:100:2]]
    clustered.load("other", brief + lasting)
    summary, _ = clustered.job("other", kind="rebuild", shards=3)
    assert summary["shards"] == 3
    eventually(lambda: count_in_shards() == len(lasting))
    clustered.call("DELETE", "collections/other")


def test_reads_and_writes_are_right_during_a_slot_migration(nodes, clustered, expected):
    source, target = nodes[1], nodes[2]
    slot = run(source, "CLUSTER", "KEYSLOT", next(source.client.scan_iter("*:documents")))
    run(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", node_id(source))
    run(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", node_id(target))
    more = corpus.unrelated(200, "moving")
    redis_keys = run(source, "CLUSTER", "GETKEYSINSLOT", slot, 100)
    # The pages move first, which leaves the shard split between the two nodes.
    first, *others = sorted(redis_keys, key=lambda redis_key: b":pages" not in redis_key)
    run(source, "MIGRATE", "127.0.0.1", target.port, first, 0, 5000)
    assert clustered.search_many("c", QUERIES) == expected
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(clustered.load, "c", more)
        eventually(lambda: any("errorstat_TRYAGAIN" in node.client.info("errorstats") for node in (source, target)))
        run(source, "MIGRATE", "127.0.0.1", target.port, "", 0, 5000, "KEYS", *others)
        for node in (target, source, nodes[0]):
            run(node, "CLUSTER", "SETSLOT", slot, "NODE", node_id(target))
    assert {result.get("code") or result["status"] for result in writing.result()} == {"created"}
    assert clustered.search_many("c", QUERIES) == expected
    assert neardup("check", "--redis-url", source.url).stdout == f"c: {len(DOCUMENTS) + 200:,} documents, ok\n"


def key_in_an_empty_slot(first_primary):
    """Return a Redis key whose slot belongs to the first primary and holds nothing, so that it moves at once."""
    for number in range(100):
        redis_key = b"{%d}" % number
        slot = key_slot(redis_key)
        if slot < 5000 and not run(first_primary, "CLUSTER", "COUNTKEYSINSLOT", slot):
            return redis_key
    raise AssertionError("no empty slot")


@in_event_loop
async def test_waiting_for_replicas_follows_a_slot_that_has_moved(nodes):
    redis_key = key_in_an_empty_slot(nodes[0])
    slot = key_slot(redis_key)
    waits = nodes[1].client.info("commandstats").get("cmdstat_wait", {"calls": 0})["calls"]
    async with worker(nodes[0].url, wait_replicas=1) as context:
        await context.redis.call("EXISTS", redis_key)
        run(nodes[1], "CLUSTER", "SETSLOT", slot, "IMPORTING", node_id(nodes[0]))
        for node in (nodes[1], nodes[0], nodes[2]):
            run(node, "CLUSTER", "SETSLOT", slot, "NODE", node_id(nodes[1]))
        await context.redis.replicate(redis_key)
    assert nodes[1].client.info("commandstats")["cmdstat_wait"]["calls"] > waits


def test_a_write_that_no_replica_confirms_says_so(nodes, clustered):
    for node in nodes[3:]:
        node.process.send_signal(signal.SIGSTOP)
    try:
        response = clustered.post("/v1/collections/c/documents", json={"id": "unsure", "text": "one two three"})
    finally:
        for node in nodes[3:]:
            node.process.send_signal(signal.SIGCONT)
    assert refusal(response) == (503, "not_replicated")
    assert clustered.add("c", "unsure", "one two three")["status"] == "unchanged"


def test_after_a_primary_is_killed_answers_are_errors_or_whole(nodes, clustered, expected):
    last = corpus.unrelated(100, "last")
    clustered.load("c", last)
    nodes[0].kill()
    assert refusal(clustered.post("/v1/collections/c/query", json=QUERIES[1])) == (503, "redis_unavailable")

    def answers():
        response = clustered.post("/v1/collections/c/query/batch", json={"queries": QUERIES})
        assert response.status_code == 503 or response.json()["results"] == expected
        return response.is_success and clustered.get("/readyz").is_success

    eventually(answers, 90)
    assert all(result["matches"] for result in clustered.search_many("c", [{"text": each["text"]} for each in last]))

    def try_to_start_job():
        response = clustered.post("/v1/collections/c/jobs", json={"kind": "pairs"})
        return response.json() if response.is_success else None

    job = eventually(try_to_start_job)
    assert clustered.wait_for(job)["status"] == "succeeded"
    nodes[0].start()
    eventually(lambda: is_replicating(nodes[0]))
    assert {result["status"] for result in clustered.load("c", corpus.unrelated(100, "after"))} == {"created"}
