"""Move jobs from the queue of release 1, a Redis stream that the library docket wrote, to the present one."""

import re

from neardup_app.store.job_queue import ORDER
from neardup_app.store.jobs import Jobs
from neardup_app.store.redis import scripts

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
    redis = jobs.redis
    if await redis.is_cluster():
        stream, declared_key = _CLUSTER_STREAM, _KEY_IN_CLUSTER_STREAM_SLOT
    else:
        stream, declared_key = _STREAM, _STREAM
    arguments = (stream, _CONSUMER_GROUP, _MESSAGES_AT_ONCE, round(dead_after_seconds * 1000))
    for message_id, pickled_arguments in await redis.run(_READ_OLD_QUEUE, [declared_key], arguments):
        is_newly_queued = await _enqueue(jobs, pickled_arguments)
        if not is_newly_queued:
            await redis.call("XDEL", stream, message_id)


async def _enqueue(jobs: Jobs, pickled_arguments: bytes) -> bool:
    """Queue the job that a message names. Return False if it is queued already, has ended or is unknown."""
    match = _PICKLED_JOB_ID.search(pickled_arguments)
    job = await jobs.find(match[1].decode()) if match else None
    if job is None or job.has_ended:
        return False
    return bool(await jobs.redis.run(_ENQUEUE_JOB, [ORDER], (job.id, job.created_at)))
