"""Make documents of the records in a container, by the code that reads those of a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from neardup.deduplication.containers import Container
from neardup.deduplication.values import as_list, fields_of, is_flat_record, plain
from neardup.documents import Document
from neardup.errors import InputError
from neardup.files.records.columns import Columns, folded, has_column
from neardup.files.records.field_check import check_named_fields, nearest_name
from neardup.files.records.fields import Fields, has_field, listed
from neardup.metadata import lookup
from neardup.metadata.citation_fields import OTHER_NAMES

_ROWS_CHECKED_AT_ONCE = 256


class Reader:
    """Its constructor raises `InputError` if no record has a field that is needed."""

    places: Sequence[int] = (0,)
    """Those of the columns that are read."""
    text_place: int | None = 0
    """Among `places`, that of the column whose strings are the whole text, if there is one."""
    id_place: int | None = None

    def __init__(self, container: Container, fields: Fields, content_field: str) -> None:
        """`content_field` is what the unit compares: `text` or `tokens`."""
        self.container = container
        self._fields = fields
        self._content_field = content_field
        self._own_names = [*(fields.texts or [content_field]), fields.id or "id"]
        # A field of a citation has other names, under which it is found too.
        self._wanted_names = [
            each for name in fields.wanted.names for each in (name, *OTHER_NAMES.get(lookup.folded(name), ()))
        ]

    def documents(self, columns: list[Any]) -> Iterator[Document | InputError]:
        """Yield a document for each row of what `container.cells` gave for `places`."""
        raise NotImplementedError

    def unconfirmed(self, named_fields: tuple[str, ...]) -> tuple[str, ...]:
        """Return those of the fields that the engine must look for in the documents."""
        return named_fields

    def _is_read(self, key: str) -> bool:
        """Whether a key or a column can matter. The others, such as embeddings and images, are never converted."""
        if self._wanted_names and (folded(key) == "metadata" or self._is_wanted(key)):
            return True
        return any(folded(key) == folded(name) or _leads_into(name, key) for name in self._own_names)

    def _is_wanted(self, key: str) -> bool:
        return any(has_column([key], name) or _leads_into(name, key) for name in self._wanted_names)

    def _each_cell(self, place: int) -> Iterator[Any]:
        for start in range(0, len(self.container), _ROWS_CHECKED_AT_ONCE):
            yield from as_list(self.container.cells([place], start, start + _ROWS_CHECKED_AT_ONCE)[0])


def reader_of(container: Container, fields: Fields, content_field: str) -> Reader:
    is_table = container.names is not None and (len(container) > 0 or bool(container.names))
    return (_TableReader if is_table else _RecordReader)(container, fields, content_field)


def _too_deep() -> InputError:
    return InputError("invalid_record", "The record is nested too deeply. Flatten it.")


def _leads_into(path: str, key: str) -> bool:
    return folded(path).startswith(f"{folded(key)}.")


class _RecordReader(Reader):
    """Reads texts and mappings, as the lines of JSON Lines are read."""

    def __init__(self, container: Container, fields: Fields, content_field: str) -> None:
        super().__init__(container, fields, content_field)
        self._needs_converting = lru_cache(1024)(lambda key: key == "_id" or self._is_read(key))
        self._check_fields()

    def documents(self, columns: list[Any]) -> Iterator[Document | InputError]:
        for item in as_list(columns[0]):
            if type(item) is str:
                yield {"text": item}
                continue
            try:
                yield self._document(item)
            except InputError as error:
                yield error
            except RecursionError:
                yield _too_deep()

    def _document(self, item: Any) -> Document:
        if (record := self._as_record(item)) is None:
            return self._bare_document(item)
        document = self._fields.document(record)
        if "text" in document and document["text"] is None:
            document["text"] = ""  # as an empty cell is blank
        return document

    def _as_record(self, item: Any) -> dict[str, Any] | None:
        """Return the fields of an item that has some, with plain values in those that are read."""
        if is_flat_record(item):
            return dict(item)
        if (named := fields_of(item)) is None:
            return None
        pairs = ((str(key), value) for key, value in named.items())
        return {key: plain(value) if self._needs_converting(key) else value for key, value in pairs}

    def _bare_document(self, item: Any) -> Document:
        """Read a cell of a column: a text, a missing value, a list of tokens or the messages of a chat."""
        if hasattr(item, "as_py"):
            item = item.as_py()
        if isinstance(item, bytes):
            try:
                item = item.decode()
            except UnicodeDecodeError:
                raise InputError("unknown_encoding", "The bytes are not UTF-8. Decode them to a string.") from None
        value = plain(item)
        has_tokens = self._content_field == "tokens"
        if value is None:
            return {"tokens": []} if has_tokens else {"text": ""}
        if isinstance(item, str):
            return {"text": value}
        if isinstance(value, list) and has_tokens:
            return {"tokens": value}
        if isinstance(value, list) and all(isinstance(message, dict) for message in value):
            return Fields().document({"text": value})
        cure = " For lists of tokens, give unit='token'." if isinstance(value, list) and type(item) is not tuple else ""
        raise InputError("invalid_record", f"A record is a string or a mapping, not {type(item).__name__!r}.{cure}")

    def _check_fields(self) -> None:
        if not len(self.container):
            return
        fields = self._fields
        if not fields.texts and not fields.wanted.compared and self._content_field == "text":
            fields = replace(fields, texts=("text",))
        check_named_fields(self._records_to_check(fields), fields)

    def _records_to_check(self, fields: Fields) -> Iterator[dict[str, Any]]:
        for item in self._each_cell(0):
            if isinstance(item, str | bytes):
                # A text needs no field, so that `against` may be texts where the records have `text_field`.
                yield dict.fromkeys([*fields.texts, fields.id or "id"])
                continue
            try:
                if (record := self._as_record(item)) is not None:
                    yield record
            except RecursionError:
                continue


class _TableReader(Reader):
    """Reads rows, as those of a Parquet file are read."""

    def __init__(self, container: Container, fields: Fields, content_field: str) -> None:
        super().__init__(container, fields, content_field)
        self._header = header = container.names or []
        if content_field == "tokens":
            self._require_column("tokens")
        elif not fields.texts and not fields.wanted.compared:
            fields = replace(fields, texts=("text",))
        Columns(header, fields, has_path=self._has_path)  # Its errors list all the columns.

        self.places = [place for place, name in enumerate(header) if self._is_read(name)]
        names = [header[place] for place in self.places]
        self._columns = Columns(names, fields, has_path=lambda place, path: self._has_path(self.places[place], path))
        place_of = {folded(name): place for place, name in enumerate(names)}
        self.id_place = place_of.get(folded(fields.id or "id"))
        has_nested_id = fields.id is not None and self.id_place is None
        self.text_place = place_of.get(folded(fields.texts[0])) if len(fields.texts) == 1 else None
        if has_nested_id:
            self.text_place = None

    def documents(self, columns: list[Any]) -> Iterator[Document | InputError]:
        for row in zip(*map(as_list, columns), strict=True):
            try:
                document = self._columns.document([plain(cell) for cell in row])
            except InputError as error:
                yield error
                continue
            except RecursionError:
                yield _too_deep()
                continue
            # One missing value makes pandas hold a column of integers as floats, which must not turn 7 into "7.0".
            if type(document.get("id")) is float and document["id"].is_integer():
                document["id"] = int(document["id"])
            yield document

    def unconfirmed(self, named_fields: tuple[str, ...]) -> tuple[str, ...]:
        """A name in the header is no mistake, even if every cell below it is empty."""
        others = tuple(name for name in named_fields if not has_column(self._header, name))
        for name in others:
            if "." not in name and not has_column(self._header, "metadata"):
                self._require_column(name)
        return others

    def _require_column(self, name: str) -> None:
        if not has_column(self._header, name):
            nearest = nearest_name(name, self._header)
            suggestion = f" Did you mean {nearest[:80]!r}?" if nearest else ""
            detail = f"The table has no column {name[:80]!r}; its header has {listed(self._header)}.{suggestion}"
            raise InputError("missing_field", detail)

    def _has_path(self, place: int, path: str) -> bool:
        cells = self._each_cell(place)
        return not len(self.container) or any(has_field({"cell": plain(cell)}, f"cell.{path}") for cell in cells)
