"""The routes for operators: the probes and the metrics."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from neardup_app import metrics
from neardup_app.api.access_log import AccessLog
from neardup_app.api.openapi import describe, json_content
from neardup_app.api.replies import json_reply
from neardup_app.api.schemas.operations import Health
from neardup_app.errors import Problem
from neardup_app.service.process.health import redis_warnings
from neardup_app.service.process.runtime import Runtime
from neardup_app.threads import in_thread

router = APIRouter(tags=["Operations"])


@router.get("/livez", **describe(reply=json_content(Health, {"status": "alive"})))
async def alive() -> Response:
    """Report that the process is alive, whatever the state of Redis."""
    return json_reply({"status": "alive"})


@router.get("/readyz", **describe(reply=json_content(Health, {"status": "ready", "warnings": []})))
async def ready(request: Request) -> Response:
    """Report that Redis answers and the kernels are compiled. Otherwise a 503 says what is missing."""
    runtime: Runtime = request.state.runtime
    warnings = await redis_warnings(runtime.context)
    if not runtime.compiled.done() or runtime.compiled.exception():
        raise Problem("starting", "The kernels are not compiled yet. A first start takes about a minute.")
    return json_reply({"status": "ready", "warnings": warnings})


@router.get(
    "/metrics",
    **describe(reply={"text/plain": {"schema": {"type": "string"}, "example": "neardup_queries_total 2.0\n"}}),
)
async def get_metrics(request: Request) -> Response:
    """Return the metrics in Prometheus format, summed over the workers."""
    access_log: AccessLog = request.app.state.access_log
    access_log.flush()  # so that every request which this worker has answered is counted
    return Response(await in_thread(metrics.render), media_type=CONTENT_TYPE_LATEST)
