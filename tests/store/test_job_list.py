"""The list of jobs in Redis: its order and its size."""

import pytest

from neardup_app.store import job_list
from neardup_app.store.job_list import JOB_LIST
from neardup_app.store.keys import JobKeys
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer
from tests.store.queues import listed

HOUR = 3600


@pytest.fixture
def server(tmp_path):
    with RedisServer(tmp_path) as running:
        yield running


@in_event_loop
async def test_pages_pass_over_other_jobs_and_expired_ones_are_forgotten(server, monkeypatch):
    monkeypatch.setattr(job_list, "_ENTRIES_AT_ONCE", 2)
    async with worker(server.url) as context:
        for name in ("a", "ü"):
            await context.create(name)
        jobs = [await context.jobs.create(await context.catalog.open(name), {"kind": "pairs"}) for name in "aüüüaüa"]
        newest_first = [job.id for job in reversed(jobs)]
        assert await listed(context, limit=3) == newest_first
        assert await listed(context, limit=1, permitted_collections={"a"}) == [jobs[6].id, jobs[4].id, jobs[0].id]

        for job in jobs[1:6]:
            server.client.delete(JobKeys.of(job.id).job)  # as its expiry does
        assert await listed(context, limit=1) == [jobs[6].id, jobs[0].id]
        await job_list.forget_expired(context.redis, HOUR)
        assert server.client.zcard(JOB_LIST) == 7, "none is old enough to be looked at"
        await job_list.forget_expired(context.redis, 0)
        assert server.client.zcard(JOB_LIST) == 2
