"""Which fields of a record are the document's id and text, and which are metadata."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from neardup.errors import InputError
from neardup.files.records.record import Document

CONTENT_KEYS = ("text", "tokens", "signature", "sketch")
DOCUMENT_KEYS = frozenset(("id", *CONTENT_KEYS, "metadata", "ttl_seconds"))


@dataclass(frozen=True, slots=True)
class Fields:
    """The fields that the caller named. Unlike the defaults, `id` and `text`, they must exist."""

    id: str | None = None
    texts: Sequence[str] = ()

    def document(self, record: dict[str, Any]) -> Document:
        if self.id and self.id not in record:
            raise InputError(
                "missing_field",
                f"The record has no field {self.id!r}, only {listed(record)}. Correct `id_field` or the record.",
            )
        id_field, text_fields = self.id or "id", self.texts or ("text",)
        present = [field for field in text_fields if field in record]
        if self.texts and not present:
            raise InputError(
                "no_text",
                f"The record has no field {listed(self.texts)}, only {listed(record)}. "
                "Correct `text_field` or the record.",
            )
        document = {"id": record[id_field]} if id_field in record else {}
        if present:
            document["text"] = record[present[0]] if len(text_fields) == 1 else _joined(record, present)
        others = {}
        for field, value in record.items():
            if field == id_field or field in text_fields:
                continue
            if field in DOCUMENT_KEYS and field not in ("id", "text"):
                document[field] = value
            else:
                others[field] = value
        return with_metadata(document, others)


def with_metadata(document: Document, others: dict[str, Any]) -> Document:
    """Adds `others` beneath the document's own metadata. Metadata that is no object stays, to be refused later."""
    explicit = document.get("metadata")
    if others and isinstance(explicit, dict | None):
        document["metadata"] = others | (explicit or {})
    return document


def listed(names: Iterable[str]) -> str:
    quoted = [repr(name[:40]) for name in names]
    return ", ".join(quoted[:12]) + (", …" if len(quoted) > 12 else "") or "nothing"


def _joined(record: dict[str, Any], fields: Sequence[str]) -> str:
    parts = []
    for field in fields:
        value = record[field]
        for part in value if isinstance(value, list) else [value]:
            if isinstance(part, dict | list):
                raise InputError("invalid_record", f"The field {field!r} holds nested data. Name a field with text.")
            if part is not None and part != "":
                parts.append(str(part))
    return "\n".join(parts)
