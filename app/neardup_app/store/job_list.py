"""List every job that is still stored, in the order in which they were created.

Each job has one entry, `TIME.ID KIND COLLECTION`, in a sorted set whose scores are all 0, so that the text gives the
order. An entry holds what never changes, which lets a listing pass over the jobs of other collections without reading
them. A job expires by itself, and its entry stays until the janitor calls `forget_expired`.
"""

import re
import time
from collections.abc import AsyncGenerator, Sequence
from typing import NamedTuple

from neardup_app.store.keys import JobKeys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.threads import gather_all

JOB_LIST = b"neardup:{queue}:all"
POSITION = re.compile(r"[0-9]{16}\.[0-9a-f]{24}")
"""What an entry starts with: when its job was created, in microseconds, and the job's id."""

_ENTRIES_AT_ONCE = 500
_NOTE_JOBS = scripts.load("note_jobs", "allow-oom")


class Entry(NamedTuple):
    position: str
    kind: str
    collection: str

    @classmethod
    def of(cls, job_id: str, created_at: float, kind: str, collection: str) -> "Entry":
        return cls(f"{_spell_time(created_at)}.{job_id}", kind, collection)

    @classmethod
    def decode(cls, stored: bytes) -> "Entry":
        return cls(*stored.decode().split(" ", 2))

    def encode(self) -> bytes:
        return " ".join(self).encode()

    @property
    def job_id(self) -> str:
        return self.position.partition(".")[2]


async def add(redis: Redis, entries: Sequence[Entry]) -> None:
    """Enter jobs that are stored already. One that has its entry keeps it."""
    if entries:
        await redis.run(_NOTE_JOBS, [JOB_LIST], [entry.encode() for entry in entries])


async def newest_first(redis: Redis, before: str | None = None) -> AsyncGenerator[list[Entry]]:
    """Yield all entries, or those `before` a position, some at a time. Their jobs may have expired."""
    while True:
        start = f"({before}" if before else "+"
        stored = await redis.call("ZRANGE", JOB_LIST, start, "-", "BYLEX", "REV", "LIMIT", 0, _ENTRIES_AT_ONCE)
        entries = [Entry.decode(each) for each in stored]
        if entries:
            yield entries
        if len(entries) < _ENTRIES_AT_ONCE:
            return
        before = entries[-1].position


async def forget_expired(redis: Redis, keep_seconds: float) -> None:
    """Remove the entries of jobs that have expired. A job that is younger than `keep_seconds` cannot have."""
    async for entries in newest_first(redis, before=_spell_time(max(0, time.time() - keep_seconds))):
        are_stored = await gather_all(redis.call("EXISTS", JobKeys.of(entry.job_id).job) for entry in entries)
        expired = [entry.encode() for entry, is_stored in zip(entries, are_stored, strict=True) if not is_stored]
        if expired:
            await redis.call("ZREM", JOB_LIST, *expired)


def _spell_time(seconds: float) -> str:
    return f"{round(seconds * 1_000_000):016d}"
