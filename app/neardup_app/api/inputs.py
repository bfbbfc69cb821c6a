"""Turn a request into a model, whether it brings JSON, a multipart file or a raw one."""

import json
import re
from collections.abc import AsyncGenerator, Callable
from functools import cache
from typing import Any, BinaryIO, NamedTuple, TypeVar, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request

from neardup.errors import InputError
from neardup_app.api.bodies import read_body, read_form, spool, spool_body, unpacked
from neardup_app.api.middleware import visit_of
from neardup_app.api.options import FileOptions, ImportOptions, Options
from neardup_app.api.problems import explain
from neardup_app.threads import offload

Model = TypeVar("Model", bound=BaseModel)
Parsed = TypeVar("Parsed")
Chosen = TypeVar("Chosen", bound=Options)
ForFile = TypeVar("ForFile", bound=FileOptions)

_UNDECLARED = ("", "application/x-www-form-urlencoded")
_SLIP = re.compile(r'\[\s*\{\s*"|(\w+=[^&\s]*&)*text=')
_CONTENT_KEYS = {"text", "tokens", "signature", "sketch", "id"}


class Upload(NamedTuple):
    file: BinaryIO
    name: str | None
    media_type: str | None


def read_options(request: Request, kind: type[Chosen], form: FormData | None = None) -> Chosen:
    """From the query string and the plain fields of a form."""
    if not form and not request.scope["query_string"]:
        return _defaults(kind)  # type: ignore[return-value]
    values: dict[str, Any] = {}
    for name, value in (*request.query_params.multi_items(), *(form.multi_items() if form else ())):
        if isinstance(value, str):
            is_list = name in kind.model_fields and get_origin(kind.model_fields[name].annotation) is list
            values[name] = [*values.get(name, ()), value] if is_list else value
    return _validated(kind.model_validate, values)


@cache
def _defaults(kind: type[Options]) -> Options:
    return kind()


async def read_json(request: Request, kind: type[Model]) -> Model:
    read_options(request, Options)
    return await _parsed(kind.model_validate_json, await read_body(request))


async def read_json_as(request: Request, adapter: TypeAdapter[Parsed]) -> Parsed:
    read_options(request, Options)
    return await _parsed(adapter.validate_json, await read_body(request))


async def read_json_or_file(request: Request, kind: type[Model], options_kind: type[ForFile]) -> tuple[Model, ForFile]:
    """A file becomes the model's `text`. Options that are named like its fields fill those that the body leaves out."""
    if is_multipart(request):
        texts, options = await read_files(request, ["file"], options_kind)
        model = kind.model_construct(text=texts["file"])
    else:
        options, body = read_options(request, options_kind), await read_body(request)
        media_type = visit_of(request).header(b"content-type")
        if await offload(len(body), _is_json, body, media_type, options):
            model = await _parsed(kind.model_validate_json, body)
            options = options.model_copy(update={"name": None}) if options.name else options
        else:
            model = kind.model_construct(text=await extract(request, body, media_type, options))
    for name in options.model_fields_set:
        if name in kind.model_fields and name not in model.model_fields_set:
            setattr(model, name, getattr(options, name))
    return model, options


async def read_files(request: Request, fields: list[str], kind: type[ForFile]) -> tuple[dict[str, str], ForFile]:
    """The text of each named part of a form. A plain field is text as it is."""
    visit, texts = visit_of(request), {}
    form = await read_form(request, visit.config.max_body_bytes)
    try:
        options = read_options(request, kind, FormData([item for item in form.multi_items() if item[0] not in fields]))
        for field in fields:
            if isinstance(part := _part(form, field), str):
                texts[field] = part
                continue
            visit.buffer(part.size or 0)
            name = (len(fields) == 1 and options.name) or part.filename or None
            options = options.model_copy(update={"name": name})
            texts[field] = await extract(request, await part.read(), part.content_type, options)
    finally:
        await form.close()
    return texts, options


async def read_import(request: Request) -> tuple[Upload, ImportOptions]:
    if not is_multipart(request):
        options = read_options(request, ImportOptions)
        return Upload(await spool_body(request), None, request.headers.get("content-type")), options
    limit = visit_of(request).config.max_import_bytes
    form = await read_form(request, limit)
    try:
        options = read_options(request, ImportOptions, form)
        if isinstance(part := _part(form, "file"), str):
            raise InputError(
                "invalid_request", "The form's field `file` has no file name. With curl, use -F file=@PATH."
            )
        name = (part.filename or "").removesuffix(".gz")
        return Upload(await spool(unpacked(_chunks(part), limit)), name, part.content_type), options
    finally:
        await form.close()


async def extract(request: Request, content: bytes, media_type: str | None, options: FileOptions) -> str:
    extractor = visit_of(request).runtime.extractor
    return await extractor.extract(
        content, name=options.name, media_type=media_type, charset=options.charset, html=options.html
    )


def is_multipart(request: Request) -> bool:
    return visit_of(request).header(b"content-type").lower().startswith("multipart/form-data")


def _part(form: FormData, field: str) -> UploadFile | str:
    parts = form.getlist(field)
    if len(parts) != 1:
        raise InputError("invalid_request", f"The form needs one field `{field}`, and has {len(parts)}.")
    return parts[0]


async def _chunks(part: UploadFile) -> AsyncGenerator[bytes]:
    while chunk := await part.read(1 << 20):
        yield chunk


def _is_json(body: bytes, media_type: str, options: FileOptions) -> bool:
    """curl declares a form whatever it sends, and a browser's `fetch` plain text, so those two go by the content."""
    bare_type = media_type.partition(";")[0].strip().lower()
    if bare_type == "application/json" or bare_type.endswith("+json"):
        return True
    head = body[:256].decode(json.detect_encoding(body), "ignore").lstrip()
    if bare_type in _UNDECLARED and not options.name and _SLIP.match(head):
        detail = "The body is a JSON array or a form. Send one JSON object, or many documents to /import."
        raise InputError("invalid_request", f"{detail} If it is meant as text, send it as text/plain.")
    if options.name or not head.startswith("{") or head.startswith("{\\rtf"):
        return False
    if bare_type in _UNDECLARED:
        return True
    try:
        return bare_type == "text/plain" and not _CONTENT_KEYS.isdisjoint(json.loads(body))
    except (ValueError, RecursionError):
        return False


async def _parsed(validate: Callable[[bytes], Parsed], body: bytes) -> Parsed:
    """No body stands for an empty object. UTF-16, which PowerShell writes, and byte-order marks are understood."""
    if not body.startswith(b'{"') and (encoding := json.detect_encoding(body)) != "utf-8":
        try:
            body = body.decode(encoding).encode()
        except UnicodeError:
            raise InputError("invalid_json", "The body is not JSON in UTF-8 or UTF-16.") from None
    return await offload(len(body), _validated, validate, body or b"{}")


def _validated(validate: Callable[[Any], Parsed], data: object) -> Parsed:
    try:
        return validate(data)
    except ValidationError as error:
        raise explain(error) from None
