"""Three primaries and their replicas. The tests share the cluster, and the last one kills part of it."""

import contextlib
import itertools
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from redis.crc import key_slot

from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer, Service, eventually, free_port, neardup, refusal

SLOTS = 16384
DOCUMENTS = corpus.families(40, 3) + corpus.unrelated(3000)
QUERIES = [{field: each[field]} for each in DOCUMENTS[:200] for field in ("id", "text")]


def run(node, *command):
    return node.client.execute_command(*command)


def node_id(node):
    return run(node, "CLUSTER", "MYID").decode()


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    folder, buses = tmp_path_factory.mktemp("cluster"), [free_port() for _ in range(6)]
    options = ["--cluster-enabled", "yes", "--cluster-node-timeout", 3000, "--repl-diskless-sync-delay", 0]
    with contextlib.ExitStack() as stack:
        nodes = [
            stack.enter_context(RedisServer(folder / str(bus), *options, "--cluster-port", bus, kind="redis"))
            for bus in buses
        ]
        for index, node in enumerate(nodes):
            run(node, "CLUSTER", "SET-CONFIG-EPOCH", index + 1)
            if index < 3:
                run(node, "CLUSTER", "ADDSLOTSRANGE", index * SLOTS // 3, (index + 1) * SLOTS // 3 - 1)
        for node, (other, bus) in itertools.product(nodes, zip(nodes, buses, strict=True)):
            run(node, "CLUSTER", "MEET", "127.0.0.1", other.port, bus)
        for primary, replica in zip(nodes[:3], nodes[3:], strict=True):
            eventually(lambda: node_id(primary).encode() in run(replica, "CLUSTER", "NODES"))  # noqa: B023
            run(replica, "CLUSTER", "REPLICATE", node_id(primary))
        eventually(lambda: all(node.client.info().get("master_link_status") == "up" for node in nodes[3:]))
        eventually(lambda: all(run(node, "CLUSTER", "NODES").count(b"slave") == 3 for node in nodes))
        eventually(lambda: all(b"cluster_state:ok" in run(node, "CLUSTER", "INFO") for node in nodes))
        yield nodes


@pytest.fixture(scope="module")
def clustered(nodes, tmp_path_factory):
    flags = ["--redis-url", nodes[0].url, "--wait-replicas", 1, "--redis-timeout", 3]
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
        assert sorted(map(str, clustered.job("c", kind=kind)[1])) == sorted(
            map(str, service.job("single", kind=kind)[1])
        )
    query = {"id": "f1-1"}
    assert clustered.call("POST", "collections/c/passages", query) == service.call(
        "POST", "collections/single/passages", query
    )
    assert clustered.add("c", "copy", DOCUMENTS[0]["text"], {"on_duplicate": "skip"})["duplicate_of"] == "f0-0"
    assert clustered.call("GET", "collections/c/stats")["memory"]["bytes_per_document"] > 400
    assert clustered.call("GET", "collections/c/frequent-shingles")["documents_counted"] == len(DOCUMENTS)


def test_documents_are_spread_evenly(nodes, clustered):
    counts = [sum(node.client.hlen(key) for key in node.client.scan_iter("*:documents")) for node in nodes[:3]]
    assert counts == [pytest.approx(len(DOCUMENTS) / 3, rel=0.1)] * 3


def test_expiry_and_rebuilds(clustered):
    clustered.load(
        "other", [each | {"ttl_seconds": 0.2 + number % 2 * 1000} for number, each in enumerate(DOCUMENTS[:100])]
    )
    assert clustered.job("other", kind="rebuild", shards=3)[0]["shards"] == 3
    eventually(
        lambda: sum(each["documents"] for each in clustered.call("GET", "collections/other/stats")["shards"]) == 50
    )
    clustered.call("DELETE", "collections/other")


def test_reads_and_writes_are_right_during_a_slot_migration(nodes, clustered, expected):
    source, target = nodes[1], nodes[2]
    slot = run(source, "CLUSTER", "KEYSLOT", next(source.client.scan_iter("*:documents")))
    run(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", node_id(source))
    run(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", node_id(target))
    more = corpus.unrelated(200, "moving")
    first, *others = sorted(run(source, "CLUSTER", "GETKEYSINSLOT", slot, 100), key=lambda key: b":pages" not in key)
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


@in_event_loop
async def test_waiting_for_replicas_follows_a_slot_that_has_moved(nodes):
    slots = {key: key_slot(key) for key in (b"{%d}" % number for number in range(100))}
    key, slot = next(
        (key, slot)
        for key, slot in slots.items()
        if slot < 5000 and not run(nodes[0], "CLUSTER", "COUNTKEYSINSLOT", slot)
    )
    waits = nodes[1].client.info("commandstats").get("cmdstat_wait", {"calls": 0})["calls"]
    async with worker(nodes[0].url, wait_replicas=1) as context:
        await context.redis.call("EXISTS", key)
        run(nodes[1], "CLUSTER", "SETSLOT", slot, "IMPORTING", node_id(nodes[0]))
        for node in (nodes[1], nodes[0], nodes[2]):
            run(node, "CLUSTER", "SETSLOT", slot, "NODE", node_id(nodes[1]))
        await context.redis.replicate(key)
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
    clustered.load("c", last := corpus.unrelated(100, "last"))
    nodes[0].kill()
    assert refusal(clustered.post("/v1/collections/c/query", json=QUERIES[1])) == (503, "redis_unavailable")

    def answers():
        response = clustered.post("/v1/collections/c/query/batch", json={"queries": QUERIES})
        assert response.status_code == 503 or response.json()["results"] == expected
        return response.is_success and clustered.get("/readyz").is_success

    eventually(answers, 90)
    assert all(result["matches"] for result in clustered.search_many("c", [{"text": each["text"]} for each in last]))
    job = eventually(
        lambda: (reply := clustered.post("/v1/collections/c/jobs", json={"kind": "pairs"})).is_success and reply
    )
    assert clustered.wait_for(job.json())["status"] == "succeeded"
    nodes[0].start()
    eventually(lambda: nodes[0].client.info().get("master_link_status") == "up")
    assert {result["status"] for result in clustered.load("c", corpus.unrelated(100, "after"))} == {"created"}
