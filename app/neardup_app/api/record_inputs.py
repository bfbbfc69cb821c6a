"""Take a file of records from a request, as the raw body or from a form, with the options for reading it."""

from collections.abc import AsyncGenerator
from typing import BinaryIO, NamedTuple, TypeVar

from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request

from neardup.errors import InputError
from neardup_app.api.bodies import GZIP_MAGIC, read_form, spool, spool_body, unpack
from neardup_app.api.inputs import is_multipart, read_options, single_part
from neardup_app.api.middleware import state_of
from neardup_app.api.options import RecordOptions
from neardup_app.service.write.enclosed import EnclosedDocuments
from neardup_app.service.write.reader import Reading

AnyRecordOptions = TypeVar("AnyRecordOptions", bound=RecordOptions)

_CHUNK_BYTES = 1 << 20


class Upload(NamedTuple):
    """A file of records, from which gzip has been removed. Whoever takes it must close it."""

    file: BinaryIO
    reading: Reading
    was_gzip: bool = False
    """Whether the file of a form came in gzip."""


async def read_import(request: Request, options_class: type[AnyRecordOptions]) -> tuple[Upload, AnyRecordOptions]:
    """Store the file that is the raw body or the form's field `file`, and read its options."""
    if not is_multipart(request):
        options = read_record_options(request, options_class)
        file = await spool_body(request)
        return Upload(file, _reading(options, options.name, request.headers.get("content-type"))), options

    form = await read_form(request, is_import=True)
    try:
        options = read_record_options(request, options_class, form)
        return await upload_in(request, form, options), options
    finally:
        await form.close()


def read_record_options(
    request: Request, options_class: type[AnyRecordOptions], form: FormData | None = None
) -> AnyRecordOptions:
    options = read_options(request, options_class, form)
    if options.line_ids and options.id_field:
        raise InputError("invalid_request", "`line_ids` and `id_field` both say what the id is. Give one of them.")
    return options


async def upload_in(request: Request, form: FormData, options: RecordOptions) -> Upload:
    """Store the form's field `file`, so that it outlasts the form."""
    part = single_part(form, "file")
    if isinstance(part, str):
        raise InputError("invalid_request", "The form's field `file` has no file name. With curl, use -F file=@PATH.")
    was_gzip = await part.read(len(GZIP_MAGIC)) == GZIP_MAGIC
    await part.seek(0)
    file = await spool(unpack(chunks_of(part), state_of(request).config.max_import_bytes))
    name = (options.name or part.filename or "").removesuffix(".gz")
    return Upload(file, _reading(options, name, part.content_type), was_gzip)


def enclosed_documents(request: Request, options: RecordOptions) -> EnclosedDocuments:
    extractor = state_of(request).runtime.extractor
    return EnclosedDocuments(extractor, html=options.html, attachments=options.attachments, ocr=options.ocr)


async def chunks_of(part: UploadFile) -> AsyncGenerator[bytes]:
    while chunk := await part.read(_CHUNK_BYTES):
        yield chunk


def _reading(options: RecordOptions, name: str | None, media_type: str | None) -> Reading:
    return Reading(options.format, name, media_type, options.charset, options.id_field, options.text_field)
