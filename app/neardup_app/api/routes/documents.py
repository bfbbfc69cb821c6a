"""The routes that store, read and delete documents, singly and in bulk."""

from fastapi import APIRouter, Request, Response

from neardup.errors import InputError
from neardup.metadata.where import load_without_repeats
from neardup_app.api import examples
from neardup_app.api.accept import wants_json_array
from neardup_app.api.file_formats import RECORD_MEDIA_TYPES
from neardup_app.api.inputs import read_json_or_file, read_json_with, read_options
from neardup_app.api.middleware import context_of, state_of
from neardup_app.api.openapi import BINARY, RAW_FILE, describe, form_content, json_content, ndjson_content
from neardup_app.api.options import AddOptions, ExportOptions, ImportOptions, PageOptions
from neardup_app.api.record_inputs import enclosed_documents, read_import
from neardup_app.api.replies import json_array_reply, json_reply, ndjson_head_reply, ndjson_reply
from neardup_app.api.routes.paths import COLLECTION, DOCUMENT, CollectionName, DocumentId
from neardup_app.api.schemas.documents import Added, Deleted, Document, Ids, Imported, NewDocument, Page
from neardup_app.service.collections import documents, manage
from neardup_app.service.collections.documents import no_such_document
from neardup_app.service.write import deleting, importing
from neardup_app.service.write.submission import Mode, with_warnings

router = APIRouter(tags=["Documents"])

_IMPORTED = {"id": "ferry", "status": "created", "line": 1}
_JSON_RECORDS = ndjson_content(NewDocument, examples.DOCUMENT) | json_content(list[NewDocument], [examples.DOCUMENT])
_OTHER_RECORDS = {each: {"schema": BINARY} for each in RECORD_MEDIA_TYPES if each not in _JSON_RECORDS}


@router.post(
    f"{COLLECTION}/documents",
    **describe(
        body=json_content(NewDocument, {"id": "ferry-2", "text": examples.EDITED}) | form_content("file") | RAW_FILE,
        options=AddOptions,
        reply=json_content(Added, examples.ADDED),
    ),
)
async def add_document(name: CollectionName, request: Request) -> Response:
    """Store or replace a document, and return its near duplicates among the other documents."""
    document, options, warnings = await read_json_or_file(request, NewDocument, AddOptions)
    if document.id is None:
        document.id = options.name
    mode = Mode(skip_duplicates=options.on_duplicate == "skip", limit=options.limit, include=tuple(options.include))
    adder = state_of(request).runtime.adder
    return json_reply(with_warnings(await adder.add(name, dict(document), mode), warnings))


@router.get(
    f"{COLLECTION}/documents",
    **describe(options=PageOptions, reply=json_content(Page, {"documents": [examples.DOCUMENT], "next_cursor": None})),
)
async def list_documents(name: CollectionName, request: Request) -> Response:
    """List the documents a page at a time. Pass each `next_cursor` back as `cursor`, until it is null."""
    options = read_options(request, PageOptions)
    context = context_of(request)
    return json_reply(
        await documents.page(context, name, options.cursor, options.limit, options.where, options.id_prefix)
    )


@router.get(DOCUMENT, **describe(reply=json_content(Document, examples.DOCUMENT)))
async def get_document(name: CollectionName, id: DocumentId, request: Request) -> Response:
    """Return a document's content and metadata."""
    return json_reply(await documents.get(context_of(request), name, id))


@router.delete(DOCUMENT, **describe(statuses=(204,)))
async def delete_document(name: CollectionName, id: DocumentId, request: Request) -> Response:
    """Delete a document. The status is 404 if it is not stored."""
    deleted = await deleting.delete(context_of(request), name, [id])
    if not deleted:
        raise no_such_document(id.encode())
    return Response(status_code=204)


@router.post(
    f"{COLLECTION}/delete",
    **describe(body=json_content(Ids, {"ids": ["ferry-2"]}), reply=json_content(Deleted, {"deleted": 1})),
)
async def delete_documents(name: CollectionName, request: Request) -> Response:
    """Delete documents by their ids, by `where` or by both, and count them. An id that is not stored is ignored."""
    body = await read_json_with(request, _parse_deletion)
    if "ids" in body.model_fields_set:
        deleted = await deleting.delete(context_of(request), name, body.ids, body.where)
    elif body.where is not None:
        deleted = await deleting.delete_where(context_of(request), name, body.where)
    else:
        raise InputError("invalid_request", "Give `ids`, `where` or both.")
    return json_reply({"deleted": deleted})


def _parse_deletion(body: bytes) -> Ids:
    deletion = Ids.model_validate_json(body)
    if deletion.where:
        load_without_repeats(body)  # a condition that is lost to its namesake would widen the deletion
    return deletion


@router.post(
    f"{COLLECTION}/import",
    **describe(
        body=_JSON_RECORDS | _OTHER_RECORDS | RAW_FILE | form_content("file"),
        options=ImportOptions,
        reply=ndjson_content(Imported, _IMPORTED) | json_content(list[Imported], [_IMPORTED]),
    ),
)
async def import_documents(name: CollectionName, request: Request) -> Response:
    """Store the documents in a file, and return one result for each, in order.

    A bad line does not affect the others. When a document is matched, those on earlier lines count as stored.

    The results are NDJSON, or one JSON array for `Accept: application/json`. If `Accept` also has a wildcard, or ranks
    NDJSON as high as JSON, they are NDJSON.
    """
    state_of(request).reserve_import()
    upload, options = await read_import(request, ImportOptions)
    limit = options.limit if options.matches or options.include else 0
    mode = Mode(skip_duplicates=options.on_duplicate == "skip", limit=limit, include=tuple(options.include))
    enclosed = enclosed_documents(request, options)
    results = importing.import_file(
        context_of(request), name, upload.file, upload.reading, mode, enclosed, line_ids=options.line_ids
    )
    build_reply = json_array_reply if wants_json_array(request) else ndjson_reply
    reply = await build_reply(results, upload.file.close)
    reply.headers["Vary"] = "Accept"
    return reply


@router.get(
    f"{COLLECTION}/export", **describe(options=ExportOptions, reply=ndjson_content(Document, examples.DOCUMENT))
)
async def export_documents(name: CollectionName, request: Request) -> Response:
    """Return every document, or those that pass `where`, as lines that `/import` takes back.

    If the export fails midway, the connection is cut.
    """
    options = read_options(request, ExportOptions)
    if request.method == "HEAD":
        await manage.describe(context_of(request), name)  # fails where an export would, and reads no document
        return ndjson_head_reply()
    return await ndjson_reply(documents.export(context_of(request), name, options.where))
