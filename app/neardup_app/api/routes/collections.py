"""The routes that create, describe and delete collections, and that report on them."""

from fastapi import APIRouter, Request, Response

from neardup.errors import InputError
from neardup.settings.models import SettingsRequest
from neardup_app.api import examples
from neardup_app.api.inputs import read_json, read_options
from neardup_app.api.middleware import context_of, state_of
from neardup_app.api.openapi import describe, json_content
from neardup_app.api.options import FrequentOptions, PlanOptions
from neardup_app.api.replies import json_reply
from neardup_app.api.routes.paths import COLLECTION, CollectionName
from neardup_app.api.schemas.collections import Collection, Collections, Plan
from neardup_app.api.schemas.stats import FrequentShingles, Stats
from neardup_app.service.collections import manage, planning
from neardup_app.service.stats import frequent, report

router = APIRouter(tags=["Collections"])

_COLLECTION_REPLY = json_content(Collection, examples.COLLECTION)


@router.get(
    "/v1/collections",
    **describe(reply=json_content(Collections, {"collections": [examples.COLLECTION], "unreadable": []})),
)
async def list_collections(request: Request) -> Response:
    """List the collections that the API key may use."""
    permitted = state_of(request).permissions.collections
    return json_reply(await manage.describe_all(context_of(request), permitted))


@router.put(
    COLLECTION,
    **describe(body=json_content(SettingsRequest, {"threshold": 0.7}), reply=_COLLECTION_REPLY, statuses=(201, 200)),
)
async def create_collection(name: CollectionName, request: Request) -> Response:
    """Create a collection with the given settings.

    The status is 201 if it is new, and 200 if it exists with the same settings. A 409 names a setting that differs.
    """
    context = context_of(request)
    settings = await read_json(request, SettingsRequest)
    is_new = await manage.create(context, name, settings)
    return json_reply(await manage.describe(context, name), status=201 if is_new else 200)


@router.get(COLLECTION, **describe(reply=_COLLECTION_REPLY))
async def get_collection(name: CollectionName, request: Request) -> Response:
    """Return a collection's effective settings and its number of documents."""
    return json_reply(await manage.describe(context_of(request), name))


@router.delete(COLLECTION, **describe(statuses=(204,)))
async def delete_collection(name: CollectionName, request: Request) -> Response:
    """Delete a collection and all its documents."""
    if "where" in request.query_params:  # ignored like any other option, it would cost the caller every document
        raise InputError("invalid_request", "This deletes the whole collection. To delete by `where`, POST to /delete.")
    await manage.delete(context_of(request), name)
    return Response(status_code=204)


@router.get(f"{COLLECTION}/stats", **describe(reply=json_content(Stats, examples.STATS)))
async def get_stats(name: CollectionName, request: Request) -> Response:
    """Return a collection's sizes, memory use and duplicate statistics. Each estimate comes with its error."""
    return json_reply(await report.stats(context_of(request), name))


@router.get(
    f"{COLLECTION}/frequent-shingles",
    **describe(options=FrequentOptions, reply=json_content(FrequentShingles, examples.FREQUENT)),
)
async def frequent_shingles(name: CollectionName, request: Request) -> Response:
    """List the shingles that the most documents hold. Deleted documents stay counted until a rebuild."""
    options = read_options(request, FrequentOptions)
    return json_reply(await frequent.frequent_shingles(context_of(request), name, options.limit))


@router.get("/v1/plan", **describe(options=PlanOptions, reply=json_content(Plan, examples.PLAN)))
async def plan(request: Request) -> Response:
    """Choose the bands and rows for a threshold and a recall, and return them with their S-curve."""
    options = read_options(request, PlanOptions)
    return json_reply(planning.plan(state_of(request).config, **options.model_dump()))
