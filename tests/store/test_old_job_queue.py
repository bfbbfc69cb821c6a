"""Jobs that release 1 left behind.

The fixture is what release 1 had stored, on a single server and on a cluster, when its worker was killed: one job
running, one queued and one cancelled. Each character in it stands for one byte.
"""

import json
from pathlib import Path

import pytest

from neardup_app.service.jobs import queue as queue_module
from neardup_app.store.job_list import JOB_LIST, forget_expired
from neardup_app.store.job_queue import ORDER
from neardup_app.store.keys import JobKeys
from neardup_app.store.old_job_queue import adopt_old_jobs
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer, eventually, free_port
from tests.store.queues import ended, listed, serving, store_twins, until

FIXTURE = json.loads(Path(__file__).with_name("release-1-queue.json").read_text())
HOUR = 3600


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("single")) as server:
        yield server


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    options = ["--cluster-enabled", "yes", "--cluster-port", free_port(), "--cluster-announce-ip", "127.0.0.1"]
    with RedisServer(tmp_path_factory.mktemp("cluster"), *options, kind="redis") as node:
        node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        eventually(lambda: b"cluster_state:ok" in node.client.execute_command("CLUSTER", "INFO"))
        yield node


@pytest.fixture(params=["single", "cluster"])
def upgraded(request):
    """A server that holds the fixture, and the fixture's part for its kind of server."""
    server = request.getfixturevalue(request.param)
    left = FIXTURE[request.param]
    server.client.flushall()
    for job_id, fields in left["jobs"].items():
        server.client.hset(JobKeys.of(job_id).job, mapping=fields)
    for message_id, fields in left["messages"].items():
        server.client.xadd(left["stream"], {name: text.encode("latin-1") for name, text in fields.items()}, message_id)
    server.client.xgroup_create(left["stream"], left["group"], left["delivered"][-1])
    set_silence(server, left, seconds=2 * HOUR)
    return server, left


def set_silence(server, left, seconds):
    """Say how long ago the worker of release 1 last renewed its hold on the running job."""
    server.client.xclaim(left["stream"], left["group"], "worker", 0, left["delivered"], idle=seconds * 1000, force=True)


def queued_ids(server):
    return [member.decode() for member in server.client.zrange(ORDER, 0, -1)]


@in_event_loop
async def test_queued_and_running_jobs_run_after_the_upgrade(upgraded, monkeypatch):
    monkeypatch.setattr(queue_module, "OLD_QUEUE_POLL_SECONDS", 0.02)
    server, left = upgraded
    async with worker(server.url) as context:
        for job_id, fields in left["jobs"].items():  # the fixture holds no collections
            name = json.loads(fields["collection"])
            await store_twins(context, name)
            collection = await context.catalog.open(name)
            server.client.hset(JobKeys.of(job_id).job, "collection_created_at", collection.created_at)
        async with serving(server.url):
            statuses = [(await ended(context, job_id)).status for job_id in left["jobs"]]
            await until(lambda: not server.client.xlen(left["stream"]) and not queued_ids(server))
    assert statuses == ["succeeded", "succeeded", "cancelled"]


@in_event_loop
async def test_a_living_worker_of_release_1_keeps_its_job(upgraded):
    server, left = upgraded
    running, queued, _ = left["jobs"]
    async with worker(server.url) as context:
        set_silence(server, left, seconds=0)
        await adopt_old_jobs(context.jobs, HOUR)
        assert queued_ids(server) == [queued]
        set_silence(server, left, seconds=2 * HOUR)
        await adopt_old_jobs(context.jobs, HOUR)
        assert queued_ids(server) == [running, queued]


@in_event_loop
async def test_neither_a_lost_entry_nor_a_strange_message_stops_the_move(upgraded):
    server, left = upgraded
    running, queued, _ = left["jobs"]
    server.client.xgroup_destroy(left["stream"], left["group"])
    server.client.xadd(left["stream"], {"args": "no pickle"})
    server.client.xadd(left["stream"], {"no": "arguments"})
    async with worker(server.url) as context:
        await adopt_old_jobs(context.jobs, HOUR)
        server.client.delete(ORDER)  # as a failover may
        for _ in range(2):
            await adopt_old_jobs(context.jobs, HOUR)
    assert (queued_ids(server), server.client.xlen(left["stream"])) == ([running, queued], 0)


@pytest.mark.parametrize("denied", [[], ["-@stream"]])
@in_event_loop
async def test_an_acl_that_forbids_the_old_queue_causes_no_error(upgraded, denied):
    server, left = upgraded
    rules = ["reset", "on", ">secret", "~neardup:*", "+@all", *denied]
    server.client.execute_command("ACL", "SETUSER", "limited", *rules)
    async with worker(server.url.replace("//", "//limited:secret@")) as context:
        await context.redis.is_cluster()
        server.client.acl_log_reset()
        await adopt_old_jobs(context.jobs, HOUR)
    is_allowed = left["stream"].startswith("neardup:") and not denied
    assert len(queued_ids(server)) == (2 if is_allowed else 0)
    assert server.client.execute_command("ACL", "LOG") == []


@in_event_loop
async def test_the_jobs_of_release_1_are_listed_whoever_runs_them(upgraded):
    server, left = upgraded
    running, queued, _ = left["jobs"]
    set_silence(server, left, seconds=0)
    async with worker(server.url) as context:
        assert await listed(context, statuses=["queued", "running"]) == [queued, running]
        server.client.delete(JOB_LIST)
        for _ in range(2):
            await adopt_old_jobs(context.jobs, 0)
        assert server.client.xlen(left["stream"]) == 0
        assert await listed(context, limit=1, statuses=["queued", "running"]) == [queued, running]
        server.client.delete(JobKeys.of(running).job)
        await forget_expired(context.redis, 0)
        assert await listed(context, statuses=["queued", "running"]) == [queued]
        assert running.encode() not in b"".join(server.client.zrange(JOB_LIST, 0, -1))
