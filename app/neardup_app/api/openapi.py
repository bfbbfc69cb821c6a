"""Describe the routes for OpenAPI.

Routes read their own bodies, so as to take files as well as JSON, and FastAPI therefore cannot infer what they take.
"""

import json
import warnings
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi

from neardup_app.api.file_formats import DOCUMENT_FILES, RECORD_FILES
from neardup_app.api.model_schemas import JsonObject, named_schemas, query_parameters, schema_of
from neardup_app.api.options import FileOptions, Options, RecordOptions
from neardup_app.api.problems import MEDIA_TYPE
from neardup_app.api.replies import JSON, NDJSON
from neardup_app.api.schemas.operations import Problem

BINARY = {"type": "string", "format": "binary"}
RAW_FILE = {"application/octet-stream": {"schema": BINARY}}

_PACKED_OPERATION = "x-packed"
"""The field in which a route's description passes through FastAPI as one string. As an object, it would lose the
nulls in its examples."""


def describe(
    *,
    body: JsonObject | None = None,
    options: type[Options] | None = None,
    reply: JsonObject | None = None,
    statuses: tuple[int, ...] = (200,),
) -> JsonObject:
    """Return the arguments for a route's decorator that document it.

    `body` and `reply` map media types to their schemas and examples, as the `*_content` functions below build them.
    `statuses` are those of success, the usual one first.
    """
    operation: JsonObject = {"responses": _responses(reply, statuses)}
    takes_records = options is not None and issubclass(options, RecordOptions)
    if body:
        operation["requestBody"] = {"required": True, "content": body}
        if options and issubclass(options, FileOptions):
            operation["requestBody"]["description"] = RECORD_FILES if takes_records else DOCUMENT_FILES
    if options:
        operation["parameters"] = query_parameters(options)
        # To an import, JSON is a file like any other.
        if issubclass(options, FileOptions) and not takes_records and body and JSON in body:
            for parameter in operation["parameters"]:
                if parameter["name"] in FileOptions.model_fields:
                    parameter["description"] += " It has no effect on a JSON body."
    return {
        "status_code": statuses[0],
        "openapi_extra": {_PACKED_OPERATION: json.dumps(operation)},
        "response_class": Response,
    }


def json_content(annotation: Any, example: object) -> JsonObject:
    """Describe JSON of the given type."""
    return {JSON: {"schema": schema_of(annotation), "example": example}}


def ndjson_content(annotation: Any, *example_lines: object) -> JsonObject:
    """Describe NDJSON whose lines are of the given type."""
    example = "".join(f"{json.dumps(line, ensure_ascii=False)}\n" for line in example_lines)
    return {NDJSON: {"schema": {"type": "string"}, "x-line-schema": schema_of(annotation), "example": example}}


def form_content(*file_fields: str) -> JsonObject:
    """Describe a multipart form with a file in each of these fields."""
    schema = {"type": "object", "properties": dict.fromkeys(file_fields, BINARY), "required": list(file_fields)}
    return {"multipart/form-data": {"schema": schema}}


def build_document(app: FastAPI) -> JsonObject:
    """Return the OpenAPI document: FastAPI's own, completed by what `describe` says of each route."""
    with warnings.catch_warnings():
        # FastAPI lists a route's HEAD as a second operation with the id of its GET. It is dropped below.
        warnings.filterwarnings("ignore", "Duplicate Operation ID")
        document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    for operations in document["paths"].values():
        if "get" in operations:
            operations.pop("head", None)
        for operation in operations.values():
            described = json.loads(operation.pop(_PACKED_OPERATION))
            parameters = operation.get("parameters", []) + described.get("parameters", [])
            operation.update(described, parameters=parameters)
    document["components"] = {
        "schemas": dict(sorted(named_schemas.items())),
        "securitySchemes": {"apiKey": {"type": "http", "scheme": "bearer"}},
    }
    document["security"] = [{}, {"apiKey": []}]  # the empty entry says that a service may need no API key
    return document


def _responses(reply: JsonObject | None, statuses: tuple[int, ...]) -> JsonObject:
    success: JsonObject = {"description": "Success"}
    if reply:
        success["content"] = reply
    problem = {"description": "A problem document", "content": {MEDIA_TYPE: {"schema": schema_of(Problem)}}}
    responses = {str(status): success for status in statuses}
    return responses | {"4XX": problem, "5XX": problem}
