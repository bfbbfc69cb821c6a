"""Describe routes for OpenAPI. They read their own bodies, to take files as well as JSON, so FastAPI cannot."""

import json
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi
from pydantic import TypeAdapter

from neardup_app.api import schemas
from neardup_app.api.options import Options
from neardup_app.api.problems import MEDIA_TYPE
from neardup_app.api.replies import NDJSON

Json = dict[str, Any]

BINARY = {"type": "string", "format": "binary"}
RAW_FILE = {"application/octet-stream": {"schema": BINARY}}

_PACKED = "x-packed"
"""A description travels through FastAPI as one string, or it would drop the nulls from its examples."""

_components: Json = {}


def describe(
    *,
    takes: Json | None = None,
    options: type[Options] | None = None,
    gives: Json | None = None,
    statuses: tuple[int, ...] = (200,),
) -> Json:
    """Arguments for a route's decorator. `takes` and `gives` map media types to their schemas and examples."""
    responses: Json = {
        str(status): {"description": "Success", **({"content": gives} if gives else {})} for status in statuses
    }
    problem = {"description": "A problem document", "content": {MEDIA_TYPE: {"schema": _schema(schemas.Problem)}}}
    extra: Json = {"responses": {**responses, "4XX": problem, "5XX": problem}}
    if takes:
        extra["requestBody"] = {"required": True, "content": takes}
    if options:
        extra["parameters"] = [_parameter(*field) for field in options.model_json_schema()["properties"].items()]
    return {"status_code": statuses[0], "openapi_extra": {_PACKED: json.dumps(extra)}, "response_class": Response}


def json_of(kind: Any, example: object) -> Json:
    return {"application/json": {"schema": _schema(kind), "example": example}}


def lines_of(kind: Any, *examples: object) -> Json:
    example = "".join(f"{json.dumps(line, ensure_ascii=False)}\n" for line in examples)
    return {NDJSON: {"schema": {"type": "string"}, "x-line-schema": _schema(kind), "example": example}}


def form_of(*files: str) -> Json:
    schema = {"type": "object", "properties": dict.fromkeys(files, BINARY), "required": list(files)}
    return {"multipart/form-data": {"schema": schema}}


def document(app: FastAPI) -> Json:
    spec = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    for path in spec["paths"].values():
        for operation in path.values():
            extra = json.loads(operation.pop(_PACKED))
            operation |= extra | {"parameters": operation.get("parameters", []) + extra.get("parameters", [])}
    spec["components"] = {
        "schemas": dict(sorted(_components.items())),
        "securitySchemes": {"apiKey": {"type": "http", "scheme": "bearer"}},
    }
    spec["security"] = [{}, {"apiKey": []}]
    return spec


def _schema(kind: Any) -> Json:
    schema = TypeAdapter(list[kind]).json_schema(ref_template="#/components/schemas/{model}")
    _components.update(schema.get("$defs", {}))
    return dict(schema["items"])


def _parameter(name: str, schema: Json) -> Json:
    """A parameter is absent rather than null."""
    kind = schema.pop("anyOf", [{}])[0]
    description = schema.pop("description", None)
    schema = {key: value for key, value in {**kind, **schema}.items() if key != "title" and value is not None}
    return {"name": name, "in": "query", "schema": schema, **({"description": description} if description else {})}
