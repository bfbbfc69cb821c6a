"""The routes that search and compare. None of them changes a collection."""

from fastapi import APIRouter, Request, Response

from neardup_app.api import examples
from neardup_app.api.bodies import read_body
from neardup_app.api.inputs import (
    extract_raw_file,
    fill_from_options,
    is_multipart,
    read_form_texts,
    read_json,
    read_json_or_file,
    read_options,
)
from neardup_app.api.middleware import context_of
from neardup_app.api.openapi import RAW_FILE, describe, form_content, json_content
from neardup_app.api.options import CompareOptions, FileOptions, PassageOptions, QueryOptions
from neardup_app.api.replies import json_reply
from neardup_app.api.routes.paths import COLLECTION, CollectionName
from neardup_app.api.schemas.search import Answer, Answers, Comparison, Extracted, Queries, Sources
from neardup_app.service.search import comparing, passages, querying
from neardup_app.service.write.submission import with_warnings

router = APIRouter(tags=["Questions"])


@router.post(
    f"{COLLECTION}/query",
    **describe(
        body=json_content(querying.Query, {"text": examples.EDITED}) | form_content("file") | RAW_FILE,
        options=QueryOptions,
        reply=json_content(Answer, examples.ANSWER),
    ),
)
async def query(name: CollectionName, request: Request) -> Response:
    """Find the stored documents whose similarity to the query is at or above the threshold, best first."""
    single_query, _, warnings = await read_json_or_file(request, querying.Query, QueryOptions)
    (answer,) = await querying.query(context_of(request), name, [single_query])
    return json_reply(with_warnings(answer, warnings) if warnings else answer)


@router.post(
    f"{COLLECTION}/query/batch",
    **describe(
        body=json_content(Queries, {"queries": [{"text": examples.EDITED}]}),
        reply=json_content(Answers, {"results": [examples.ANSWER]}),
    ),
)
async def query_batch(name: CollectionName, request: Request) -> Response:
    """Answer many queries at once, at a fraction of the cost of asking each alone.

    One faulty query fails the whole batch, and the problem document says which it was.
    """
    batch = await read_json(request, Queries)
    answers = await querying.query(context_of(request), name, batch.queries)
    return json_reply({"results": answers})


@router.post(
    f"{COLLECTION}/passages",
    **describe(
        body=json_content(passages.PassageQuery, {"text": examples.EDITED}) | form_content("file") | RAW_FILE,
        options=PassageOptions,
        reply=json_content(Sources, {"sources": [examples.SOURCE], "truncated": False}),
    ),
)
async def find_passages(name: CollectionName, request: Request) -> Response:
    """Find the stored documents that share passages with the query. In each passage, the query is side `a`."""
    passage_query, _, warnings = await read_json_or_file(request, passages.PassageQuery, PassageOptions)
    sources = await passages.find_sources(context_of(request), name, passage_query)
    return json_reply(with_warnings(sources, warnings))


@router.post(
    "/v1/compare",
    **describe(
        body=json_content(comparing.Pair, {"a": examples.TEXT, "b": examples.EDITED}) | form_content("a", "b"),
        options=CompareOptions,
        reply=json_content(Comparison, examples.COMPARISON),
    ),
)
async def compare(request: Request) -> Response:
    """Compare two texts: their similarity, the containment of each in the other, and their shared passages.

    Offsets count code points, and ends are exclusive.
    """
    if is_multipart(request):
        texts, options, warnings = await read_form_texts(request, ["a", "b"], CompareOptions)
        pair = comparing.Pair(a=texts["a"], b=texts["b"])
    else:
        # As on the other routes that take JSON or a file, the options for a file are checked and have no effect.
        pair = await read_json(request, comparing.Pair, CompareOptions)
        options, warnings = read_options(request, CompareOptions), []
    fill_from_options(pair, options)
    return json_reply(with_warnings(await comparing.compare(context_of(request), pair), warnings))


@router.post(
    "/v1/extract",
    **describe(
        body=form_content("file") | RAW_FILE,
        options=FileOptions,
        reply=json_content(Extracted, {"text": examples.TEXT}),
    ),
)
async def extract_text(request: Request) -> Response:
    """Return the text that the other routes see in a file. The offsets of the file's passages refer to this text."""
    if is_multipart(request):
        texts, _, warnings = await read_form_texts(request, ["file"], FileOptions)
        return json_reply(with_warnings({"text": texts["file"]}, warnings))
    options = read_options(request, FileOptions)
    body = await read_body(request)
    extracted = await extract_raw_file(request, body, options)
    return json_reply(with_warnings({"text": extracted.text}, extracted.warnings))
