from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from neardup_app.api import examples, schemas
from neardup_app.api.inputs import read_json_as
from neardup_app.api.middleware import context_of, visit_of
from neardup_app.api.openapi import describe, json_of, lines_of
from neardup_app.api.replies import json_reply, ndjson_reply
from neardup_app.api.routes.paths import COLLECTION, Name
from neardup_app.service.jobs.running import JOB_REQUEST, JobRequest
from neardup_app.store.jobs import Job

router = APIRouter(tags=["Jobs"])

JobId = Annotated[str, Path(examples=[examples.JOB["id"]])]
_JOB = json_of(schemas.Job, examples.JOB)


@router.post(
    f"{COLLECTION}/jobs", **describe(takes=json_of(JobRequest, {"kind": "clusters"}), gives=_JOB, statuses=(202,))
)
async def start_job(name: Name, request: Request) -> Response:
    """Find all pairs, find clusters, or rebuild the collection with other settings."""
    job = await visit_of(request).runtime.queue.submit(name, await read_json_as(request, JOB_REQUEST))
    return json_reply(_render(job), 202, {"Location": f"/v1/jobs/{job.id}"})


@router.get("/v1/jobs/{id}", **describe(gives=_JOB))
async def get_job(id: JobId, request: Request) -> Response:
    """Its status and progress, and once it has ended its summary or its error."""
    return json_reply(_render(await _permitted(request, id)))


@router.delete("/v1/jobs/{id}", **describe(gives=_JOB))
async def cancel_job(id: JobId, request: Request) -> Response:
    """A job that has ended, or a rebuild that is already switching, stays as it is."""
    return json_reply(_render(await context_of(request).jobs.cancel(await _permitted(request, id))))


@router.get(
    "/v1/jobs/{id}/result",
    **describe(gives=lines_of(schemas.Cluster | schemas.SimilarPair | schemas.Collection, examples.CLUSTER)),
)
async def get_job_result(id: JobId, request: Request) -> Response:
    """A line for each pair or cluster; for a rebuild, the collection as it now is."""
    return await ndjson_reply(context_of(request).jobs.result(await _permitted(request, id)))


async def _permitted(request: Request, job_id: str) -> Job:
    job = await context_of(request).jobs.get(job_id)
    visit_of(request).grant.require(job.collection)
    return job


def _render(job: Job) -> dict[str, Any]:
    return {
        "id": job.id,
        "kind": job.request["kind"],
        "collection": job.collection,
        "status": job.status,
        "progress": {"done": job.done, "total": job.total},
        "created_at": datetime.fromtimestamp(job.created_at, UTC),
        "finished_at": job.finished_at and datetime.fromtimestamp(job.finished_at, UTC),
        "summary": job.summary,
        "error": job.error,
    }
