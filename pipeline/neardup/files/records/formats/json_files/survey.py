"""Find out whether a file that is one JSON object is a record or holds records, and where.

The object may be of any size, so only the places of its members are kept, and only samples of them are parsed.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from neardup.errors import InputError
from neardup.files.records.fields import has_field, listed
from neardup.files.records.formats.json_files.shapes import ByColumn, Container, Listed, Shape, Split
from neardup.files.records.json_objects import parse_value
from neardup.files.records.record import FileRecord
from neardup.files.records.record_format import ReadOptions
from neardup.files.records.source import Source
from neardup.metadata import lookup
from neardup.settings.names import CONTENT_FIELDS

MAX_MEMBERS = 4096
MAX_DEPTH = 4
SAMPLED_ARRAYS = 8
SAMPLED_ITEMS = 50
# What lies under these keys describes a record or a table.
DESCRIBING_KEYS = ("metadata", "schema")
# An array under one of these keys holds the records, however small it is beside the rest.
USUAL_KEYS = ("data", "documents", "items", "records", "results", "rows", "texts")
ARRAY, OBJECT, STRING = b"[", b"{", b'"'


class _Member(NamedTuple):
    kind: bytes
    size: int
    place: Container


def find_shape(source: Source, options: ReadOptions) -> Shape | None:
    """Return how the records lie in the file's object, or None if that is itself a record or is not alone.

    Raises InputError if the records could be in several places.
    """
    top = _Object(source, options, Container(0, 1))
    if not top.read_members(must_be_alone=True):
        return None
    return top.shape()


class _Object:
    """The file's object, or one inside it that makes up most of it."""

    def __init__(
        self, source: Source, options: ReadOptions, place: Container, depth: int = 1, fault: FileRecord | None = None
    ) -> None:
        self._source = source
        self._options = options
        self._place = place
        self._depth = depth
        self._fault = fault
        self._compared = options.fields.wanted.compared
        self._named_fields = [*options.fields.texts, *self._compared]
        self._members: dict[str, _Member] = {}
        self._has_more_members = False
        self._size = 0

    @cached_property
    def _text_fields(self) -> Sequence[str]:
        """The fields by which a record is known. A compared one is spelled as this object spells it."""
        spelled = [
            next((key for key in self._members if lookup.has_field([key], name)), name) for name in self._compared
        ]
        return [*self._options.fields.texts, *spelled] or CONTENT_FIELDS

    def read_members(self, must_be_alone: bool = False) -> bool:
        """Note the places of the members. Return False as soon as the object cannot be one around records."""
        scanner = self._place.scanner(self._source)
        for item in scanner.items(max_bytes=0):
            size = item.value.end - item.value.start
            self._size += size
            if len(self._members) == MAX_MEMBERS:
                self._has_more_members = True
                continue
            try:
                name = parse_value(item.key)
            except InputError:
                return False
            if must_be_alone and name == "text" and item.first_byte == STRING and not self._named_fields:
                return False
            if name in self._members and item.first_byte == ARRAY:
                raise _several_lists([name, name])
            self._members[name] = _Member(item.first_byte, size, Container(item.value.start, item.value.line))
        self._fault = scanner.fault or self._fault
        return bool(self._members) and not (must_be_alone and not scanner.fault and scanner.next_byte())

    def shape(self) -> Shape | None:
        if self._has_text_column():
            return self._by_column()
        has_texts = [self._has_own(field) for field in self._text_fields]
        if all(has_texts) or (any(has_texts) and not self._named_fields):
            return None
        # An object with only some of the text fields may be a titled list of records that have them all.
        shape = self._split()
        if not shape and self._options.fields.wanted.everything and not self._named_fields:
            self._refuse_several_lists()
        shape = shape or self._array_with_texts()
        if shape or any(has_texts):
            return shape
        return self._labelled_records() or self._inner_shape() or self._largest_array() or self._table_without_text()

    def _refuse_several_lists(self) -> None:
        """Refuse to choose among arrays of objects. An import chooses by its settings, and may take another."""
        names = []
        for name, member in self._largest_arrays().items():
            first = next(member.place.items(self._source), None)
            if first and first.first_byte == OBJECT:
                names.append(name)
        if len(names) > 1:
            raise _several_lists(names, cure="Name a field of the right one with `text_field`.")

    def _has_own(self, field: str) -> bool:
        """Return whether the object, taken as one record, has a field."""
        if field in self._members:
            # A wrapper may have a count of tokens, or be signed.
            is_namesake = field in ("tokens", "signature") and self._members[field].kind not in (ARRAY, OBJECT)
            return bool(self._named_fields) or not is_namesake
        for name, member in self._members.items():
            if not field.startswith(f"{name}."):
                continue
            if member.kind == ARRAY:
                # `data.body` would join all the records of `{"data": […]}` into one text.
                return self._has_id() or field.removeprefix(f"{name}.").partition(".")[0].isdecimal()
            if member.kind == OBJECT and has_field({name: self._value_of(name)}, field):
                return True
        return False

    def _has_id(self) -> bool:
        return not self._members.keys().isdisjoint((self._options.fields.id or "id", "_id"))

    def _has_text_column(self) -> bool:
        if self._are_all(ARRAY):
            # A list can be the text of one record, but not its id.
            columns = self._members.keys() & set(self._text_fields)
            return bool(columns) and (self._has_id() or (bool(self._compared) and len(columns) > 1))
        if not self._are_all(OBJECT):
            return False
        for field in self._text_fields:
            if field in self._members and field != "signature":
                return True
            if field.partition(".")[0] in self._members and "." in field:
                return not self._has_own(field)
        return False

    def _by_column(self) -> Shape:
        if self._has_more_members:
            raise InputError("too_large", f"The table has more than {MAX_MEMBERS:,} columns. Leave some out.")
        self._refuse_if_faulty()
        return ByColumn(list(self._members), [member.place for member in self._members.values()])

    def _split(self) -> Shape | None:
        arrays = self._of_kind(ARRAY)
        data = arrays.get("data") or arrays.get("rows")
        if data is None:
            return None
        labels = arrays["index"].place if "index" in arrays else None
        first = next(data.place.items(self._source), None)
        if "columns" in arrays and (first is None or first.first_byte == ARRAY):
            self._refuse_if_faulty()
            names = self._value_of("columns")
            if names is not None and len(names) <= MAX_MEMBERS:
                return Split([_column_name(name) for name in names], data.place, labels)
        if labels and self._members.keys() == {"name", "index", "data"}:
            self._refuse_if_faulty()
            return Split(None, data.place, labels)
        return None

    def _array_with_texts(self) -> Shape | None:
        arrays = self._largest_arrays()
        names = [name for name, member in arrays.items() if self._holds_texts(member.place)]
        if len(names) > 1:
            raise _several_lists(names)
        if not names:
            return None
        # A short list of notes or errors must not stand for a long list whose text is in some other field.
        if names[0] not in USUAL_KEYS and 10 * arrays[names[0]].size < max(member.size for member in arrays.values()):
            return None
        return Listed(arrays[names[0]].place, self._fault)

    def _labelled_records(self) -> Shape | None:
        """Recognise pandas' "index" and any other object of records, and a Series of strings."""
        are_records = self._are_all(OBJECT) and "metadata" not in self._members and self._holds_texts(self._place)
        are_texts = bool(self._of_kind(STRING)) and self._are_numbered()
        return Listed(self._place, self._fault) if are_records or are_texts else None

    def _inner_shape(self) -> Shape | None:
        for name, member in self._of_kind(OBJECT).items():
            if 2 * member.size > self._size and name not in DESCRIBING_KEYS and self._depth < MAX_DEPTH:
                inner = _Object(self._source, self._options, member.place, self._depth + 1, self._fault)
                # In a table, that member is only the longest column or row.
                if not self._looks_like_table() and inner.read_members():
                    return inner.shape()
        return None

    def _largest_array(self) -> Shape | None:
        """Choose an array of strings, or one of records that lack the text, so that their errors name their fields."""
        arrays = self._largest_arrays()
        if not arrays:
            return None
        name, member = next(iter(arrays.items()))
        first = next(member.place.items(self._source), None)
        has_strings = first is not None and first.first_byte == STRING
        if first and first.first_byte not in (OBJECT, ARRAY, STRING):
            return None
        if name not in USUAL_KEYS and self._has_id() and (has_strings or first is None):
            return None  # They are the tags of one record.
        rivals = [other for other, array in arrays.items() if 4 * array.size > member.size]
        if has_strings and name not in USUAL_KEYS and len(rivals) > 1:
            raise _several_lists(rivals)
        return Listed(member.place, self._fault) if name in USUAL_KEYS or 2 * member.size > self._size else None

    def _table_without_text(self) -> Shape | None:
        """Recognise pandas' tables by their labels, so that errors name their columns."""
        if not self._looks_like_table():
            return None
        return Listed(self._place, self._fault) if self._are_numbered() else self._by_column()

    def _looks_like_table(self) -> bool:
        if not self._are_all(OBJECT):
            return False
        if self._are_numbered():
            return True
        firsts = (next(member.place.items(self._source), None) for member in islice(self._members.values(), 2))
        return all(first and first.key.strip(b'"').isdigit() for first in firsts) and len(self._members) > 1

    def _holds_texts(self, container: Container) -> bool:
        for item in islice(container.items(self._source, self._options.max_record_bytes), SAMPLED_ITEMS):
            if item.first_byte == OBJECT:
                with suppress(InputError):
                    record = parse_value(item.value.raw, self._options.check_json)
                    if any(has_field(record, field) for field in self._text_fields):
                        return True
                    # In a document as the service exports it, the fields lie in `metadata`.
                    holders = [holder for holder in (record, record.get("metadata")) if isinstance(holder, dict)]
                    if any(lookup.has_field(holder, name) for holder in holders for name in self._compared):
                        return True
        return False

    def _value_of(self, name: str) -> Any:
        """Return a member's value, or None if it is faulty or longer than a record may be."""
        member = self._members[name]
        if member.size > self._options.max_record_bytes:
            return None
        raw = member.place.read(self._source, member.size)
        try:
            return parse_value(raw, self._options.check_json)
        except InputError:
            return None

    def _largest_arrays(self) -> dict[str, _Member]:
        return dict(sorted(self._of_kind(ARRAY).items(), key=lambda pair: -pair[1].size)[:SAMPLED_ARRAYS])

    def _of_kind(self, kind: bytes) -> dict[str, _Member]:
        return {name: member for name, member in self._members.items() if member.kind == kind}

    def _are_all(self, kind: bytes) -> bool:
        return all(member.kind == kind for member in self._members.values())

    def _are_numbered(self) -> bool:
        return all(name.isdecimal() for name in self._members)

    def _refuse_if_faulty(self) -> None:
        if self._fault:
            raise InputError(
                "damaged_file",
                f"The JSON is cut short or faulty from line {self._fault.line} on, so its rows may be incomplete.",
            )


def _column_name(column: Any) -> str:
    return str(column.get("name") if isinstance(column, dict) else column)


def _several_lists(names: list[str], cure: str = "Save each as a file of its own.") -> InputError:
    return InputError(
        "unsupported_file",
        f"The JSON holds several lists that could be its records: {listed(names)}. {cure}",
    )
