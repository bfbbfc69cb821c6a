"""The schema of `where`. It only describes: `neardup.metadata.where` does the checking."""

from typing import Any

WHERE = {"$ref": "#/components/schemas/Where"}

_VALUES = {"type": "array", "items": {}}
_BOUND = {"type": ["number", "string"]}
_CONDITIONS = {"type": "array", "items": WHERE, "minItems": 1}

_OPERATORS = {
    "$eq": {"description": "The field equals this value."},
    "$ne": {"description": "The field does not equal this value, or is missing."},
    "$in": _VALUES | {"description": "The field equals one of these values."},
    "$nin": _VALUES | {"description": "The field equals none of these values, or is missing."},
    "$gt": _BOUND,
    "$gte": _BOUND,
    "$lt": _BOUND,
    "$lte": _BOUND,
    "$exists": {"type": "boolean"},
}

WHERE_SCHEMAS: dict[str, Any] = {
    "Where": {
        "title": "Where",
        "description": "Holds conditions on metadata, all of which must hold. "
        "Each field or dotted path has the value that it must equal, or operators.",
        "type": "object",
        "properties": {"$and": _CONDITIONS, "$or": _CONDITIONS},
        "additionalProperties": {
            "anyOf": [
                {"type": ["string", "number", "boolean", "null"]},
                _VALUES,
                {"$ref": "#/components/schemas/WhereOperators"},
            ]
        },
    },
    "WhereOperators": {
        "title": "WhereOperators",
        "description": "Holds conditions on one field. An object with no operator is a value to compare with.",
        "type": "object",
        "properties": _OPERATORS,
        # Generators pass over this keyword. So a misspelt operator does not compile, and yet a plain object is valid.
        "propertyNames": {"anyOf": [{"enum": list(_OPERATORS)}, {"pattern": "^([^$]|$)"}]},
    },
}
