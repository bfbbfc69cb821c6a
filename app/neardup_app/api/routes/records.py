"""The routes that look into a file of records, and copy it without some. They use no collection."""

from typing import Any, cast

from fastapi import APIRouter, Request, Response
from starlette.datastructures import FormData, UploadFile

from neardup.errors import InputError
from neardup_app.api.bodies import read_long_form, unpack
from neardup_app.api.downloads import download_reply, name_parts
from neardup_app.api.file_formats import RECORD_MEDIA_TYPES
from neardup_app.api.inputs import is_multipart, single_part
from neardup_app.api.json_bodies import as_utf8, validate
from neardup_app.api.middleware import context_of, state_of
from neardup_app.api.openapi import BINARY, RAW_FILE, describe, form_content, json_content
from neardup_app.api.record_inputs import chunks_of, enclosed_documents, read_import, read_record_options, upload_in
from neardup_app.api.replies import json_reply
from neardup_app.api.schemas.records import (
    PREVIEW_EXAMPLE,
    RECORDS_EXAMPLE,
    REPORT_EXAMPLE,
    PreviewOptions,
    RecordsPreview,
    RemoveOptions,
)
from neardup_app.service.json_size import admit_long_list
from neardup_app.service.records import previewing, removing
from neardup_app.service.records.removals import REMOVAL_LIST, Removals
from neardup_app.service.records.table import Table
from neardup_app.threads import Workload, keep_memory, run_stage

router = APIRouter(tags=["Files of records"])

_ANY_FILE = "application/octet-stream"
_TEXT_FILES = {each: {"schema": BINARY} for each in RECORD_MEDIA_TYPES}
_REMOVED = {
    "type": "string",
    "contentMediaType": "application/json",
    "description": 'A JSON array such as `[{"id": "a2", "duplicate_of": "a1", "similarity": 0.9}]`. '
    "`similarity` is optional, and is only shown in the report.",
}
_REMOVAL_FORM = {"type": "object", "properties": {"file": BINARY, "removed": _REMOVED}, "required": ["file", "removed"]}


@router.post(
    "/v1/records/preview",
    **describe(
        body=_TEXT_FILES | json_content(list[dict[str, Any]], RECORDS_EXAMPLE) | RAW_FILE | form_content("file"),
        options=PreviewOptions,
        reply=json_content(RecordsPreview, PREVIEW_EXAMPLE),
    ),
)
async def preview_records(request: Request) -> Response:
    """Return the columns and the first rows of a file of records, and suggest how to import it. Nothing is stored.

    A file that is one document, such as a PDF, gets the error `holds_no_records`.
    """
    state_of(request).reserve_import()
    upload, options = await read_import(request, PreviewOptions)
    with upload.file:
        reading = upload.reading._replace(refuse_documents=True)
        table = Table(context_of(request), upload.file, reading, enclosed_documents(request, options), options.line_ids)
        return json_reply(await previewing.preview(table, options.limit))


@router.post(
    "/v1/records/remove",
    **describe(
        body={"multipart/form-data": {"schema": _REMOVAL_FORM}},
        options=RemoveOptions,
        reply={
            _ANY_FILE: {"schema": BINARY, "example": "Key,Headline\r\na1,New ferry from Monday\r\n"},
            "text/csv": {"schema": {"type": "string"}, "example": REPORT_EXAMPLE},
        },
    ),
)
async def remove_records(request: Request) -> Response:
    """Return a file without the records in `removed`, in its own format and otherwise unchanged. Nothing is stored.

    Give the options that the file was imported with, so that the ids are the same. Each id must name exactly one record
    of the file, and no keeper may be removed.
    """
    state_of(request).reserve_import()
    if not is_multipart(request):
        raise InputError("invalid_request", "Send a multipart form with the fields `file` and `removed`.")
    form = await read_long_form(request)
    try:
        other_fields = FormData([(name, value) for name, value in form.multi_items() if name != "removed"])
        options = read_record_options(request, RemoveOptions, other_fields)
        removals = await _read_removals(request, single_part(form, "removed"))
        upload = await upload_in(request, form, options)
        stem, suffixes = name_parts(options.name or cast(UploadFile, form["file"]).filename)
    finally:
        await form.close()

    with upload.file:
        enclosed = enclosed_documents(request, options)
        table = Table(context_of(request), upload.file, upload.reading, enclosed, options.line_ids)
        if options.output == "report":
            return await download_reply(await removing.report(table, removals), f"{stem}-removed.csv", "text/csv")
        cleaned = await removing.cleaned_copy(table, removals, in_gzip=upload.was_gzip)
        return await download_reply(cleaned, f"{stem}-cleaned{suffixes}", _ANY_FILE)


async def _read_removals(request: Request, part: UploadFile | str) -> Removals:
    """Read the field `removed`, which may be a plain field or a file."""
    state = state_of(request)
    if isinstance(part, str):
        body = part.encode(errors="replace")
    else:
        pieces = []
        async for piece in unpack(chunks_of(part), state.config.max_body_bytes):
            state.reserve_memory(len(piece))
            pieces.append(piece)
        body = b"".join(pieces)

    def parse() -> tuple[Removals, int]:
        json = as_utf8(body)
        kept_bytes = admit_long_list(json)
        try:
            entries = validate(REMOVAL_LIST.validate_json, json)
        except InputError as error:
            fault = "It is not JSON." if error.code == "invalid_json" else error.detail
            raise InputError(error.code, f"`removed` is a JSON array of {{id, duplicate_of}}. {fault}") from None
        return Removals(entries, state.runtime.context.limits), kept_bytes

    removals, kept_bytes = await run_stage(Workload(text_bytes=len(body)), parse)
    keep_memory(kept_bytes)
    return removals
