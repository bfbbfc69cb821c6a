"""Accept jobs, and run those in the queue, oldest first. A job is started again when its worker goes silent."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable

from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.jobs.passages import PassagesJob, check_passages_job
from neardup_app.service.jobs.rebuild import clear_dead_rebuild
from neardup_app.service.jobs.rebuild_settings import RebuildJob, settings_after
from neardup_app.service.jobs.running import JobRequest, run_job
from neardup_app.service.search.explaining import check_can_include
from neardup_app.store.job_queue import Leases
from neardup_app.store.jobs import Job
from neardup_app.store.old_job_queue import adopt_old_jobs
from neardup_app.threads import in_thread

LEASE_SECONDS: float = 10
"""How long a worker may be silent before another one starts its job again."""
POLL_SECONDS = 0.5
"""How often a worker with room looks for jobs that other processes have queued."""
OLD_QUEUE_POLL_SECONDS: float = 5
"""How often it looks into the queue of release 1, which may still be running during an upgrade."""
_RENEWALS_PER_LEASE = 5

log = logging.getLogger(__name__)


class JobQueue:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._leases = Leases(context.redis, LEASE_SECONDS)
        self._running: dict[str, asyncio.Task[None]] = {}
        self._look_now = asyncio.Event()
        self._stopping = asyncio.Event()

    async def submit(self, name: str, request: JobRequest) -> Job:
        """Record a job and queue it. One that could not succeed is refused here, rather than failing later."""
        context = self._context
        collection = await context.catalog.open(name)
        if isinstance(request, RebuildJob):
            settings = await in_thread(settings_after, collection, request, context.config.max_hashes)
            if collection.generation.format == 1:
                context.catalog.conversion.check_settings(name, settings)
            await clear_dead_rebuild(context, name)
        elif isinstance(request, PassagesJob):
            await in_thread(check_passages_job, collection, request)
        else:
            check_can_include(collection, request.include)
        job = await context.jobs.create(collection, request.model_dump(exclude_unset=True))
        self._look_now.set()
        return job

    async def serve(self) -> None:
        """Run jobs until `stop` is called, unless the config leaves that to other processes."""
        if not self._context.config.jobs:
            await self._stopping.wait()
            return
        adopting = asyncio.create_task(self._repeat(self._adopt_old_jobs, OLD_QUEUE_POLL_SECONDS, asyncio.Event()))
        try:
            await self._repeat(self._start_jobs, POLL_SECONDS, self._look_now)
            await asyncio.gather(*self._running.values())
        finally:
            for task in (adopting, *self._running.values()):
                task.cancel()
            await asyncio.wait([adopting])

    def stop(self) -> None:
        """Make `serve` put the running jobs back in the queue, and return."""
        self._stopping.set()
        self._look_now.set()

    async def _repeat(self, step: Callable[[], Awaitable[None]], seconds: float, wake: asyncio.Event) -> None:
        """Call `step` every so many seconds, and at once when `wake` is set. Log a lasting failure only once."""
        is_failing = False
        while not self._stopping.is_set():
            wake.clear()
            try:
                await step()
                is_failing = False
            except Exception as error:
                if not is_failing:
                    _log_failure(error)
                is_failing = True
            await _wait_for(wake, seconds)

    async def _adopt_old_jobs(self) -> None:
        await adopt_old_jobs(self._context.jobs, dead_after_seconds=self._leases.seconds)

    async def _start_jobs(self) -> None:
        """Start free jobs until there are none, or this process has as many as it may run."""
        while len(self._running) < self._context.config.jobs and not self._stopping.is_set():
            job_id = await self._leases.take_oldest(self._running)
            if job_id is None:
                return
            self._running[job_id] = asyncio.create_task(self._work_on(job_id))

    async def _work_on(self, job_id: str) -> None:
        """Run a leased job. Then remove it from the queue if it has ended, and otherwise put it back."""
        try:
            await self._run_while_leased(job_id)
            job = await self._context.jobs.find(job_id)
            if job is None or job.has_ended:
                await self._leases.remove(job_id)
            else:
                await self._leases.put_back(job_id)
        except Exception as error:
            # The job is still in the queue. The pause keeps a lasting fault from becoming a busy loop.
            _log_failure(error)
            await _wait_for(self._stopping, self._leases.seconds)
        finally:
            del self._running[job_id]
            self._look_now.set()

    async def _run_while_leased(self, job_id: str) -> None:
        """Run a job until it ends, another worker has it, or `stop` is called."""
        if self._stopping.is_set():
            return
        running = asyncio.create_task(run_job(self._context, job_id))
        renewing = asyncio.create_task(self._renew_until_lost(job_id))
        stopped = asyncio.create_task(self._stopping.wait())
        tasks = (running, renewing, stopped)
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        for task in tasks:
            if not task.cancelled():
                task.result()  # raises what the task raised

    async def _renew_until_lost(self, job_id: str) -> None:
        while True:
            await asyncio.sleep(self._leases.seconds / _RENEWALS_PER_LEASE)
            with contextlib.suppress(Problem):  # the job itself decides how long it waits for Redis
                if not await self._leases.renew(job_id):
                    return


async def _wait_for(event: asyncio.Event, seconds: float) -> None:
    """Wait until an event is set, but for no longer than `seconds`."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


def _log_failure(error: Exception) -> None:
    if isinstance(error, Problem):
        log.warning("the job queue is waiting for Redis: %s", error.detail)
    else:
        log.error("the job queue failed, and tries again", exc_info=error)
