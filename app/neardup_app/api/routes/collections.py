from fastapi import APIRouter, Request, Response

from neardup_app.api import examples, schemas
from neardup_app.api.inputs import read_json, read_options
from neardup_app.api.middleware import context_of, visit_of
from neardup_app.api.openapi import describe, json_of
from neardup_app.api.options import FrequentOptions, PlanOptions
from neardup_app.api.replies import json_reply
from neardup_app.api.routes.paths import COLLECTION, Name
from neardup_app.service.collections import manage, planning
from neardup_app.service.collections.collection_settings import SettingsRequest
from neardup_app.service.stats import frequent, report

router = APIRouter(tags=["Collections"])

_DESCRIPTION = json_of(schemas.Collection, examples.COLLECTION)


@router.get(
    "/v1/collections",
    **describe(gives=json_of(schemas.Collections, {"collections": [examples.COLLECTION], "unreadable": []})),
)
async def list_collections(request: Request) -> Response:
    """All that the API key may use."""
    return json_reply(await manage.describe_all(context_of(request), visit_of(request).grant.collections))


@router.put(
    COLLECTION,
    **describe(takes=json_of(SettingsRequest, {"threshold": 0.7}), gives=_DESCRIPTION, statuses=(201, 200)),
)
async def create_collection(name: Name, request: Request) -> Response:
    """201 if it is new, 200 if it exists with the same settings, 409 naming a setting that differs."""
    is_new = await manage.create(context_of(request), name, await read_json(request, SettingsRequest))
    return json_reply(await manage.describe(context_of(request), name), 201 if is_new else 200)


@router.get(COLLECTION, **describe(gives=_DESCRIPTION))
async def get_collection(name: Name, request: Request) -> Response:
    """Its effective settings and its number of documents."""
    return json_reply(await manage.describe(context_of(request), name))


@router.delete(COLLECTION, **describe(statuses=(204,)))
async def delete_collection(name: Name, request: Request) -> Response:
    """With all its documents."""
    await manage.delete(context_of(request), name)
    return Response(status_code=204)


@router.get(f"{COLLECTION}/stats", **describe(gives=json_of(schemas.Stats, examples.STATS)))
async def get_stats(name: Name, request: Request) -> Response:
    """Sizes, memory and sketch figures, each estimate with its error."""
    return json_reply(await report.stats(context_of(request), name))


@router.get(
    f"{COLLECTION}/frequent-shingles",
    **describe(options=FrequentOptions, gives=json_of(schemas.FrequentShingles, examples.FREQUENT)),
)
async def frequent_shingles(name: Name, request: Request) -> Response:
    """The shingles that the most documents hold. Deleted documents stay counted until a rebuild."""
    limit = read_options(request, FrequentOptions).limit
    return json_reply(await frequent.frequent_shingles(context_of(request), name, limit))


@router.get("/v1/plan", **describe(options=PlanOptions, gives=json_of(schemas.Plan, examples.PLAN)))
async def plan(request: Request) -> Response:
    """The bands and rows for a threshold and a recall, and their S-curve."""
    return json_reply(planning.plan(visit_of(request).config, **dict(read_options(request, PlanOptions))))
