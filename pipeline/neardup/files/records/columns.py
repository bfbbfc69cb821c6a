"""The roles of a table's columns. Names match whatever their case and the space around them."""

import contextlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

from neardup.errors import InputError
from neardup.files.records.fields import CONTENT_KEYS, Fields, listed, with_metadata
from neardup.files.records.objects import object_parser
from neardup.files.records.record import Document

parse_object = object_parser(Fields())


def folded(name: str) -> str:
    return name.strip("\ufeff").strip().casefold()


def has_content(names: Sequence[str], fields: Fields) -> bool:
    return not {*map(folded, names)}.isdisjoint(map(folded, fields.texts or CONTENT_KEYS))


class Columns:
    def __init__(self, names: Sequence[str], fields: Fields) -> None:
        self._names = [name.strip() or f"column_{number}" for number, name in enumerate(names, 1)]
        if repeated := [name for name, count in Counter(self._names).items() if count > 1]:
            raise _ambiguous(repeated[0])
        if not has_content(names, fields):
            raise _missing(fields.texts[0] if fields.texts else "text", "text_field", names)
        for option, wanted in (("id_field", [fields.id] if fields.id else []), ("text_field", fields.texts)):
            for name in wanted:
                if not self._find(name):
                    raise _missing(name, option, names)
        texts = [found for name in fields.texts or ["text"] if (found := self._find(name))]
        id_column = self._find(fields.id or "id")
        self._fields = Fields(id_column, texts)
        self._id = id_column
        self._named = {*texts, id_column}
        # Beside a text, a column named `tokens` or `signature` is a count or a sign-off, and so is metadata.
        keys = ["metadata", "ttl_seconds", *(() if texts else CONTENT_KEYS)]
        self._keys = {found: key for key in keys if (found := self._find(key))}

    def document(self, cells: Sequence[Any]) -> Document:
        record, others = {}, {}
        for name, cell in zip(self._names, cells, strict=False):
            trimmed = cell.strip() if isinstance(cell, str) else cell
            if name in self._named:
                record[name] = "" if cell is None else trimmed if name == self._id else cell
            elif trimmed is not None and trimmed != "":
                others[name] = trimmed
        document = self._fields.document(record)
        if document.get("id") == "":
            del document["id"]
        for name, key in self._keys.items():
            if name in others:
                value = _unpacked(others[name])
                if key != "metadata" or isinstance(value, dict):
                    document[key] = value
                    del others[name]
        return with_metadata(document, others)

    def _find(self, wanted: str) -> str | None:
        found = [name for name in self._names if folded(name) == folded(wanted)]
        if len(found) > 1:
            raise _ambiguous(wanted)
        return found[0] if found else None


def _unpacked(cell: Any) -> Any:
    """The number, list or object that a cell spells in JSON, or else the cell."""
    if isinstance(cell, str):
        with contextlib.suppress(InputError):
            return parse_object(b'{"metadata":%b}' % cell.encode())["metadata"]
    return cell


def _missing(name: str, option: str, names: Sequence[str]) -> InputError:
    return InputError(
        "missing_field",
        f"The table has no column {name!r}; its header has {listed(names)}. "
        f"Name the right column with `{option}`, or add a header row.",
    )


def _ambiguous(name: str) -> InputError:
    return InputError("ambiguous_header", f"The table has more than one column named {name[:40]!r}. Rename the others.")
