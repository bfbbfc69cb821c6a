"""Hand jobs to workers through docket, which delivers a job again when the worker that had it goes silent."""

import asyncio
import contextlib
import logging
from datetime import timedelta

from docket import Docket, Worker
from redis.exceptions import OutOfMemoryError, RedisClusterException, RedisError

from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.jobs.rebuild import clear_dead_rebuild
from neardup_app.service.jobs.rebuild_settings import RebuildJob, settings_after
from neardup_app.service.jobs.running import JobRequest, run_job
from neardup_app.store import keys
from neardup_app.store.jobs import Job

REDELIVERY_SECONDS = 10
_TASK = "run_job"
_UNREACHABLE = (RedisError, RedisClusterException, OSError)

log = logging.getLogger(__name__)


class JobQueue:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._docket: Docket | None = None
        self._connected = asyncio.Event()
        self._stopping = asyncio.Event()

    async def submit(self, name: str, request: JobRequest) -> Job:
        """Record a job and queue it. A rebuild that could not succeed is refused here, rather than failing later."""
        context = self._context
        collection = await context.catalog.open(name)
        if isinstance(request, RebuildJob):
            settings_after(collection, request, context.config.max_hashes)
            await clear_dead_rebuild(context, name)
        job = await context.jobs.create(collection, request.model_dump(exclude_unset=True))
        try:
            await self._enqueue(job.id)
        except Problem:
            await context.jobs.cancel(job)
            raise
        return job

    async def serve(self) -> None:
        """Stay connected to the queue until `stop` is called. Run jobs too, unless the config leaves that to others."""
        while not self._stopping.is_set():
            try:
                await self._connect_and_work()
            except* (Problem, *_UNREACHABLE):
                log.debug("the job queue cannot reach Redis")
            except* Exception:
                log.exception("the job queue failed, and starts again")
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), 0.5)

    def stop(self) -> None:
        self._stopping.set()

    async def _enqueue(self, job_id: str) -> None:
        try:
            async with asyncio.timeout(self._context.redis.timeout):
                await self._connected.wait()
                assert self._docket
                await self._docket.add(_TASK)(job_id)
        except OutOfMemoryError as error:
            raise Problem("redis_full", "Redis has no memory left for a job.") from error
        except _UNREACHABLE as error:
            raise Problem("redis_unavailable", "The job could not be queued. Try again shortly.") from error

    async def _connect_and_work(self) -> None:
        url = self._context.redis.url
        if await self._context.redis.is_cluster():
            url = url.replace("://", "+cluster://", 1)
        async with Docket(keys.TASKS, url, execution_ttl=timedelta(0)) as self._docket:

            async def task(job_id: str) -> None:
                await self._run_until_stopped(job_id)

            self._docket.register(task, [_TASK])
            self._connected.set()
            try:
                if self._context.config.jobs:
                    await self._work(self._docket)
                else:
                    await self._stopping.wait()
            finally:
                self._connected.clear()

    async def _work(self, docket: Docket) -> None:
        worker = Worker(
            docket,
            concurrency=self._context.config.jobs,
            redelivery_timeout=timedelta(seconds=REDELIVERY_SECONDS),
            reconnection_delay=timedelta(seconds=1),
            minimum_check_interval=timedelta(seconds=0.5),
            scheduling_resolution=timedelta(seconds=5),
            schedule_automatic_tasks=False,
        )
        stopped = asyncio.create_task(self._stopping.wait())
        try:
            async with worker:
                working = asyncio.create_task(worker.run_forever())
                await asyncio.wait([working, stopped], return_when=asyncio.FIRST_COMPLETED)
            await working
        finally:
            stopped.cancel()

    async def _run_until_stopped(self, job_id: str) -> None:
        """Run a job. On shutdown it goes back in the queue, rather than keeping the process alive."""
        has_ended = not self._stopping.is_set() and await self._run(job_id)
        if not has_ended:
            await self._enqueue(job_id)

    async def _run(self, job_id: str) -> bool:
        """Run a job to its end and return True, or return False if `stop` comes first."""
        running = asyncio.create_task(run_job(self._context, job_id))
        stopped = asyncio.create_task(self._stopping.wait())
        try:
            await asyncio.wait([running, stopped], return_when=asyncio.FIRST_COMPLETED)
        finally:
            stopped.cancel()
            running.cancel()
            await asyncio.wait([running])
        if running.cancelled():
            return False
        running.result()  # raises what the job raised
        return True
