"""Store the status and the result of each job. The queue in `job_queue.py` holds only its id."""

import time
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from typing import Any, Literal

import orjson
import zstandard

from neardup_app.errors import Problem
from neardup_app.store.collection import Collection
from neardup_app.store.job_list import JOB_LIST, Entry
from neardup_app.store.job_queue import ORDER, new_job_id
from neardup_app.store.keys import JobKeys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.redis.wire import Argument
from neardup_app.threads import Workload, in_thread, run_stage

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_COMPRESSION_LEVEL = 1


class JobSuperseded(Exception):
    """The job was cancelled, or another worker has started it again."""


@dataclass
class Job:
    """A job as it was when it was read. Every field but `id` is stored in its hash. Times are in Unix seconds."""

    id: str
    collection: str
    collection_created_at: float
    """Tells the job's collection from a later one of the same name."""
    request: dict[str, Any]
    status: Status
    created_at: float
    done: int = 0
    total: int | None = None
    finished_at: float | None = None
    summary: dict[str, Any] | None = None
    error: dict[str, str] | None = None

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def list_entry(self) -> Entry:
        return Entry.of(self.id, self.created_at, self.request["kind"], self.collection)


class Jobs:
    """The jobs in one Redis. A job and its result expire `keep_seconds` after its worker last wrote to them."""

    def __init__(self, redis: Redis, keep_seconds: int) -> None:
        self.redis = redis
        self.keep_seconds = keep_seconds

    async def create(self, collection: Collection, request: dict[str, Any]) -> Job:
        """Store a new job, queue it and enter it in the list of jobs, in one atomic step."""
        job = Job(
            id=await in_thread(new_job_id),
            collection=collection.name,
            collection_created_at=collection.created_at,
            request=request,
            status="queued",
            created_at=time.time(),
        )
        fields = {name: value for name, value in vars(job).items() if name != "id"}
        arguments = (job.id, job.created_at, job.list_entry.encode(), self.keep_seconds, *_encode_fields(fields))
        await self.redis.run(scripts.CREATE_JOB, [JobKeys.of(job.id).job, ORDER, JOB_LIST], arguments)
        return job

    async def find(self, job_id: str) -> Job | None:
        """Return a job, or None if it is unknown or has expired."""
        # The id comes from a user and becomes part of a Redis key.
        if not (job_id.isascii() and job_id.isalnum()):
            return None
        stored = await self.redis.hash_items(JobKeys.of(job_id).job)
        if not stored:
            return None
        return _decode_job(job_id, stored)

    async def status_of(self, job_id: str) -> str | None:
        """Return the status alone of a job from the list of jobs, or None if it has expired."""
        status: bytes | None = await self.redis.call("HGET", JobKeys.of(job_id).job, "status")
        return status.decode() if status else None

    async def get(self, job_id: str) -> Job:
        """Return a job, or raise `job_not_found`."""
        job = await self.find(job_id)
        if job is None:
            detail = f"There is no such job. One is kept for {self.keep_seconds} s after it ends."
            raise Problem("job_not_found", detail)
        return job

    async def cancel(self, job: Job) -> Job:
        """Cancel a job unless it is too late for that, and return it as it stands afterwards."""
        await self.redis.run(scripts.CANCEL_JOB, JobKeys.of(job.id), [time.time()])
        return await self.get(job.id)

    async def claim(self, job_id: str) -> "JobAttempt | None":
        """Start a new attempt at a job, which supersedes any earlier one. Return None if it has ended or is unknown."""
        attempt_number = await self.redis.run(scripts.CLAIM_JOB, JobKeys.of(job_id))
        if not attempt_number:
            return None
        return JobAttempt(self, await self.get(job_id), attempt_number)

    async def result(self, job: Job) -> AsyncGenerator[bytes]:
        """Yield the NDJSON result of a job that has succeeded, in the pieces in which it was emitted."""
        if job.status != "succeeded":
            raise Problem("job_not_finished", f"The job has the status {job.status!r}, so there is no result.")
        result_key = JobKeys.of(job.id).result
        piece_count = await self.redis.call("LLEN", result_key)
        for index in range(piece_count):
            piece = await self.redis.call("LINDEX", result_key, index)
            if piece is None:
                raise Problem("job_not_found", "The result expired while it was being read. Run the job again.")
            workload = Workload(text_bytes=zstandard.frame_content_size(piece))
            yield await run_stage(workload, zstandard.decompress, piece)


class JobAttempt:
    """One run of a job. Its number is a fencing token: each write raises `JobSuperseded` once the run is not wanted."""

    def __init__(self, jobs: Jobs, job: Job, number: int) -> None:
        self.job = job
        self.number = number
        self._jobs = jobs
        self._pieces_emitted = 0

    async def report(self, done: int, total: int) -> None:
        """Store the job's progress."""
        await self._update(done=min(done, total), total=total)
        self.job.total = total

    async def emit(self, lines: bytes) -> None:
        """Append some lines of NDJSON to the job's result."""
        if not lines:
            return
        piece = await run_stage(Workload(text_bytes=len(lines)), zstandard.compress, lines, _COMPRESSION_LEVEL)
        await self._run_fenced(scripts.EXTEND_RESULT, self._pieces_emitted, piece)
        self._pieces_emitted += 1

    async def forbid_cancelling(self) -> None:
        """Make later cancellations have no effect. A job calls this before a step that cannot be taken back."""
        await self._update(irrevocable=1)

    async def succeed(self, summary: dict[str, Any]) -> None:
        await self._update(status="succeeded", finished_at=time.time(), summary=summary, done=self.job.total or 0)

    async def fail(self, code: str, detail: str) -> None:
        """End the job with an error, and discard what it has emitted."""
        await self._update(status="failed", finished_at=time.time(), error={"code": code, "detail": detail})

    async def _update(self, **fields: Any) -> None:
        await self._run_fenced(scripts.UPDATE_JOB, *_encode_fields(fields))

    async def _run_fenced(self, script: scripts.Script, *arguments: Argument) -> None:
        """Run a script that writes only if this attempt still has the job."""
        all_arguments = (self.number, self._jobs.keep_seconds, *arguments)
        has_written = await self._jobs.redis.run(script, JobKeys.of(self.job.id), all_arguments)
        if not has_written:
            raise JobSuperseded


def _encode_fields(fields: dict[str, Any]) -> list[Argument]:
    """Return names and values in turn, for HSET. Values are JSON, but for the status, which scripts compare."""
    arguments: list[Argument] = []
    for name, value in fields.items():
        encoded = value if name == "status" else orjson.dumps(value)
        arguments += (name, encoded)
    return arguments


def _decode_job(job_id: str, stored: dict[bytes, bytes]) -> Job:
    """Build a job from its hash, and skip the fields that only scripts use, such as the attempt's number."""
    fields: dict[str, Any] = {}
    for field, value in stored.items():
        name = field.decode()
        if name == "status":
            fields[name] = value.decode()
        elif name in Job.__dataclass_fields__:
            fields[name] = orjson.loads(value)
    return Job(id=job_id, **fields)
