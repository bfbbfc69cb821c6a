"""The replies that describe jobs and their results."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel

from neardup_app.store.jobs import Status


class Progress(BaseModel):
    """Says how far a job has come. The total is null until it is known."""

    done: int
    total: int | None


class JobError(BaseModel):
    """Says why a job failed."""

    code: str
    detail: str


class Job(BaseModel):
    """Describes a job. It has a `summary` once it has succeeded, and an `error` if it has failed."""

    id: str
    kind: Literal["pairs", "clusters", "rebuild"]
    collection: str
    status: Status
    progress: Progress
    created_at: datetime
    finished_at: datetime | None
    summary: dict[str, Any] | None
    error: JobError | None


class Duplicate(BaseModel):
    """Names a member of a cluster, and gives its similarity to the keeper."""

    id: str
    similarity: float


class Cluster(BaseModel):
    """Names the document to keep, and lists its duplicates."""

    keep: str
    duplicates: list[Duplicate]
