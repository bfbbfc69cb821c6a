"""Turn models into the named schemas of the OpenAPI document, in a form that generators of clients read rightly."""

import json
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from neardup.settings.models import StoredModel
from neardup.settings.strict import StrictModel
from neardup_app.api.options import Options
from neardup_app.api.schemas.where import WHERE, WHERE_SCHEMAS

JsonObject = dict[str, Any]

_REFERENCE = "#/components/schemas/{model}"
_NULL = {"type": "null"}

named_schemas: JsonObject = dict(WHERE_SCHEMAS)
"""Every model that a description refers to. It fills as the route modules are imported."""


def schema_of(annotation: Any) -> JsonObject:
    """Return the schema of a type, and register the models that it refers to."""
    # As the item of a list, a model is given by reference even when it is the type itself.
    return dict(_generate(list[annotation])["items"])


def query_parameters(options: type[Options]) -> list[JsonObject]:
    """Describe each field of the options as a query parameter, which can be absent but never null."""
    parameters = []
    for name, field in _generate(options)["properties"].items():
        description = field.pop("description", None)
        schema = {keyword: value for keyword, value in _without_null(field).items() if value is not None}
        if name == "where":
            schema["contentSchema"] = WHERE
        parameter: JsonObject = {"name": name, "in": "query", "schema": schema}
        if description:
            parameter["description"] = description
        parameters.append(parameter)
    return parameters


def _generate(annotation: Any) -> JsonObject:
    schema = TypeAdapter(annotation).json_schema(ref_template=_REFERENCE, schema_generator=_Generator)
    for name, definition in schema.pop("$defs", {}).items():
        if where := definition.get("properties", {}).get("where"):
            where["anyOf"] = [WHERE, _NULL]  # only now, since pydantic refuses a reference that it has not made
        if named_schemas.setdefault(name, definition) != definition:
            raise TypeError(f"Two models of the API are named {name}.")
    return schema


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        """A title would only repeat the field's name."""
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        described = super().model_schema(schema)
        model = schema["cls"]
        if issubclass(model, Options) or "properties" not in described:
            return described
        if issubclass(model, StrictModel):
            _put_defaults_in_words(described)
            return described
        described.pop("additionalProperties", None)  # a later release may add fields to a reply
        if not issubclass(model, StoredModel):  # which is sent whole, nulls included
            _make_absent_rather_than_null(described)
        return described


def _put_defaults_in_words(model: JsonObject) -> None:
    """Adapt a request. Generators take a field with a `default` for required, or send the default unasked."""
    for field in model["properties"].values():
        default = field.pop("default", None)
        if default not in (None, [], {}):
            field["description"] = f"{field.get('description', '')} Default: `{json.dumps(default)}`.".lstrip()


def _make_absent_rather_than_null(model: JsonObject) -> None:
    """Adapt a reply, which leaves out a field whose default is None unless it has a value."""
    for name, field in model["properties"].items():
        if "default" in field and field["default"] is None:
            del field["default"]
            model["properties"][name] = _without_null(field)


def _without_null(field: JsonObject) -> JsonObject:
    if "anyOf" not in field:
        return field
    choices = [choice for choice in field["anyOf"] if choice != _NULL]
    rest = {keyword: value for keyword, value in field.items() if keyword != "anyOf"}
    return (choices[0] if len(choices) == 1 else {"anyOf": choices}) | rest
