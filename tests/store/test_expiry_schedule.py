"""Expired documents are freed whatever befalls their schedule, and waiting for them costs next to nothing."""

import asyncio
import time

import pytest

from neardup_app.service.collections import manage
from neardup_app.service.jobs.queue import JobQueue
from neardup_app.service.jobs.rebuild_settings import RebuildJob
from neardup_app.service.process import janitor
from neardup_app.store import expiry_schedule, keys
from neardup_app.store.expiry_schedule import Patrol
from neardup_app.store.transactions.transaction import Transaction
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer, eventually, free_port


@pytest.fixture
def server(tmp_path):
    with RedisServer(tmp_path) as running:
        yield running


@pytest.fixture
def pass_time(monkeypatch):
    """A function that moves the clock of expiry on by some seconds."""
    now = [time.time_ns()]
    monkeypatch.setattr(time, "time_ns", lambda: now[0])

    def advance(seconds):
        now[0] += seconds * 10**9

    return advance


def lasting(seconds):
    return [{"id": f"for{seconds}", "text": f"gone in {seconds} seconds", "ttl_seconds": seconds}]


def stored_count(server):
    return sum(server.client.hlen(redis_key) for redis_key in server.client.keys("*:documents"))


@in_event_loop
async def test_each_document_is_freed_when_it_is_due(server, pass_time):
    async with worker(server.url) as context:
        await context.create(shards=3)
        for seconds in (20, 10, 30):
            await context.store(lasting(seconds))
        assert server.client.hvals(keys.EXPIRING) == [b"c"], "release 1 looks here"
        for left in (2, 1, 0):
            pass_time(10)
            await janitor.sweep_expired(context)
            assert stored_count(server) == left
        assert not server.client.exists(keys.EXPIRY_SCHEDULE)


@in_event_loop
async def test_a_sweep_goes_on_in_turns_until_it_is_done(server, pass_time, monkeypatch):
    monkeypatch.setattr(janitor, "TURN_SECONDS", 0)
    async with worker(server.url) as context:
        await context.create(shards=3)
        await context.store([{"id": number, "text": "brief", "ttl_seconds": 10} for number in range(30)])
        pass_time(10)
        await janitor.sweep_expired(context)
        assert stored_count(server) == 0
        assert not server.client.exists(keys.EXPIRY_SCHEDULE)


@in_event_loop
async def test_idling_takes_few_commands_and_writes_nothing(server):
    async with worker(server.url) as context:
        for number in range(60):
            await context.create(f"c{number}")
            await context.store(lasting(1000), f"c{number}")
        patrol = Patrol(context.redis)
        writes_before = server.client.info()["rdb_changes_since_last_save"]
        await patrol.step()  # its hurried round
        for _ in range(10):
            commands_before = server.client.info()["total_commands_processed"]
            await janitor.sweep_expired(context)
            await patrol.step()
            assert server.client.info()["total_commands_processed"] - commands_before < 25
        await janitor.collect_garbage(context)
        assert server.client.info()["rdb_changes_since_last_save"] == writes_before


@in_event_loop
async def test_a_writer_that_dies_right_after_its_commit_has_scheduled_it(server, pass_time, monkeypatch):
    write = Transaction.write

    async def write_and_die(*arguments):
        await write(*arguments)
        raise RuntimeError("killed")

    async with worker(server.url) as context:
        await context.create()
        with monkeypatch.context() as patch:
            patch.setattr(Transaction, "write", write_and_die)
            with pytest.raises(RuntimeError, match="killed"):
                await context.store(lasting(10))
        assert stored_count(server) == 1
        pass_time(10)
        await janitor.sweep_expired(context)
        assert stored_count(server) == 0


@in_event_loop
async def test_a_sweep_just_before_a_commit_does_not_unschedule_it(server, monkeypatch):
    write = Transaction.write

    async def sweep_and_write(transaction, *arguments):
        await expiry_schedule.reschedule(transaction.shard.redis, "c")
        await write(transaction, *arguments)

    monkeypatch.setattr(Transaction, "write", sweep_and_write)
    async with worker(server.url) as context:
        await context.create()
        await context.store(lasting(10))
        assert await expiry_schedule.all_names(context.redis) == ["c"]


@in_event_loop
async def test_a_write_in_the_middle_of_a_sweep_stays_scheduled(server, monkeypatch):
    async with worker(server.url) as sweeper, worker(server.url) as writer:
        await writer.create()
        run = sweeper.redis.run

        async def write_and_run(*arguments):
            monkeypatch.undo()
            await writer.store(lasting(10))
            return await run(*arguments)

        monkeypatch.setattr(sweeper.redis, "run", write_and_run)
        await expiry_schedule.reschedule(sweeper.redis, "c")
        assert await expiry_schedule.all_names(sweeper.redis) == ["c"]


@pytest.mark.parametrize("is_new_process", [True, False])
@in_event_loop
async def test_the_patrol_finds_what_release_1_or_a_failover_left_unscheduled(server, pass_time, is_new_process):
    async with worker(server.url) as context:
        patrol = Patrol(context.redis)
        if not is_new_process:
            await patrol.step()
        for number in range(12):
            await context.create(f"c{number}", shards=2)
            await context.store(lasting(10) + lasting(1000), f"c{number}")
        server.client.delete(keys.EXPIRY_SCHEDULE)
        server.client.zadd(keys.EXPIRY_SCHEDULE, {"c0": 2**50})
        server.client.hset(keys.COLLECTIONS, "unreadable", '{"format": 99}')
        pass_time(10)
        for _ in range(1 if is_new_process else 24 // expiry_schedule.SHARDS_PER_STEP):
            await patrol.step()
        await janitor.sweep_expired(context)
        assert stored_count(server) == 12


@in_event_loop
async def test_the_schedule_and_the_patrol_work_on_a_cluster(tmp_path, pass_time):
    with RedisServer(tmp_path, "--cluster-enabled", "yes", "--cluster-port", free_port()) as node:
        node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        eventually(lambda: b"cluster_state:ok" in node.client.execute_command("CLUSTER", "INFO"))
        async with worker(node.url) as context:
            await context.create(shards=2)
            await context.store(lasting(10) + lasting(20))
            node.client.zadd(keys.EXPIRY_SCHEDULE, {"c": 2**50})
            await Patrol(context.redis).step()
            for left in (1, 0):
                pass_time(10)
                await janitor.sweep_expired(context)
                assert stored_count(node) == left


@in_event_loop
async def test_the_schedule_holds_through_a_rebuild(server, pass_time):
    async with worker(server.url) as sweeper, worker(server.url) as rebuilder:
        await sweeper.create()
        await sweeper.store(lasting(10) + lasting(20))
        queue = JobQueue(rebuilder)
        serving = asyncio.create_task(queue.serve())
        job = await queue.submit("c", RebuildJob(kind="rebuild", shards=2))
        while not job.has_ended:
            await asyncio.sleep(0.02)
            job = await rebuilder.jobs.get(job.id)
        queue.stop()
        await serving
        assert job.status == "succeeded"

        shards = (await rebuilder.catalog.open("c")).shards
        for left in (1, 0):
            pass_time(10)
            await janitor.sweep_expired(sweeper)
            assert sum(server.client.hlen(shard.keys.documents) for shard in shards) == left


@in_event_loop
async def test_a_full_redis_is_swept_and_rescheduled(server, pass_time):
    async with worker(server.url) as context:
        await context.create()
        await context.store(lasting(10) + lasting(20))
        server.client.config_set("maxmemory", 1)
        pass_time(10)
        await janitor.sweep_expired(context)
        assert stored_count(server) == 1
        assert await expiry_schedule.due_names(context.redis, time.time_ns() // 10**6) == []


@pytest.mark.parametrize(("seconds", "chore"), [(0, janitor.collect_garbage), (10, janitor.sweep_expired)])
@in_event_loop
async def test_a_deleted_collection_leaves_the_schedule(server, pass_time, seconds, chore):
    async with worker(server.url) as context:
        await context.create()
        await context.store(lasting(10))
        await manage.delete(context, "c")
        pass_time(seconds)
        await chore(context)
        assert not server.client.exists(keys.EXPIRY_SCHEDULE)
