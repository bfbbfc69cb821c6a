"""Declare `where` for request models. It is checked with the rest of a request, and the model then holds a `Where`."""

from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from neardup.metadata.where import OPERATORS, Where

_LANGUAGE = f'conditions on metadata, such as `{{"year": {{"$gte": 2020}}}}`, with `{"`, `".join(OPERATORS)}`'


def _from_value(given: object) -> Where | None:
    return given if given is None or isinstance(given, Where) else Where(given)


def _as_given(where: Where | None) -> dict[str, Any] | None:
    return None if where is None else where.given


WhereField = Annotated[
    Where | None,
    PlainValidator(_from_value),
    PlainSerializer(_as_given),
    WithJsonSchema({"anyOf": [{"type": "object", "additionalProperties": True}, {"type": "null"}]}),
    Field(description=f"Selects documents by {_LANGUAGE}."),
]
"""A field of a JSON body."""

WhereOption = Annotated[
    Where | None,
    PlainValidator(Where.from_json),
    PlainSerializer(_as_given),
    WithJsonSchema({"type": "string", "contentMediaType": "application/json"}),
    Field(description=f"Selects documents by a JSON object of {_LANGUAGE}."),
]
"""An option in a query string or a form."""
