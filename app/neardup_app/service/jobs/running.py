"""Run one job to its end, whichever kind it is."""

import asyncio
import contextlib
import logging
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from neardup_app import metrics
from neardup_app.errors import REFUSALS, Problem
from neardup_app.service.collections.documents import failing_if_replaced
from neardup_app.service.context import Context
from neardup_app.service.jobs.clusters import ClustersJob, find_clusters
from neardup_app.service.jobs.pairs import PairsJob, find_pairs
from neardup_app.service.jobs.passages import PassagesJob, find_passages
from neardup_app.service.jobs.rebuild import rebuild
from neardup_app.service.jobs.rebuild_settings import RebuildJob
from neardup_app.store.jobs import JobAttempt, JobSuperseded
from neardup_app.store.redis.connection import retry_while_unavailable
from neardup_app.store.state import StaleCollection
from neardup_app.threads import mark_bulk

JobRequest = Annotated[PairsJob | ClustersJob | PassagesJob | RebuildJob, Field(discriminator="kind")]
JOB_REQUEST: TypeAdapter[JobRequest] = TypeAdapter(JobRequest)

MAX_ATTEMPTS = 8
OUTAGE_SECONDS = 3600
"""How long a job waits for Redis to come back."""
_TEMPORARY_CODES = ("redis_unavailable", "outcome_unknown", "not_replicated", "overloaded")

log = logging.getLogger(__name__)


async def run_job(context: Context, job_id: str) -> None:
    """Run a job until it ends. After an outage of Redis it starts from the beginning, as after a worker's death."""
    mark_bulk()
    with contextlib.suppress(JobSuperseded):
        while attempt := await retry_while_unavailable(lambda: context.jobs.claim(job_id), OUTAGE_SECONDS):
            await _run_attempt(context, attempt)


async def _run_attempt(context: Context, attempt: JobAttempt) -> None:
    """Run a job once. After a temporary failure it is left as running, to be claimed again."""
    try:
        await attempt.succeed(await _work(context, attempt))
        metrics.jobs.labels(attempt.job.request["kind"], "succeeded").inc()
    except REFUSALS as error:
        # A replica that stays away is a cause that the user can remove, so the last attempt names it.
        is_lasting = error.code == "not_replicated" and attempt.number >= MAX_ATTEMPTS
        if error.code in _TEMPORARY_CODES and not is_lasting:
            await asyncio.sleep(1)
        else:
            await _fail(attempt, error.code, error.detail)
    except JobSuperseded:
        raise
    except Exception:
        log.exception("job failed", extra={"job": attempt.job.id})
        await _fail(attempt, "internal_error", "The job met a fault in the service. Its log has more.")


async def _work(context: Context, attempt: JobAttempt) -> dict[str, Any]:
    if attempt.number > MAX_ATTEMPTS:
        raise Problem("job_abandoned", f"The job was interrupted {MAX_ATTEMPTS} times. Start it again.")
    try:
        request: JobRequest = JOB_REQUEST.validate_python(attempt.job.request)
    except ValidationError:
        detail = "The job was started by a later release, with a setting that this worker does not know."
        raise Problem("unsupported_format", f"{detail} Upgrade every worker, and start it again.") from None
    collection = await context.catalog.open(attempt.job.collection)
    with failing_if_replaced(collection.name):
        if collection.created_at != attempt.job.collection_created_at:
            raise StaleCollection  # another collection has taken the name
        if isinstance(request, PairsJob):
            return await find_pairs(context, collection, attempt, request)
        if isinstance(request, ClustersJob):
            return await find_clusters(context, collection, attempt, request)
        if isinstance(request, PassagesJob):
            return await find_passages(collection, attempt, request)
        return await rebuild(context, collection, attempt, request)


async def _fail(attempt: JobAttempt, code: str, detail: str) -> None:
    await retry_while_unavailable(lambda: attempt.fail(code, detail), OUTAGE_SECONDS)
    metrics.jobs.labels(attempt.job.request["kind"], "failed").inc()
