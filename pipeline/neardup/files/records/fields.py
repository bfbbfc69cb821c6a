"""Decide which fields of a record are the document's id and text, and which are metadata."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from neardup.errors import InputError
from neardup.files.records.field_text import take_lines
from neardup.files.records.record import Document, as_row
from neardup.files.records.wanted import NOTHING, Wanted
from neardup.metadata import lookup
from neardup.metadata.paths import MISSING, take, value_at
from neardup.settings.names import CONTENT_FIELDS

DOCUMENT_KEYS = frozenset(("id", *CONTENT_FIELDS, "metadata", "ttl_seconds"))
# Where the caller named other fields for the id or the text, a record's own `id` or `text` is metadata.
PASSED_ON_KEYS = DOCUMENT_KEYS - {"id", "text"}
# MongoDB's Extended JSON wraps an id in an object with one of these keys.
MONGO_ID_KEYS = frozenset(("$oid", "$numberLong", "$numberInt", "$numberDouble", "$numberDecimal", "$uuid"))
MAX_NAMES_LISTED = 12


class SeveralContents(dict[str, Any]):
    """The document of a record that has tokens or a signature beside its text.

    Which of them is compared depends on the unit, which a reader does not know. Whoever stores it calls `choosing`.
    """

    def choosing(self, content_fields: Sequence[str]) -> Document:
        """Return a document in which all content fields but the given ones have become metadata."""
        document = dict(self)
        if document.get(content_fields[0]) is not None:
            unused = [field for field in CONTENT_FIELDS if field not in content_fields and self.get(field) is not None]
            _add_without_loss(document, {field: document.pop(field) for field in unused})
        return document


@dataclass(frozen=True)
class Fields:
    """The fields that the caller named for the id and the text. Unlike the defaults, `id` and `text`, they must exist.

    Of several text fields, one is enough. A name may be a dotted path.
    """

    id: str | None = None
    texts: Sequence[str] = ()
    wanted: Wanted = NOTHING

    @cached_property
    def also_metadata(self) -> list[str]:
        """The fields that are part of the document itself, but that the settings read in its metadata."""
        paths = []
        for own in (self.id or "id", *(self.texts or ("text",)), "ttl_seconds"):
            for name in self.wanted.in_metadata:
                if name.startswith(f"{own}."):
                    paths.append(name)
                elif lookup.has_field([own], name):
                    paths.append(own)
        return list(dict.fromkeys(paths))

    def document(self, record: dict[str, Any]) -> Document:
        """Return the document that a record stands for. Raise InputError if a named field is missing or unusable."""
        document: Document = {}
        other_fields = dict(record)
        text_fields = self.texts or ("text",)
        id_field = self.id or "id"

        # For the id and for the text, the last branch is the rule. Those before it are short cuts for usual records.
        if type(record.get(id_field)) in (str, int):
            document["id"] = record[id_field]
        elif self.id or "id" in record or "_id" in record:
            self._find_id(record, document)

        if len(text_fields) == 1 and type(record.get(text_fields[0])) is str:
            document["text"] = other_fields.pop(text_fields[0])
        elif not self._pop_strings(other_fields, document):
            try:
                other_fields = self._take_text(other_fields, document)
            except RecursionError:
                raise InputError("invalid_record", "The record is nested too deeply. Flatten it.") from None

        other_fields.pop(id_field, None)
        if not PASSED_ON_KEYS.isdisjoint(other_fields):
            document = _with_passed_on_fields(document, other_fields, compares_fields=bool(self.wanted.compared))
        elif other_fields:
            document["metadata"] = other_fields
        if self.also_metadata:
            values = {path: _plain_id(value_at(record, path)) for path in self.also_metadata}
            add_metadata(document, {path: value for path, value in values.items() if value not in (MISSING, "")})
        return document

    def row(self, record: dict[str, Any]) -> Document:
        """Do as `document` does, but return a row."""
        return as_row(self.document(record), record)

    def _find_id(self, record: dict[str, Any], document: Document) -> None:
        value = value_at(record, self.id or "id")
        if value is not MISSING:
            document["id"] = _plain_id(value)
        elif self.id:
            raise InputError(
                "missing_field",
                f"The record has no field {self.id!r}, only {listed(record)}. Correct `id_field` or the record.",
            )
        if not self.id and document.get("id") is None:
            # Nobody asked for `_id`, so it stays in the metadata too, and one that is no usable id is no fault.
            fallback = _plain_id(record.get("_id"))
            if type(fallback) in (str, int) and fallback != "":
                document["id"] = fallback

    def _pop_strings(self, record: dict[str, Any], document: Document) -> bool:
        """Do as `_take_text` does, but faster, if the text fields are all keys that hold strings."""
        lines = []
        for field in self.texts or ("text",):
            value = record.get(field)
            if type(value) is not str:
                return False
            if value:
                lines.append(value)
        for field in self.texts or ("text",):
            record.pop(field, None)
        document["text"] = "\n".join(lines)
        return True

    def _take_text(self, record: dict[str, Any], document: Document) -> dict[str, Any]:
        """Set the document's text, and return the rest of the record. Several texts are joined by line ends."""
        text_fields = self.texts or ("text",)
        values = {field: value for field in text_fields if (value := value_at(record, field)) is not MISSING}
        if not values:
            if not self.texts or not self.wanted.needs_text:
                return record
            raise InputError(
                "no_text",
                f"The record has no field {listed(self.texts)}, only {listed(record)}. "
                "Correct `text_field` or the record.",
            )

        rest = record
        for field in values:
            _, rest = take(rest, field)
        rest = {} if rest is MISSING else rest
        if len(text_fields) == 1 and not _has_parts(values[text_fields[0]]):
            document["text"] = values[text_fields[0]]  # Validation refuses it unless it is a string.
            return rest

        lines: list[str] = []
        for field in text_fields:
            beside_text = take_lines(field, values.get(field), lines)
            if beside_text is not MISSING:
                rest[field] = beside_text
        document["text"] = "\n".join(lines)
        return rest


def has_field(record: dict[str, Any], name: str) -> bool:
    """Return whether a record has a key or a dotted path, even if its value is null."""
    try:
        return name in record or value_at(record, name) is not MISSING
    except RecursionError:
        return False


def free_name(name: str, taken: dict[str, Any]) -> str:
    """Return `name` with as many underscores before it as make it a new key."""
    while name in taken:
        name = f"_{name}"
    return name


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


def _plain_id(value: Any) -> Any:
    if isinstance(value, dict) and len(value) == 1 and MONGO_ID_KEYS.issuperset(value):
        (value,) = value.values()
    return value


def _has_parts(value: Any) -> bool:
    """Return whether a value may be made of texts. A list of numbers is not."""
    if isinstance(value, list):
        return not value or any(isinstance(item, str | list | dict) for item in value)
    return isinstance(value, dict)


def _with_passed_on_fields(document: Document, other_fields: dict[str, Any], *, compares_fields: bool) -> Document:
    """Complete a document. A field that has the name of one of its own, but cannot be that, becomes metadata."""
    has_text = document.get("text") is not None
    has_content = has_text or compares_fields or not other_fields.keys().isdisjoint(CONTENT_FIELDS)
    has_other_content = False
    namesakes = {}
    for field in ("metadata", "ttl_seconds", *CONTENT_FIELDS):
        if field == "text" or field not in other_fields:
            continue
        value = other_fields.pop(field)
        if compares_fields and field in CONTENT_FIELDS:
            namesakes[field] = value
        elif value is None or not has_content or _can_serve_as(field, value, has_text):
            document[field] = value
            has_other_content |= value is not None and field in CONTENT_FIELDS
        else:
            namesakes[field] = value
    add_metadata(document, other_fields)
    _add_without_loss(document, namesakes)
    return SeveralContents(document) if has_text and has_other_content else document


def _can_serve_as(field: str, value: Any, beside_text: bool) -> bool:
    if field == "metadata":
        return isinstance(value, dict)
    if field == "ttl_seconds":
        from neardup.settings.strict import MAX_TTL_SECONDS  # late, because it loads pydantic

        return type(value) in (int, float) and 0 < value <= MAX_TTL_SECONDS
    if not beside_text:
        return True
    if field == "signature" and isinstance(value, dict):
        return "hashvalues" in value
    return field != "sketch" and isinstance(value, list)


def _add_without_loss(document: Document, fields: dict[str, Any]) -> None:
    """Add fields to the metadata. One whose name is taken there gets an underscore before it."""
    if not fields:
        return
    metadata = dict(document.get("metadata") or {})
    for field, value in fields.items():
        metadata[free_name(field, metadata)] = value
    document["metadata"] = metadata
