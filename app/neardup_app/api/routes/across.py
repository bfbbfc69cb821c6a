"""The route that queries several collections at once."""

from fastapi import APIRouter, Request, Response

from neardup_app.api import examples
from neardup_app.api.inputs import read_json_or_file
from neardup_app.api.middleware import context_of, state_of
from neardup_app.api.openapi import RAW_FILE, describe, form_content, json_content
from neardup_app.api.replies import json_reply
from neardup_app.api.schemas.across import AnswerAcross, QueryAcrossOptions
from neardup_app.service.search import across
from neardup_app.service.write.submission import with_warnings

router = APIRouter(tags=["Questions"])

_QUERY = {"collections": ["news", "archive"], "text": examples.EDITED}
_ANSWER = examples.ANSWER | {"matches": [{"collection": "news", **examples.MATCH}]}


@router.post(
    "/v1/query",
    **describe(
        body=json_content(across.QueryAcross, _QUERY) | form_content("file") | RAW_FILE,
        options=QueryAcrossOptions,
        reply=json_content(AnswerAcross, _ANSWER),
    ),
)
async def query_collections(request: Request) -> Response:
    """Ask one query of several collections, each by its own settings, and merge the matches, best first.

    If one collection is missing or refuses the query, the whole request fails.
    """
    query, options, warnings = await read_json_or_file(request, across.QueryAcross, QueryAcrossOptions)
    if "collections" not in query.model_fields_set:  # as for a file that came without the option
        query.collections = options.collections
    # All are checked before any is opened, so that no reply tells whether a forbidden collection exists.
    for name in across.names_in(query):
        state_of(request).permissions.require_collection(name)
    return json_reply(with_warnings(await across.query_across(context_of(request), query), warnings))
