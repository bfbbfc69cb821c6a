from fastapi import APIRouter, Request, Response

from neardup_app.api import examples, schemas
from neardup_app.api.inputs import read_import, read_json, read_json_or_file, read_options
from neardup_app.api.middleware import context_of, visit_of
from neardup_app.api.openapi import BINARY, RAW_FILE, describe, form_of, json_of, lines_of
from neardup_app.api.options import AddOptions, ImportOptions, PageOptions
from neardup_app.api.replies import json_reply, ndjson_reply
from neardup_app.api.routes.paths import COLLECTION, DOCUMENT, DocumentId, Name
from neardup_app.service.collections import documents
from neardup_app.service.search.querying import no_such_document
from neardup_app.service.write import importing
from neardup_app.service.write.outcomes import Mode

router = APIRouter(tags=["Documents"])


@router.post(
    f"{COLLECTION}/documents",
    **describe(
        takes=json_of(schemas.NewDocument, {"id": "ferry-2", "text": examples.EDITED}) | form_of("file") | RAW_FILE,
        options=AddOptions,
        gives=json_of(schemas.Added, examples.ADDED),
    ),
)
async def add_document(name: Name, request: Request) -> Response:
    """Store or replace a document, and get its near duplicates among the others."""
    document, options = await read_json_or_file(request, schemas.NewDocument, AddOptions)
    if document.id is None:
        document.id = options.name
    mode = Mode(options.on_duplicate == "skip", options.limit)
    return json_reply(await visit_of(request).runtime.adder.add(name, document.model_dump(), mode))


@router.get(
    f"{COLLECTION}/documents",
    **describe(
        options=PageOptions, gives=json_of(schemas.Page, {"documents": [examples.DOCUMENT], "next_cursor": None})
    ),
)
async def list_documents(name: Name, request: Request) -> Response:
    """A page at a time, until `next_cursor` is null."""
    options = read_options(request, PageOptions)
    return json_reply(await documents.page(context_of(request), name, options.cursor, options.limit))


@router.get(DOCUMENT, **describe(gives=json_of(schemas.Document, examples.DOCUMENT)))
async def get_document(name: Name, id: DocumentId, request: Request) -> Response:
    """Its content and metadata."""
    return json_reply(await documents.get(context_of(request), name, id))


@router.delete(DOCUMENT, **describe(statuses=(204,)))
async def delete_document(name: Name, id: DocumentId, request: Request) -> Response:
    """404 if it is not stored."""
    if not await documents.delete(context_of(request), name, [id]):
        raise no_such_document(id.encode())
    return Response(status_code=204)


@router.post(
    f"{COLLECTION}/delete",
    **describe(takes=json_of(schemas.Ids, {"ids": ["ferry-2"]}), gives=json_of(schemas.Deleted, {"deleted": 1})),
)
async def delete_documents(name: Name, request: Request) -> Response:
    """Ids that are not stored are passed over."""
    ids = (await read_json(request, schemas.Ids)).ids
    return json_reply({"deleted": await documents.delete(context_of(request), name, ids)})


@router.post(
    f"{COLLECTION}/import",
    **describe(
        takes=lines_of(schemas.NewDocument, examples.DOCUMENT)
        | json_of(list[schemas.NewDocument], [examples.DOCUMENT])
        | {"text/csv": {"schema": BINARY}, "text/tab-separated-values": {"schema": BINARY}}
        | form_of("file"),
        options=ImportOptions,
        gives=lines_of(schemas.Imported, {"id": "ferry", "status": "created", "line": 1}),
    ),
)
async def import_documents(name: Name, request: Request) -> Response:
    """One result for each document, in order. A bad line harms no other, and earlier lines count as stored."""
    visit_of(request).start_import()
    upload, options = await read_import(request)
    reading = importing.Reading(
        options.format, upload.name, upload.media_type, options.charset, options.id_field, options.text_field
    )
    mode = Mode(options.on_duplicate == "skip", options.limit if options.matches else 0)
    results = importing.import_file(context_of(request), name, upload.file, reading, mode)
    return await ndjson_reply(results, upload.file.close)


@router.get(f"{COLLECTION}/export", **describe(gives=lines_of(schemas.Document, examples.DOCUMENT)))
async def export_documents(name: Name, request: Request) -> Response:
    """Lines that `/import` takes back whole. If the export fails midway, the connection is cut."""
    return await ndjson_reply(documents.export(context_of(request), name))
