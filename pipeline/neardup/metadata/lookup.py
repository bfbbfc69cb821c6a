"""Find the field that a setting names in a document's metadata, and read its value as text."""

from collections.abc import Mapping
from typing import Any

from neardup.metadata.paths import MISSING, value_at

Metadata = Mapping[str, Any]


def field_value(metadata: Metadata, name: str) -> Any:
    """Return the value of a key or a dotted path, or MISSING."""
    if name in metadata:
        return metadata[name]
    return value_at(metadata, name)


def field_text(metadata: Metadata, name: str) -> str:
    """Return a field's value as text. A field that is missing or null gives the empty text.

    >>> record = {"year": 2011.0, "author": ["Ito, K", "Roy, S"]}
    >>> field_text(record, "year"), field_text(record, "author"), field_text(record, "doi")
    ('2011', 'Ito, K\\nRoy, S', '')
    """
    return _as_text(field_value(metadata, name))


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value is MISSING:
        return ""
    if isinstance(value, dict):
        return _as_text(list(value.values()))
    if isinstance(value, list):
        return "\n".join(map(_as_text, value))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # a table with an empty cell often holds its whole numbers as floats
    return str(value)
