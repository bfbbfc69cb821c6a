"""The routes that store and list a reviewer's decisions."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from neardup_app.api.inputs import read_json, read_options
from neardup_app.api.middleware import context_of
from neardup_app.api.openapi import describe, json_content
from neardup_app.api.replies import json_reply
from neardup_app.api.routes.paths import COLLECTION, CollectionName
from neardup_app.api.schemas.decisions import Decision, DecisionPage, DecisionPageOptions, NewDecision
from neardup_app.service.decisions import deciding
from neardup_app.store.decisions import id_of

router = APIRouter(tags=["Decisions"])

_NEW_DECISION = {"groups": [["ferry", "ferry-2"]]}
_DECISION = {"id": id_of(["ferry", "ferry-2"]), **_NEW_DECISION, "decided_at": "2026-01-05T09:30:00+00:00"}

DecisionId = Annotated[str, Path(description="Gives the id of the decision.", examples=[_DECISION["id"]])]


@router.post(
    f"{COLLECTION}/decisions",
    **describe(body=json_content(NewDecision, _NEW_DECISION), reply=json_content(Decision, _DECISION)),
)
async def decide(name: CollectionName, request: Request) -> Response:
    """Say which of some documents are duplicates and which are distinct. That binds later `clusters` and `pairs` jobs.

    A decision on the same set of documents is replaced, and keeps its id. Where two disagree, the later one wins.
    """
    body = await read_json(request, NewDecision)
    return json_reply(await deciding.decide(context_of(request), name, body.groups))


@router.get(
    f"{COLLECTION}/decisions",
    **describe(
        options=DecisionPageOptions, reply=json_content(DecisionPage, {"decisions": [_DECISION], "next_cursor": None})
    ),
)
async def list_decisions(name: CollectionName, request: Request) -> Response:
    """List the decisions, the oldest first. Pass each `next_cursor` back as `cursor`, until it is null."""
    options = read_options(request, DecisionPageOptions)
    return json_reply(await deciding.page(context_of(request), name, options.cursor, options.limit))


@router.delete(COLLECTION + "/decisions/{id}", **describe(statuses=(204,)))
async def delete_decision(name: CollectionName, id: DecisionId, request: Request) -> Response:
    """Take a decision back. Earlier ones that it overruled hold again."""
    await deciding.take_back(context_of(request), name, id)
    return Response(status_code=204)
