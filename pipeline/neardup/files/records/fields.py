"""Decide which fields of a record are the document's id and text, and which are metadata."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from neardup.errors import InputError
from neardup.files.records.record import Document
from neardup.settings.names import CONTENT_FIELDS

DOCUMENT_KEYS = frozenset(("id", *CONTENT_FIELDS, "metadata", "ttl_seconds"))
# Where the caller named other fields for the id or the text, a record's own `id` or `text` is metadata.
PASSED_ON_KEYS = DOCUMENT_KEYS - {"id", "text"}
MAX_NAMES_LISTED = 12


@dataclass(frozen=True, slots=True)
class Fields:
    """The fields that the caller named for the id and the text. Unlike the defaults, `id` and `text`, they must exist.

    Of several text fields, one is enough.
    """

    id: str | None = None
    texts: Sequence[str] = ()

    def document(self, record: dict[str, Any]) -> Document:
        """Return the document that a record stands for. Raise InputError if a named field is missing or unusable."""
        id_field = self.id or "id"
        text_fields = self.texts or ("text",)
        document = {}

        if id_field in record:
            document["id"] = record[id_field]
        elif self.id:
            raise InputError(
                "missing_field",
                f"The record has no field {self.id!r}, only {listed(record)}. Correct `id_field` or the record.",
            )

        if len(text_fields) == 1 and text_fields[0] in record:
            document["text"] = record[text_fields[0]]
        elif not record.keys().isdisjoint(text_fields):
            document["text"] = _joined_text(record, text_fields)
        elif self.texts:
            raise InputError(
                "no_text",
                f"The record has no field {listed(self.texts)}, only {listed(record)}. "
                "Correct `text_field` or the record.",
            )

        other_fields = {}
        for field, value in record.items():
            if field == id_field or field in text_fields:
                continue
            if field in PASSED_ON_KEYS:
                document[field] = value
            else:
                other_fields[field] = value
        add_metadata(document, other_fields)
        return document


def add_metadata(document: Document, other_fields: dict[str, Any]) -> None:
    """Add fields to the document's metadata, whose own keys win.

    Metadata that is not an object stays as it is, for validation to refuse.
    """
    if not other_fields:
        return
    explicit = document.get("metadata")
    if explicit is None:
        document["metadata"] = other_fields
    elif isinstance(explicit, dict):
        document["metadata"] = other_fields | explicit


def listed(names: Iterable[str]) -> str:
    """Quote names for an error message, whose length stays bounded."""
    quoted = [repr(name[:40]) for name in names]
    if not quoted:
        return "nothing"
    if len(quoted) > MAX_NAMES_LISTED:
        quoted = [*quoted[:MAX_NAMES_LISTED], "…"]
    return ", ".join(quoted)


def _joined_text(record: dict[str, Any], text_fields: Sequence[str]) -> str:
    """Join the values of several fields by line ends. A list gives a line for each item, and empty values give none."""
    lines = []
    for field in text_fields:
        value = record.get(field)
        items = value if isinstance(value, list) else [value]
        for item in items:
            if isinstance(item, dict | list):
                raise InputError("invalid_record", f"The field {field!r} holds nested data. Name a field with text.")
            if item is not None and item != "":
                lines.append(str(item))
    return "\n".join(lines)
