"""The list of jobs in Redis: its order, its size, and the jobs of release 1."""

from neardup_app.service.jobs.listing import Wanted, list_jobs
from neardup_app.store import job_list
from neardup_app.store.job_list import JOB_LIST
from neardup_app.store.keys import JobKeys
from neardup_app.store.old_job_queue import adopt_old_jobs
from tests.inprocess import in_event_loop, worker
from tests.store.test_old_job_queue import HOUR, cluster, set_silence, single, upgraded  # noqa: F401


async def listed(context, limit=100, **wanted):
    job_ids, cursor = [], None
    while True:
        jobs, cursor = await list_jobs(context, Wanted(**wanted), cursor, limit)
        job_ids += [job.id for job in jobs]
        if cursor is None:
            return job_ids
        assert len(jobs) == limit and cursor.endswith(jobs[-1].id)


@in_event_loop
async def test_the_jobs_of_release_1_are_listed_whoever_runs_them(upgraded):  # noqa: F811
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


@in_event_loop
async def test_pages_pass_over_other_jobs_and_expired_ones_are_forgotten(upgraded, monkeypatch):  # noqa: F811
    monkeypatch.setattr(job_list, "_ENTRIES_AT_ONCE", 2)
    server, _ = upgraded
    server.client.flushall()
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
