"""The route that changes a document's metadata alone."""

from fastapi import APIRouter, Request, Response

from neardup_app.api.inputs import read_json
from neardup_app.api.middleware import context_of
from neardup_app.api.openapi import describe, json_content
from neardup_app.api.replies import json_reply
from neardup_app.api.routes.paths import DOCUMENT, CollectionName, DocumentId
from neardup_app.api.schemas.metadata import MetadataChange, Updated
from neardup_app.service.write import updating

router = APIRouter(tags=["Documents"])

_CHANGE = {"metadata": {"reviewed": True, "draft": None}}
_UPDATED = {"id": "ferry", "status": "updated", "metadata": {"desk": "city", "reviewed": True}}


@router.patch(DOCUMENT, **describe(body=json_content(MetadataChange, _CHANGE), reply=json_content(Updated, _UPDATED)))
async def update_metadata(name: CollectionName, id: DocumentId, request: Request) -> Response:
    """Merge fields into a document's metadata, in one atomic step. Its content and its lifetime stay."""
    change = await read_json(request, MetadataChange)
    return json_reply(await updating.update_metadata(context_of(request), name, id, change.metadata))
