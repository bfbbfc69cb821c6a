"""The options and the reply of the list of jobs."""

from typing import Literal

from pydantic import BaseModel, Field

from neardup_app.api.options import Options
from neardup_app.api.schemas.jobs import Job
from neardup_app.service.requests import Limit
from neardup_app.store.jobs import Status


class JobListOptions(Options):
    collection: str | None = Field(default=None, description="Lists only the jobs of this collection.")
    status: list[Status] = Field(default=[], description="Lists only jobs with this status. Repeat it for several.")
    kind: list[Literal["pairs", "clusters", "passages", "rebuild"]] = Field(
        default=[], description="Lists only jobs of this kind. Repeat it for several."
    )
    cursor: str | None = Field(default=None, description="Pass the `next_cursor` of the previous page to continue.")
    limit: Limit = Field(default=100, description="A page holds at most this many jobs.")


class JobList(BaseModel):
    """Holds a page of jobs, newest first. `next_cursor` is null on the last page."""

    jobs: list[Job]
    next_cursor: str | None
