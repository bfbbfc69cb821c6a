from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from neardup_app import metrics
from neardup_app.api import schemas
from neardup_app.api.openapi import describe, json_of
from neardup_app.api.replies import json_reply
from neardup_app.errors import Problem
from neardup_app.service.process.health import redis_warnings
from neardup_app.service.process.runtime import Runtime
from neardup_app.threads import HEAVY, offload

router = APIRouter(tags=["Operations"])


@router.get("/livez", **describe(gives=json_of(schemas.Health, {"status": "alive"})))
async def alive() -> Response:
    """Answers while the process lives."""
    return json_reply({"status": "alive"})


@router.get("/readyz", **describe(gives=json_of(schemas.Health, {"status": "ready", "warnings": []})))
async def ready(request: Request) -> Response:
    """Answers once Redis does and the kernels are compiled. Otherwise 503 says why not."""
    runtime: Runtime = request.state.runtime
    warnings = await redis_warnings(runtime.context)
    if not runtime.compiled.done() or runtime.compiled.exception():
        raise Problem("starting", "The kernels are not compiled yet. A first start takes about a minute.")
    return json_reply({"status": "ready", "warnings": warnings})


@router.get(
    "/metrics",
    **describe(gives={"text/plain": {"schema": {"type": "string"}, "example": "neardup_queries_total 2.0\n"}}),
)
async def get_metrics() -> Response:
    """In Prometheus format, summed over the workers."""
    return Response(await offload(HEAVY, metrics.render), media_type=CONTENT_TYPE_LATEST)
