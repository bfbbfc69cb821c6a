"""List jobs, newest first, a page at a time."""

import contextlib
from collections.abc import AsyncGenerator, Collection
from typing import NamedTuple

import orjson

from neardup.errors import InputError
from neardup_app.service.context import Context
from neardup_app.store import job_list
from neardup_app.store.job_list import Entry
from neardup_app.store.jobs import Job
from neardup_app.store.old_job_queue import note_old_jobs
from neardup_app.threads import gather_all

_MAX_PAGE_BYTES = 4 << 20
"""A page ends early once its requests take this much, as those with `boilerplate_text` may."""
_JOBS_READ_AT_ONCE = 16


class Wanted(NamedTuple):
    """Which jobs to list. None, or no status or kind, stands for all."""

    permitted_collections: Collection[str] | None = None
    collection: str | None = None
    statuses: Collection[str] = ()
    kinds: Collection[str] = ()

    def may_take(self, entry: Entry) -> bool:
        is_permitted = self.permitted_collections is None or entry.collection in self.permitted_collections
        is_of_kind = not self.kinds or entry.kind in self.kinds
        return is_permitted and is_of_kind and self.collection in (None, entry.collection)


class JobPage(NamedTuple):
    jobs: list[Job]
    next_cursor: str | None


async def list_jobs(context: Context, wanted: Wanted, cursor: str | None, limit: int) -> JobPage:
    """Return up to `limit` jobs. The cursor is the position of the last, so it tells nothing of any other job."""
    if cursor and not job_list.POSITION.fullmatch(cursor):
        raise InputError("invalid_request", "The cursor is not one that `next_cursor` gave.")
    if not cursor:
        await note_old_jobs(context.jobs)
    jobs: list[Job] = []
    page_bytes = 0
    async with contextlib.aclosing(_wanted_jobs(context, wanted, cursor)) as following:
        async for job in following:
            if len(jobs) == limit or page_bytes > _MAX_PAGE_BYTES:
                return JobPage(jobs, jobs[-1].list_entry.position)
            jobs.append(job)
            page_bytes += len(orjson.dumps(job.request))
    return JobPage(jobs, None)


async def _wanted_jobs(context: Context, wanted: Wanted, before: str | None) -> AsyncGenerator[Job]:
    # The jobs of a deleted collection say nothing about the one that has its name now.
    record = await context.catalog.record(wanted.collection) if wanted.collection else None
    async with contextlib.aclosing(job_list.newest_first(context.redis, before)) as listed:
        async for entries in listed:
            job_ids = [entry.job_id for entry in entries if wanted.may_take(entry)]
            async for job in _read_jobs(context, job_ids, wanted.statuses):
                if record is None or job.collection_created_at == record.created_at:
                    yield job


async def _read_jobs(context: Context, job_ids: list[str], statuses: Collection[str]) -> AsyncGenerator[Job]:
    """Yield those of some jobs that are still stored and, if any `statuses` are given, have one of them."""
    if statuses:
        found = await gather_all(context.jobs.status_of(job_id) for job_id in job_ids)
        job_ids = [job_id for job_id, status in zip(job_ids, found, strict=True) if status in statuses]
    for start in range(0, len(job_ids), _JOBS_READ_AT_ONCE):
        jobs = await gather_all(context.jobs.find(job_id) for job_id in job_ids[start : start + _JOBS_READ_AT_ONCE])
        for job in jobs:
            if job and (not statuses or job.status in statuses):  # it may have moved on between the two reads
                yield job
