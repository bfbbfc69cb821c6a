from fastapi import APIRouter, Request, Response

from neardup_app.api import examples, schemas
from neardup_app.api.bodies import read_body
from neardup_app.api.inputs import extract, is_multipart, read_files, read_json, read_json_or_file, read_options
from neardup_app.api.middleware import context_of
from neardup_app.api.openapi import RAW_FILE, describe, form_of, json_of
from neardup_app.api.options import FileOptions, PassageOptions, QueryOptions
from neardup_app.api.replies import json_reply
from neardup_app.api.routes.paths import COLLECTION, Name
from neardup_app.service.search import comparing, passages, querying

router = APIRouter(tags=["Questions"])


@router.post(
    f"{COLLECTION}/query",
    **describe(
        takes=json_of(querying.Query, {"text": examples.EDITED}) | form_of("file") | RAW_FILE,
        options=QueryOptions,
        gives=json_of(schemas.Answer, examples.ANSWER),
    ),
)
async def query(name: Name, request: Request) -> Response:
    """The stored documents at or above the threshold, best first."""
    question, _ = await read_json_or_file(request, querying.Query, QueryOptions)
    (answer,) = await querying.query(context_of(request), name, [question])
    return json_reply(answer)


@router.post(
    f"{COLLECTION}/query/batch",
    **describe(
        takes=json_of(schemas.Queries, {"queries": [{"text": examples.EDITED}]}),
        gives=json_of(schemas.Answers, {"results": [examples.ANSWER]}),
    ),
)
async def query_batch(name: Name, request: Request) -> Response:
    """Many queries at a fraction of the cost. One that is faulty fails the batch, and the problem says which."""
    batch = await read_json(request, schemas.Queries)
    return json_reply({"results": await querying.query(context_of(request), name, batch.queries)})


@router.post(
    f"{COLLECTION}/passages",
    **describe(
        takes=json_of(passages.PassageQuery, {"text": examples.EDITED}) | form_of("file") | RAW_FILE,
        options=PassageOptions,
        gives=json_of(schemas.Sources, {"sources": [examples.SOURCE], "truncated": False}),
    ),
)
async def find_passages(name: Name, request: Request) -> Response:
    """The stored documents that share passages with the query, which is side `a`."""
    question, _ = await read_json_or_file(request, passages.PassageQuery, PassageOptions)
    return json_reply(await passages.find_sources(context_of(request), name, question))


@router.post(
    "/v1/compare",
    **describe(
        takes=json_of(comparing.Pair, {"a": examples.TEXT, "b": examples.EDITED}) | form_of("a", "b"),
        options=FileOptions,
        gives=json_of(schemas.Comparison, examples.COMPARISON),
    ),
)
async def compare(request: Request) -> Response:
    """Similarity, containment both ways and shared passages. Offsets count code points, and ends are exclusive."""
    if is_multipart(request):
        texts, _ = await read_files(request, ["a", "b"], FileOptions)
        pair = comparing.Pair(a=texts["a"], b=texts["b"])
    else:
        pair = await read_json(request, comparing.Pair)
    return json_reply(await comparing.compare(context_of(request), pair))


@router.post(
    "/v1/extract",
    **describe(
        takes=form_of("file") | RAW_FILE, options=FileOptions, gives=json_of(schemas.Extracted, {"text": examples.TEXT})
    ),
)
async def extract_text(request: Request) -> Response:
    """The text that other routes see in a file, and that the offsets of its passages refer to."""
    if is_multipart(request):
        texts, _ = await read_files(request, ["file"], FileOptions)
        return json_reply({"text": texts["file"]})
    options, media_type = read_options(request, FileOptions), request.headers.get("content-type")
    return json_reply({"text": await extract(request, await read_body(request), media_type, options)})
