"""The routes that start, list, follow and cancel jobs."""

from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from neardup_app.api import examples
from neardup_app.api.inputs import read_json_with, read_options
from neardup_app.api.middleware import context_of, state_of
from neardup_app.api.openapi import describe, json_content, ndjson_content
from neardup_app.api.prefix import public_prefix
from neardup_app.api.replies import json_reply, ndjson_reply
from neardup_app.api.routes.paths import COLLECTION, CollectionName
from neardup_app.api.schemas import jobs as job_schemas
from neardup_app.api.schemas.job_list import JobList, JobListOptions
from neardup_app.service.jobs import listing
from neardup_app.service.jobs.running import JOB_REQUEST, JobRequest
from neardup_app.store.jobs import Job

router = APIRouter(tags=["Jobs"])

JobId = Annotated[str, Path(description="Gives the id that the job got at its start.", examples=[examples.JOB["id"]])]
_JOB_REPLY = json_content(job_schemas.Job, examples.JOB)


@router.post(
    f"{COLLECTION}/jobs",
    **describe(body=json_content(JobRequest, {"kind": "clusters"}), reply=_JOB_REPLY, statuses=(202,)),
)
async def start_job(name: CollectionName, request: Request) -> Response:
    """Start a job that finds pairs, clusters or shared passages, or rebuilds the collection with other settings."""
    job_request = await read_json_with(request, JOB_REQUEST.validate_json)
    job = await state_of(request).runtime.queue.submit(name, job_request)
    location = f"{public_prefix(request)}/v1/jobs/{job.id}"
    return json_reply(_describe_job(job), status=202, headers={"Location": location})


@router.get(
    "/v1/jobs",
    **describe(options=JobListOptions, reply=json_content(JobList, {"jobs": [examples.JOB], "next_cursor": None})),
)
async def list_jobs(request: Request) -> Response:
    """List the jobs of the collections that the caller may use, newest first, a page at a time."""
    options = read_options(request, JobListOptions)
    permissions = state_of(request).permissions
    if options.collection is not None:
        permissions.require_collection(options.collection)
    wanted = listing.Wanted(permissions.collections, options.collection, options.status, options.kind)
    page = await listing.list_jobs(context_of(request), wanted, options.cursor, options.limit)
    return json_reply({"jobs": [_describe_job(job) for job in page.jobs], "next_cursor": page.next_cursor})


@router.get("/v1/jobs/{id}", **describe(reply=_JOB_REPLY))
async def get_job(id: JobId, request: Request) -> Response:
    """Return a job's status and progress, and its summary or its error once it has ended."""
    job = await _get_permitted_job(request, id)
    return json_reply(_describe_job(job))


@router.delete("/v1/jobs/{id}", **describe(reply=_JOB_REPLY))
async def cancel_job(id: JobId, request: Request) -> Response:
    """Cancel a job. A job that has ended, or a rebuild that is already switching over, stays as it is."""
    job = await _get_permitted_job(request, id)
    job = await context_of(request).jobs.cancel(job)
    return json_reply(_describe_job(job))


@router.get(
    "/v1/jobs/{id}/result",
    **describe(reply=ndjson_content(job_schemas.ResultLine, examples.CLUSTER)),
)
async def get_job_result(id: JobId, request: Request) -> Response:
    """Return a line for each pair or cluster that a job found. The result of a rebuild is the rebuilt collection."""
    job = await _get_permitted_job(request, id)
    return await ndjson_reply(context_of(request).jobs.result(job))


async def _get_permitted_job(request: Request, job_id: str) -> Job:
    """Return the job if the caller may use its collection. The path names none, so admission could not check that."""
    job = await context_of(request).jobs.get(job_id)
    state_of(request).permissions.require_collection(job.collection)
    return job


def _describe_job(job: Job) -> dict[str, Any]:
    return {
        "id": job.id,
        "kind": job.request["kind"],
        "collection": job.collection,
        "request": job.request,
        "status": job.status,
        "progress": {"done": job.done, "total": job.total},
        "created_at": datetime.fromtimestamp(job.created_at, UTC),
        "finished_at": datetime.fromtimestamp(job.finished_at, UTC) if job.finished_at else None,
        "summary": job.summary,
        "error": job.error,
    }
