"""Find the rows in what `import_documents` is given, and check that they have the fields which the caller named.

The service makes documents of the rows. It sees them a chunk at a time, so only the client can tell that a field is
missing from all of them.
"""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from neardup_client._codec import document_fields
from neardup_client._errors import InvalidInputError
from neardup_client._file import File
from neardup_client._minhash import is_minhash
from neardup_client._results import Document
from neardup_client._tables import as_table, field_names, table_records
from neardup_client._values import plain

_CONTENT_FIELDS = ("text", "tokens", "signature", "sketch")
_MAX_NAMES_LISTED = 12


class NamedFields:
    """The fields that the caller named for the id and the text, and which of them no row has had so far."""

    def __init__(self, id_field: str | None, text_field: str | Sequence[str]) -> None:
        self.id = id_field
        self.texts = [text_field] if isinstance(text_field, str) else list(text_field)
        self.all = [*self.texts, id_field] if id_field else self.texts
        self.contents = self.texts or _CONTENT_FIELDS
        self.unseen = self.all
        self._other_names: list[object] | None = None

    def notice(self, row: Mapping[str, Any]) -> None:
        self.unseen = [field for field in self.unseen if not _has_field(row, field)]
        if self._other_names is None:
            self._other_names = list(row)

    def check(self) -> None:
        """Refuse a field that no row has had, unless there were no rows."""
        if self.unseen and self._other_names is not None:
            raise _missing(self.unseen, self._other_names)


class Rows(NamedTuple):
    items: Any
    """What to iterate over."""
    lack_of_text: InvalidInputError | None = None
    """For a table without content, the error to raise unless the collection compares fields."""


def rows_of(documents: Any, fields: NamedFields) -> Rows:
    """Find the rows. Refuse a missing field now, if that can be told without using them up."""
    _refuse_wrong_shape(documents)
    if table := as_table(documents):
        id_field = fields.id or "id"
        names = field_names(table.columns, [id_field, *(fields.texts or ["text"])])
        _check_columns(names, fields.all)
        records = table_records(table, names, id_field, fields.texts or ["text"])
        lacks_text = names and not fields.texts and set(names).isdisjoint(_CONTENT_FIELDS)
        return Rows(records, _missing(["text"], names) if lacks_text else None)
    if isinstance(columns := getattr(documents, "column_names", None), list | tuple):
        _check_columns(columns, fields.all)  # a dataset of Hugging Face, whose items are mappings
    elif isinstance(documents, Sequence):
        for document in documents:
            if not fields.unseen:
                break
            fields.notice(as_row(document) or {})
        fields.check()
    return Rows(documents)


def as_row(document: Any) -> Mapping[str, Any] | None:
    """Return the fields of one item of an import, or None if it is no document."""
    if isinstance(document, Mapping):
        return document
    if isinstance(document, Document):
        return document_fields(document)
    if hasattr(document, "_asdict"):  # a named tuple, or a row of a database
        return dict(document._asdict())
    if hasattr(document, "iloc"):  # a row of pandas
        return dict(document)
    if isinstance(document, str):
        return {"text": document}
    if is_minhash(document):
        return {"signature": document}
    value = plain(document)
    # A column of texts may have gaps, and Arrow wraps each of its strings.
    return {"text": value} if value is None or (isinstance(value, str) and hasattr(document, "as_py")) else None


def _refuse_wrong_shape(documents: Any) -> None:
    """Raise `TypeError` for what can be iterated over, but would give characters, keys or lines for texts."""
    kind = type(documents).__name__
    if isinstance(documents, os.PathLike | File | io.IOBase):
        raise TypeError(f"Give an iterable of documents, not a {kind}. `import_file` takes the path of a file.")
    is_pandas_row = hasattr(documents, "iloc") and documents.ndim == 1 and "text" in documents.index
    if isinstance(documents, str | bytes | bytearray | Mapping | Document) or is_pandas_row:
        raise TypeError(
            f"Give an iterable of documents, not one {kind}. Put one document in a list, or a path in `import_file`."
        )


def _check_columns(columns: Sequence[str], fields: list[str]) -> None:
    absent = [field for field in fields if not any(f"{field}.".startswith(f"{column}.") for column in columns)]
    if absent:
        raise _missing(absent, columns)


def _has_field(value: Any, path: str) -> bool:
    """Tell whether a name, or a path such as `article.body`, leads anywhere in a value."""
    if isinstance(value, Mapping):
        return path in value or any(
            _has_field(item, path.removeprefix(f"{key}.")) for key, item in value.items() if path.startswith(f"{key}.")
        )
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return False
    step, _, rest = path.partition(".")
    if step.isdecimal() and int(step) < len(value):
        return not rest or _has_field(value[int(step)], rest)
    return any(_has_field(item, path) for item in value)


def _missing(fields: Iterable[str], present: Sequence[object]) -> InvalidInputError:
    listed = ", ".join(repr(name) for name in present[:_MAX_NAMES_LISTED]) or "none"
    if len(present) > _MAX_NAMES_LISTED:
        listed += ", …"
    absent = " or ".join(map(repr, fields))
    return InvalidInputError(
        "missing_field", f"No row has a field {absent}. The first has {listed}. Correct `text_field` or `id_field`."
    )
