"""Job queues inside the test's own process."""

import asyncio
import contextlib

from neardup_app.service.jobs.listing import Wanted, list_jobs
from neardup_app.service.jobs.queue import JobQueue
from tests.inprocess import worker


async def store_twins(context, name="c"):
    await context.create(name)
    await context.store([{"id": document_id, "text": "one two three four five six"} for document_id in "ab"], name)


@contextlib.asynccontextmanager
async def serving(url, **settings):
    """Run the queue of one more worker, and stop it as SIGTERM does."""
    async with worker(url, **settings) as context:
        queue = JobQueue(context)
        task = asyncio.create_task(queue.serve())
        try:
            yield queue
        finally:
            queue.stop()
            await task


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():
            await asyncio.sleep(0.01)


async def ended(context, job_id):
    async with asyncio.timeout(120):
        while not (job := await context.jobs.get(job_id)).has_ended:
            await asyncio.sleep(0.01)
    return job


async def listed(context, limit=100, **wanted):
    job_ids, cursor = [], None
    while True:
        jobs, cursor = await list_jobs(context, Wanted(**wanted), cursor, limit)
        job_ids += [job.id for job in jobs]
        if cursor is None:
            return job_ids
        assert len(jobs) == limit and cursor.endswith(jobs[-1].id)
