"""Turn a request into a model and options, whether it brings JSON, a multipart file or a raw file."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeVar, get_origin

from pydantic import BaseModel
from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request

from neardup.errors import InputError
from neardup.files.documents import RECORDS_CURE
from neardup.files.extract import Extracted
from neardup.files.records.detect import records_format
from neardup.files.records.source import CHUNK_BYTES
from neardup.files.warning import FileWarning
from neardup_app.api.bodies import read_body, read_form
from neardup_app.api.json_bodies import claim_of_unnamed_file, explain_records, is_json, parse_json, validate
from neardup_app.api.middleware import state_of
from neardup_app.api.options import FileOptions, Options
from neardup_app.config import Config
from neardup_app.service.json_size import UNCHECKED_BYTES, admit_json
from neardup_app.threads import Workload, keep_memory, run_stage

Model = TypeVar("Model", bound=BaseModel)
Parsed = TypeVar("Parsed")
AnyOptions = TypeVar("AnyOptions", bound=Options)
AnyFileOptions = TypeVar("AnyFileOptions", bound=FileOptions)

_JSON_OPTIONS = ("metadata", "filter", "shingle")


def read_options(request: Request, options_class: type[AnyOptions], form: FormData | None = None) -> AnyOptions:
    """Read options from the query string and from the plain fields of a form.

    An option that is a list collects its repeats. Of any other the last value counts, and the form comes last.
    """
    if not form and not request.scope["query_string"]:
        return _default_options(options_class)  # type: ignore[return-value]
    given: list[tuple[str, str | UploadFile]] = list(request.query_params.multi_items())
    if form:
        given += form.multi_items()
    values: dict[str, Any] = {}
    for name, value in given:
        if not isinstance(value, str):
            continue
        if len(value) > UNCHECKED_BYTES and name in _JSON_OPTIONS:
            admit_json(value.encode(errors="replace"), state_of(request).config, may_hold_content=False)
        if _is_list_option(options_class, name):
            values.setdefault(name, []).append(value)
        else:
            values[name] = value
    return validate(options_class.model_validate, values)


@cache
def _default_options(options_class: type[Options]) -> Options:
    """Return one instance for all requests, which is safe because options are frozen."""
    return options_class()


def _is_list_option(options_class: type[Options], name: str) -> bool:
    field = options_class.model_fields.get(name)
    return field is not None and get_origin(field.annotation) is list


async def read_json(request: Request, model_class: type[Model], options_class: type[Options] = Options) -> Model:
    """Read a JSON body. The query string is only checked: by default it may hold no option."""
    validator = partial(model_class.model_validate_json, context=state_of(request).config)
    return await read_json_with(request, validator, options_class)


async def read_json_with(
    request: Request, validator: Callable[[bytes], Parsed], options_class: type[Options] = Options
) -> Parsed:
    """Do as `read_json` does, for a type that is not one model."""
    read_options(request, options_class)
    body = await read_body(request)
    config = state_of(request).config
    parsed, kept_bytes = await run_stage(Workload(text_bytes=len(body)), parse_json, validator, body, config)
    keep_memory(kept_bytes)
    return parsed


async def read_json_or_file(
    request: Request, model_class: type[Model], options_class: type[AnyFileOptions]
) -> tuple[Model, AnyFileOptions, Sequence[FileWarning]]:
    """Read a body that is either the model as JSON, or a file whose text becomes the model's `text`, with its warnings.

    An option that is named like a field of the model fills that field if the body leaves it out.
    """
    warnings: Sequence[FileWarning] = ()
    if is_multipart(request):
        texts, options, warnings = await read_form_texts(request, ["file"], options_class)
        model = model_class.model_construct(text=texts["file"])
    else:
        options = read_options(request, options_class)
        body = await read_body(request)
        state = state_of(request)
        content_type = state.header(b"content-type")
        workload = Workload(text_bytes=len(body))
        parsed = await run_stage(workload, _parse_if_json, model_class, body, content_type, options.name, state.config)
        if parsed is None:
            text, warnings = await extract_raw_file(request, body, options)
            model = model_class.model_construct(text=text)
        else:
            model, kept_bytes = parsed
            keep_memory(kept_bytes)
            if options.name:  # JSON is no file, so a file name must not become its document id
                options = options.model_copy(update={"name": None})

    fill_from_options(model, options)
    return model, options, warnings


def fill_from_options(model: BaseModel, options: Options) -> None:
    """Give each field that the body left out the value of the option with its name, if that was given."""
    for name in options.model_fields_set:
        if name in type(model).model_fields and name not in model.model_fields_set:
            setattr(model, name, getattr(options, name))


def _parse_if_json(
    model_class: type[Model], body: bytes, content_type: str, file_name: str | None, config: Config
) -> tuple[Model, int] | None:
    if not is_json(body, content_type, file_name, config):
        return None
    try:
        return parse_json(model_class.model_validate_json, body, config)
    except InputError as error:
        raise explain_records(error, body) from None


async def read_form_texts(
    request: Request, fields: list[str], options_class: type[AnyFileOptions]
) -> tuple[dict[str, str], AnyFileOptions, list[FileWarning]]:
    """Return the text of each of these fields of a form, the options that its other fields give, and any warnings.

    The text of a file is extracted, and a plain field is taken as it is. The options carry the last file's name. Among
    several fields, a warning starts with the name of its own.
    """
    form = await read_form(request)
    try:
        other_fields = FormData([(name, value) for name, value in form.multi_items() if name not in fields])
        workload = Workload(
            text_bytes=sum(len(value) for _, value in other_fields.multi_items() if isinstance(value, str))
        )
        options = await run_stage(workload, read_options, request, options_class, other_fields)
        # The option `name` replaces a file's own name only where it is clear which file is meant.
        given_name = options.name if len(fields) == 1 else None
        texts = {}
        warnings = []
        for field in fields:
            part = single_part(form, field)
            if isinstance(part, str):
                extracted = await run_stage(Workload(text_bytes=len(part)), _plain_field, part, given_name)
            else:
                options = options.model_copy(update={"name": given_name or part.filename or None})
                extracted = await _extract_file(request, await part.read(), part.content_type, options)
            texts[field], own_warnings = extracted
            prefix = f"{field}: " if len(fields) > 1 else ""
            warnings += [FileWarning(code, prefix + detail) for code, detail in own_warnings]
    finally:
        await form.close()
    return texts, options, warnings


def _plain_field(text: str, name: str | None) -> Extracted:
    """Take a field as it is. It may still be a file of records, as `curl -F 'file=<rows.jsonl'` sends one."""
    if format := records_format(text[:CHUNK_BYTES].encode(errors="replace"), name, None):
        detail = f"The field holds records ({format}), but was taken as one text. {RECORDS_CURE}"
        return Extracted(text, (FileWarning("holds_records", detail),))
    return Extracted(text, ())


async def extract_raw_file(request: Request, body: bytes, options: FileOptions) -> Extracted:
    content_type = state_of(request).header(b"content-type")
    if not options.name:
        content_type = claim_of_unnamed_file(body, content_type)
    return await _extract_file(request, body, content_type, options)


async def _extract_file(request: Request, file: bytes, media_type: str | None, options: FileOptions) -> Extracted:
    state = state_of(request)
    state.watch_for_hang_up()
    extracted = await state.runtime.extractor.extract(
        file,
        name=options.name,
        media_type=media_type,
        charset=options.charset,
        html=options.html,
        attachments=options.attachments,
        ocr=options.ocr,
    )
    keep_memory(len(extracted.text) - len(file))  # a small file may unpack to a long text
    return extracted


def is_multipart(request: Request) -> bool:
    return state_of(request).header(b"content-type").lower().startswith("multipart/form-data")


def single_part(form: FormData, field: str) -> UploadFile | str:
    parts = form.getlist(field)
    if len(parts) != 1:
        raise InputError("invalid_request", f"The form needs one field `{field}`, and has {len(parts)}.")
    return parts[0]
