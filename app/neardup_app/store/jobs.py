"""The status and result of each job. The task queue only carries a job's id to a worker."""

import secrets
import time
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from typing import Any, Literal

import orjson
import zstandard

from neardup_app.errors import Problem
from neardup_app.store.collection import Collection
from neardup_app.store.keys import JobKeys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.redis.wire import Argument
from neardup_app.threads import offload

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobSuperseded(Exception):
    """The job was cancelled, or another worker has started it again."""


@dataclass
class Job:
    id: str
    collection: str
    collection_created_at: float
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


class Jobs:
    def __init__(self, redis: Redis, keep_seconds: int) -> None:
        self.redis, self.keep_seconds = redis, keep_seconds

    async def create(self, collection: Collection, request: dict[str, Any]) -> Job:
        job = Job(secrets.token_hex(12), collection.name, collection.created_at, request, "queued", time.time())
        fields = _flatten(**{name: value for name, value in vars(job).items() if name != "id"})
        await self.redis.run(scripts.CREATE_JOB, [JobKeys.of(job.id).job], (self.keep_seconds, *fields))
        return job

    async def find(self, job_id: str) -> Job | None:
        is_an_id = job_id.isascii() and job_id.isalnum()
        stored = await self.redis.hash_items(JobKeys.of(job_id).job) if is_an_id else {}
        if not stored:
            return None
        fields = {name.decode(): value for name, value in stored.items()}
        status: Any = fields.pop("status").decode()
        known = {name: orjson.loads(value) for name, value in fields.items() if name in Job.__dataclass_fields__}
        return Job(job_id, status=status, **known)

    async def get(self, job_id: str) -> Job:
        if job := await self.find(job_id):
            return job
        raise Problem("job_not_found", f"There is no such job. One is kept for {self.keep_seconds} s after it ends.")

    async def cancel(self, job: Job) -> Job:
        await self.redis.run(scripts.CANCEL_JOB, JobKeys.of(job.id), [time.time()])
        return await self.get(job.id)

    async def claim(self, job_id: str) -> "JobAttempt | None":
        number = await self.redis.run(scripts.CLAIM_JOB, JobKeys.of(job_id))
        return JobAttempt(self, await self.get(job_id), number) if number else None

    async def result(self, job: Job) -> AsyncGenerator[bytes]:
        if job.status != "succeeded":
            raise Problem("job_not_finished", f"The job has the status {job.status!r}, so there is no result.")
        key = JobKeys.of(job.id).result
        for index in range(await self.redis.call("LLEN", key)):
            piece = await self.redis.call("LINDEX", key, index)
            if piece is None:
                raise Problem("job_not_found", "The result expired while it was being read. Run the job again.")
            yield await offload(8 * len(piece), zstandard.decompress, piece)


class JobAttempt:
    """One run of a job. Each call raises `JobSuperseded` once it is no longer wanted."""

    def __init__(self, jobs: Jobs, job: Job, number: int) -> None:
        self._jobs, self.job, self.number, self._pieces = jobs, job, number, 0

    async def report(self, done: int, total: int) -> None:
        await self._run(scripts.UPDATE_JOB, *_flatten(done=min(done, total), total=total))
        self.job.total = total

    async def emit(self, lines: bytes) -> None:
        if lines:
            piece = await offload(len(lines), zstandard.compress, lines, 1)
            await self._run(scripts.EXTEND_RESULT, self._pieces, piece)
            self._pieces += 1

    async def forbid_cancelling(self) -> None:
        await self._run(scripts.UPDATE_JOB, *_flatten(irrevocable=1))

    async def succeed(self, summary: dict[str, Any]) -> None:
        fields = _flatten(status="succeeded", finished_at=time.time(), summary=summary, done=self.job.total or 0)
        await self._run(scripts.UPDATE_JOB, *fields)

    async def fail(self, code: str, detail: str) -> None:
        fields = _flatten(status="failed", finished_at=time.time(), error={"code": code, "detail": detail})
        await self._run(scripts.UPDATE_JOB, *fields)

    async def _run(self, script: scripts.Script, *arguments: Argument) -> None:
        jobs = self._jobs
        if not await jobs.redis.run(script, JobKeys.of(self.job.id), (self.number, jobs.keep_seconds, *arguments)):
            raise JobSuperseded


def _flatten(**fields: Any) -> list[Argument]:
    """Values are JSON, but for the status, which scripts read."""
    return [
        part for name, value in fields.items() for part in (name, value if name == "status" else orjson.dumps(value))
    ]
