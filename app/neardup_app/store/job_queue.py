"""Store the order of the jobs that have not ended, and which worker has each.

A job stays in the queue until it has ended. The worker that runs it holds a lease and keeps renewing it, so the job of
a dead worker becomes free by itself. A lease only saves double work: the attempt's number is what fences writes.
"""

import secrets
from binascii import crc_hqx
from collections.abc import Container, Sequence

from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot

from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis

ORDER = b"neardup:{queue}:order"
"""A sorted set of job ids, scored by when each job was created."""
LEASES = b"neardup:{queue}:leases"
"""A hash from a job's id to the worker that has it and the end of its lease."""

_PAGE_SIZE = 100

# Jobs must be able to run and end when Redis is full.
_LEASE_JOB = scripts.load("lease_job", "allow-oom")
_PUT_JOB_BACK = scripts.load("put_job_back", "allow-oom")
_DEQUEUE_JOB = scripts.load("dequeue_job", "allow-oom")


def new_job_id() -> str:
    """Return a random id that puts a job's Redis keys in the queue's cluster slot. It takes some 16,000 tries.

    One script can then store a job and queue it, and replicas get the changes to both in order. So no crash or
    failover leaves a job that has not ended without its place in the queue.
    """
    queue_slot = key_slot(ORDER)
    while True:
        start = secrets.token_hex(10)
        start_checksum = crc_hqx(f"job.{start}".encode(), 0)  # the hash tag of `JobKeys`
        for ending in range(0x10000):
            if crc_hqx(b"%04x" % ending, start_checksum) % REDIS_CLUSTER_HASH_SLOTS == queue_slot:
                return f"{start}{ending:04x}"


class Leases:
    """One worker's access to the queue."""

    def __init__(self, redis: Redis, seconds: float) -> None:
        self.seconds = seconds
        self._redis = redis
        self._worker = secrets.token_hex(8)

    async def take_oldest(self, running: Container[str]) -> str | None:
        """Lease the oldest free job that this worker is not `running`, and return its id. Write nothing if none is.

        A job that is leased to this worker counts as free, because the reply that granted it may have been lost.
        """
        start = 0
        while True:
            page = await self._redis.call("ZRANGE", ORDER, start, start + _PAGE_SIZE - 1)
            job_ids = [member.decode() for member in page]
            taken = await self._lease_first([job_id for job_id in job_ids if job_id not in running])
            if taken or len(page) < _PAGE_SIZE:
                return taken
            start += _PAGE_SIZE

    async def renew(self, job_id: str) -> bool:
        """Extend the lease on a job. Return False if another worker has the job, or if it has left the queue."""
        return await self._lease_first([job_id]) is not None

    async def put_back(self, job_id: str) -> None:
        """Free a job for any worker. It keeps its place."""
        await self._redis.run(_PUT_JOB_BACK, [LEASES], (self._worker, job_id))

    async def remove(self, job_id: str) -> None:
        """Take a job that has ended out of the queue."""
        await self._redis.run(_DEQUEUE_JOB, [ORDER, LEASES], [job_id])

    async def _lease_first(self, job_ids: Sequence[str]) -> str | None:
        if not job_ids:
            return None
        lease_ms = round(self.seconds * 1000)
        leased: bytes | None = await self._redis.run(_LEASE_JOB, [ORDER, LEASES], (self._worker, lease_ms, *job_ids))
        return leased.decode() if leased else None
