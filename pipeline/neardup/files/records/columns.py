"""Give the columns of a table their roles. Names match whatever their case and the space around them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from neardup.errors import InputError
from neardup.files.records.fields import Fields, add_metadata, listed
from neardup.files.records.json_objects import LONG_JSON_BYTES, JsonCheck, object_parser
from neardup.files.records.record import Document, as_row
from neardup.metadata import lookup
from neardup.settings.names import CONTENT_FIELDS

_parse_object = object_parser(Fields())


def folded(name: str) -> str:
    """Return the form in which names are compared. Tables that were joined end to end have byte-order marks inside."""
    return name.strip("\ufeff").strip().casefold()


def folded_set(names: Iterable[str]) -> set[str]:
    return {folded(name) for name in names}


def has_content_column(names: Sequence[str], fields: Fields) -> bool:
    """Return whether a column is compared or is one of the caller's text fields, or else is any kind of content."""
    if fields.wanted.compared:
        has_field = any(has_column(names, name) for name in fields.wanted.compared)
        return has_field or not folded_set(names).isdisjoint(folded_set([*fields.texts, "metadata"]))
    return not folded_set(names).isdisjoint(folded_set(fields.texts or CONTENT_FIELDS))


def has_column(names: Sequence[str], wanted: str) -> bool:
    """Return whether a setting that names `wanted` reads one of these columns."""
    return folded(wanted) in folded_set(names) or lookup.has_field(map(str.strip, names), wanted)


class _Place(NamedTuple):
    """Where a field is. Unless the field lies inside the column, `path` is the column's name too."""

    column: str
    path: str


class Columns:
    """Turns the rows of one table into documents. A header that does not fit `fields` raises InputError at once.

    In a table with nested values, `has_path(place, path)` tells whether the column at that place has a dotted path.
    """

    def __init__(
        self,
        header: Sequence[str],
        fields: Fields,
        check_json: JsonCheck | None = None,
        has_path: Callable[[int, str], bool] | None = None,
    ) -> None:
        self._check_json = check_json
        self._has_path = has_path
        self._header = [name.strip() or f"column_{number}" for number, name in enumerate(header, 1)]
        self._names = _numbered_repeats(self._header)
        wanted = fields.wanted
        if wanted.scope and (scope_column := self._find(wanted.scope)):
            # A query names the scope in its filter, where a key has one spelling.
            self._names[self._names.index(scope_column)] = wanted.scope

        texts = [self._locate(field) for field in fields.texts or ["text"]]
        id_place = self._locate(fields.id or "id")
        if wanted.needs_text and not any(texts) and not has_content_column(header, fields):
            raise _missing(fields.texts[0] if fields.texts else "text", "text_field", header)
        if fields.id and not id_place:
            raise _missing(fields.id, "id_field", header)
        for field, text in zip(fields.texts, texts, strict=False):
            if not text:
                raise _missing(field, "text_field", header)

        text_columns = [text.column for text in texts if text]
        self._text_columns = set(text_columns)
        self._id_column = id_place.column if id_place else None
        self._fields = Fields(id_place.path if id_place else None, [text.path for text in texts if text], wanted)
        self._check_wanted(header)
        self._makes_rows = wanted.everything

        json_keys = ["metadata", "ttl_seconds"]
        # Beside a text, a column named `tokens` or `signature` is a count or a sign-off, and so is metadata.
        if not text_columns and wanted.needs_text:
            json_keys += CONTENT_FIELDS
        # The document key for each column whose cells hold JSON.
        self._json_columns: dict[str, str] = {}
        for key in json_keys:
            column = self._find(key)
            if column:
                self._json_columns[column] = key

        content_columns = text_columns or [name for name, key in self._json_columns.items() if key in CONTENT_FIELDS]
        if wanted.compared:
            content_columns = self._compared_columns() or content_columns or self._names[:1]
        elif wanted.everything:
            content_columns = content_columns or self._names[:1]
        # The places, counted from 0, of the columns that hold the compared fields, the text, or the other content.
        self.content_places = sorted(self._names.index(name) for name in content_columns)
        # The places of the columns in which a line break may be part of the value.
        self.prose_places = frozenset(self.content_places if wanted.compared or text_columns else ())

    def is_text(self, place: int) -> bool:
        return self._names[place] in self._text_columns

    def id_and_text_places(self) -> tuple[int | None, int] | None:
        """Return the places of the id, if any, and of the text. Return None unless each is a column of its own."""
        id_path, text_paths = self._fields.id, self._fields.texts
        if len(text_paths) != 1 or text_paths[0] not in self._text_columns or id_path != self._id_column:
            return None
        if text_paths[0] in (id_path, "_id"):
            return None
        return self._names.index(id_path) if id_path else None, self._names.index(text_paths[0])

    def document(self, cells: Sequence[Any]) -> Document:
        """Return the document of a row. Strings are trimmed, except the text; other empty cells are left out.

        Raises InputError if `check_json` refuses a cell.
        """
        id_and_texts = {}
        other_cells = {}
        for name, cell in zip(self._names, cells, strict=False):
            trimmed = cell.strip() if isinstance(cell, str) else cell
            if name == self._id_column:
                id_and_texts[name] = "" if cell is None else trimmed
            elif name in self._text_columns:
                id_and_texts[name] = "" if cell is None else cell
            elif trimmed is not None and trimmed != "":
                other_cells[name] = trimmed

        document = self._fields.document(id_and_texts)
        if document.get("id") == "":
            del document["id"]
        for name, key in self._json_columns.items():
            if name not in other_cells:
                continue
            cell = other_cells[name]
            if self._check_json and isinstance(cell, str) and len(cell) > LONG_JSON_BYTES:
                self._check_json(b'{"%b":%b}' % (key.encode(), cell.encode()))
            value = _json_value(cell)
            # A `metadata` cell that holds no object stays one field among the others.
            if key != "metadata" or isinstance(value, dict):
                document[key] = document.get(key, {}) | value if key == "metadata" else value
                del other_cells[name]
        if self._makes_rows:
            return as_row(document, dict(zip(self._names, cells, strict=False)))
        add_metadata(document, other_cells)
        return document

    def _check_wanted(self, header: Sequence[str]) -> None:
        """Refuse a table in which every row would be refused for lack of a field."""
        if self._find("metadata"):
            return  # Its cells may hold any field.
        wanted = self._fields.wanted
        if wanted.compared and not any(map(self._has_wanted, wanted.compared)):
            raise _missing_wanted(f"none of the columns that are compared ({listed(wanted.compared)})", header)
        for name in wanted.required:
            if not self._has_wanted(name):
                raise _missing_wanted(f"no column {name!r}, which every record needs", header)
        if wanted.scope and not wanted.scope_is_optional and not self._has_wanted(wanted.scope):
            raise _missing_wanted(f"no column {wanted.scope!r}, which is the scope", header)

    def _has_wanted(self, name: str) -> bool:
        if has_column(self._names, name) or (name == "text" and self._text_columns):
            return True
        return self._locate(name) is not None

    def _compared_columns(self) -> list[str]:
        compared = self._fields.wanted.compared
        columns = [column for column in self._names if any(has_column([column], name) for name in compared)]
        return columns + [place.column for name in compared if "." in name and (place := self._locate(name))]

    def _locate(self, field: str) -> _Place | None:
        """Find a column of that name, or else a dotted path into a column."""
        if column := self._find(field):
            return _Place(column, column)
        if self._has_path:
            for dot in re.finditer(r"\.", field):
                column = self._find(field[: dot.start()])
                if column and self._has_path(self._names.index(column), field[dot.end() :]):
                    return _Place(column, column + field[dot.start() :])
        return None

    def _find(self, wanted: str) -> str | None:
        """Return the table's own spelling of a column's name, or None if it has no such column."""
        matching = [
            name
            for name, written in zip(self._names, self._header, strict=True)
            if folded(wanted) in (folded(name), folded(written))
        ]
        if len(matching) > 1:
            raise _ambiguous(wanted)
        return matching[0] if matching else None


def _numbered_repeats(header: Sequence[str]) -> list[str]:
    """Make names unique: the second `note` becomes `note_2`, or takes the next number that is free."""
    taken = folded_set(header)
    counts: Counter[str] = Counter()
    names = []
    for written in header:
        counts[written] += 1
        name = written
        if counts[written] > 1:
            while folded(name := f"{written}_{counts[written]}") in taken:
                counts[written] += 1
            taken.add(folded(name))
        names.append(name)
    return names


def _json_value(cell: Any) -> Any:
    """Return the number, list or object that a cell spells in JSON, or else the cell."""
    if not isinstance(cell, str):
        return cell
    try:
        # The parser of records keeps large integers exact, but takes only objects.
        return _parse_object(b'{"metadata":%b}' % cell.encode())["metadata"]
    except InputError:
        return cell


def _missing(name: str, option: str, header: Sequence[str]) -> InputError:
    return InputError(
        "missing_field",
        f"The table has no column {name!r}; its header has {listed(header)}. "
        f"Name the right column with `{option}`, or add a header row.",
    )


def _missing_wanted(lack: str, header: Sequence[str]) -> InputError:
    return InputError(
        "missing_field", f"The table has {lack}; its header has {listed(header)}. Rename a column, or add a header row."
    )


def _ambiguous(name: str) -> InputError:
    return InputError("ambiguous_header", f"The table has more than one column named {name[:40]!r}. Rename the others.")
