import asyncio

import pytest
from redis.crc import key_slot

from neardup_app.errors import Problem
from neardup_app.service.jobs import queue as queue_module
from neardup_app.service.jobs.pairs import PairsJob
from neardup_app.service.jobs.queue import JobQueue
from neardup_app.store.job_queue import LEASES, ORDER, Leases, new_job_id
from neardup_app.store.keys import JobKeys
from tests.inprocess import in_event_loop, worker
from tests.store.queues import ended, serving, store_twins, until

PAIRS = PairsJob(kind="pairs")
FOR_EVER = 3600


class SlowJobs:
    """Stands in for the work of a job: one step, which reports nothing and lasts until `may_end` is set."""

    def __init__(self):
        self.started = []
        self.interrupted = []
        self.may_end = asyncio.Event()

    async def run(self, context, job_id):
        attempt = await context.jobs.claim(job_id)
        if attempt is None:
            return
        self.started.append(job_id)
        try:
            await self.may_end.wait()
        except asyncio.CancelledError:
            self.interrupted.append(job_id)
            raise
        await attempt.succeed({})


@pytest.fixture
def slow_jobs(monkeypatch):
    jobs = SlowJobs()
    monkeypatch.setattr(queue_module, "run_job", jobs.run)
    return jobs


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(queue_module, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(queue_module, "OLD_QUEUE_POLL_SECONDS", 0.02)


async def submit(context, count=1):
    await store_twins(context)
    return [(await JobQueue(context).submit("c", PAIRS)).id for _ in range(count)]


async def after_some_polls(server):
    def polls():
        return server.client.info("commandstats").get("cmdstat_zrange", {}).get("calls", 0)

    before = polls()
    await until(lambda: polls() >= before + 5)


def test_a_job_lies_in_the_slot_of_the_queue():
    job_ids = {new_job_id() for _ in range(20)}
    assert [len(job_id) for job_id in job_ids] == [24] * 20
    slots = {key_slot(redis_key) for job_id in job_ids for redis_key in (*JobKeys.of(job_id), ORDER, LEASES)}
    assert len(slots) == 1


@in_event_loop
async def test_jobs_start_in_order_and_only_so_many_at_once(server, slow_jobs):
    async with worker(server.url) as context:
        job_ids = await submit(context, 6)
        await context.jobs.cancel(await context.jobs.get(job_ids.pop(1)))
        server.client.delete(JobKeys.of(job_ids.pop(1)).job)  # as when it expires
        async with serving(server.url, jobs=0), serving(server.url, jobs=1):
            await until(lambda: slow_jobs.started)
            assert server.client.hkeys(LEASES) == [job_ids[0].encode()]
            slow_jobs.may_end.set()
            await until(lambda: not server.client.exists(ORDER, LEASES))
    assert slow_jobs.started == job_ids


@in_event_loop
async def test_a_job_starts_without_a_poll_in_the_process_that_took_it(server, monkeypatch):
    monkeypatch.setattr(queue_module, "POLL_SECONDS", FOR_EVER)
    async with worker(server.url) as context, serving(server.url) as queue:
        await store_twins(context)
        for _ in range(2):
            job = await queue.submit("c", PAIRS)
            assert (await ended(context, job.id)).summary["pairs"] == 1


@in_event_loop
async def test_an_idle_queue_writes_nothing(server):
    async with worker(server.url) as context:
        await submit(context)
        await Leases(context.redis, FOR_EVER).take_oldest([])
        changes = server.client.info()["rdb_changes_since_last_save"]
        async with serving(server.url):
            await after_some_polls(server)
        assert server.client.info()["rdb_changes_since_last_save"] == changes


@in_event_loop
async def test_the_job_of_a_silent_worker_is_started_again(server):
    async with worker(server.url) as context:
        (job_id,) = await submit(context)
        assert await Leases(context.redis, 0.2).take_oldest([]) == job_id
        await context.jobs.claim(job_id)
        async with serving(server.url):
            assert (await ended(context, job_id)).status == "succeeded"


@in_event_loop
async def test_a_lease_is_renewed_during_a_step_and_losing_it_ends_the_run(server, slow_jobs, monkeypatch):
    monkeypatch.setattr(queue_module, "LEASE_SECONDS", 0.1)
    async with worker(server.url) as context, serving(server.url):
        (job_id,) = await submit(context)
        await until(lambda: slow_jobs.started)

        def lease_end_ms():
            return int(server.client.hget(LEASES, job_id).split()[1])

        first_end_ms = lease_end_ms()
        await until(lambda: lease_end_ms() > first_end_ms + 300)
        assert (slow_jobs.started, slow_jobs.interrupted) == ([job_id], [])

        other_lease = b"other %d" % (first_end_ms + FOR_EVER * 1000)
        server.client.hset(LEASES, job_id, other_lease)
        await until(lambda: slow_jobs.interrupted)
        await after_some_polls(server)
        assert (server.client.hget(LEASES, job_id), slow_jobs.started) == (other_lease, [job_id])


@in_event_loop
async def test_stopping_puts_jobs_back_in_their_place(server, slow_jobs):
    async with worker(server.url) as context:
        job_ids = await submit(context, 3)
        async with serving(server.url, jobs=2):
            await until(lambda: len(slow_jobs.started) == 2)
        assert not server.client.exists(LEASES)
        assert [await Leases(context.redis, FOR_EVER).take_oldest([]) for _ in range(4)] == [*job_ids, None]


@in_event_loop
async def test_a_lost_reply_and_a_long_queue_hide_no_job(server):
    job_ids = [f"job{number}" for number in range(105)]
    server.client.zadd(ORDER, {job_id: number for number, job_id in enumerate(job_ids)})
    async with worker(server.url) as context:
        leases = Leases(context.redis, FOR_EVER)
        assert [await leases.take_oldest([]), await leases.take_oldest([])] == ["job0", "job0"]
        assert await leases.take_oldest(job_ids[:102]) == "job102"


@in_event_loop
async def test_a_full_redis_refuses_new_jobs_and_lets_the_others_end(server, slow_jobs):
    slow_jobs.may_end.set()
    async with worker(server.url) as context:
        (job_id,) = await submit(context)
        server.client.config_set("maxmemory", 1)
        try:
            with pytest.raises(Problem) as refused:
                await JobQueue(context).submit("c", PAIRS)
            assert refused.value.code == "redis_full"
            assert server.client.zcard(ORDER) == len(server.client.keys("*:job")) == 1
            async with serving(server.url):
                await until(lambda: not server.client.exists(ORDER, LEASES))
            assert (await context.jobs.get(job_id)).status == "succeeded"
        finally:
            server.client.config_set("maxmemory", 0)


@in_event_loop
async def test_a_refusal_is_logged_once_and_the_queue_goes_on_after_it(server, caplog):
    def refusals():
        return server.client.info("commandstats").get("cmdstat_zrange", {}).get("rejected_calls", 0)

    async with worker(server.url) as context:
        (job_id,) = await submit(context)
        server.client.execute_command("ACL", "SETUSER", "default", "-zrange")
        try:
            async with serving(server.url):
                await until(lambda: refusals() >= 3)
                server.client.execute_command("ACL", "SETUSER", "default", "+zrange")
                assert (await ended(context, job_id)).status == "succeeded"
        finally:
            server.client.execute_command("ACL", "SETUSER", "default", "+@all")
    assert len([message for message in caplog.messages if "the job queue" in message]) == 1
