"""Move jobs from the queue of release 1, a Redis stream that the library docket wrote, to the present one."""

import re

from neardup_app.store import job_list
from neardup_app.store.job_queue import ORDER
from neardup_app.store.jobs import Job, Jobs
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.threads import gather_all

_STREAM = b"neardup:tasks:stream"
_CLUSTER_STREAM = b"{neardup:tasks}:stream"
_KEY_IN_CLUSTER_STREAM_SLOT = b"neardup:{neardup:tasks}:slot"
"""Never written. It leads a script to the stream's node, and an ACL of `~neardup:*` allows it."""
_CONSUMER_GROUP = "docket-workers"
_MESSAGES_AT_ONCE = 1000

_PICKLED_JOB_ID = re.compile(rb"\x8c\x18([0-9a-f]{24})")
"""How pickle writes a string of 24 bytes. A message is searched for this, since unpickling it could run code."""

_READ_OLD_QUEUE = scripts.load("read_old_queue", "no-writes")
_ENQUEUE_JOB = scripts.load("enqueue_job", "allow-oom")


async def adopt_old_jobs(jobs: Jobs, dead_after_seconds: float) -> None:
    """Queue the jobs that release 1 has queued, but for those that one of its workers is still running.

    A message is deleted only by a later call, which finds its job queued or ended. On a cluster the two queues may
    have different primaries, and a failover could otherwise keep the deletion and lose the new entry.
    """
    stream, messages = await _read_messages(jobs.redis, dead_after_seconds)
    for message_id, pickled_arguments in messages:
        job = await _job_named_in(jobs, pickled_arguments)
        if job is None or not await _enqueue(jobs.redis, job):
            await jobs.redis.call("XDEL", stream, message_id)


async def note_old_jobs(jobs: Jobs) -> None:
    """Enter release 1's queued and running jobs in the list of jobs, whichever release's worker has them."""
    _, messages = await _read_messages(jobs.redis, dead_after_seconds=0)
    named = await gather_all(_job_named_in(jobs, pickled_arguments) for _, pickled_arguments in messages)
    await job_list.add(jobs.redis, [job.list_entry for job in named if job])


async def _read_messages(redis: Redis, dead_after_seconds: float) -> tuple[bytes, list[tuple[bytes, bytes]]]:
    """Return the stream's Redis key, and the id and the arguments of each message that no living worker has."""
    if await redis.is_cluster():
        stream, declared_key = _CLUSTER_STREAM, _KEY_IN_CLUSTER_STREAM_SLOT
    else:
        stream, declared_key = _STREAM, _STREAM
    arguments = (stream, _CONSUMER_GROUP, _MESSAGES_AT_ONCE, round(dead_after_seconds * 1000))
    return stream, await redis.run(_READ_OLD_QUEUE, [declared_key], arguments)


async def _job_named_in(jobs: Jobs, pickled_arguments: bytes) -> Job | None:
    match = _PICKLED_JOB_ID.search(pickled_arguments)
    return await jobs.find(match[1].decode()) if match else None


async def _enqueue(redis: Redis, job: Job) -> bool:
    """Enter a job in the list of jobs and queue it. Return False if it is queued already or has ended."""
    await job_list.add(redis, [job.list_entry])
    return not job.has_ended and bool(await redis.run(_ENQUEUE_JOB, [ORDER], (job.id, job.created_at)))
