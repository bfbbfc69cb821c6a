"""The conditions that a `where` is made of, and how each tests a document's metadata. `where.py` builds them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from neardup.errors import describe_json_type

_BOOLEAN_KEYS = {False: object(), True: object()}
"""In Python, true equals 1. These equal nothing else."""


class Among:
    """Passes a field that has one of some values, or is an array that holds one. A missing field counts as null."""

    def __init__(self, path: str, values: Sequence[Any]) -> None:
        self.path = path
        self.values = values
        self._keys = frozenset(map(_equality_key, values))
        self.types = frozenset(describe_json_type(value) for value in values if value is not None)
        self._has_containers = any(isinstance(value, dict | list) for value in values)

    def passes(self, metadata: Any) -> bool:
        found = values_at(metadata, self.path)
        if not found:
            return None in self._keys
        for value in _with_items(found):
            could_be_wanted = self._has_containers or not isinstance(value, dict | list)
            if could_be_wanted and _equality_key(value) in self._keys:
                return True
        return False

    def is_comparable(self, metadata: Any) -> bool:
        """Tell whether some metadata has the field, with the type of one of the values other than null."""
        found = _with_items(values_at(metadata, self.path))
        return any(describe_json_type(value) in self.types for value in found)


@dataclass(frozen=True, slots=True)
class NotAmong:
    """Passes exactly what `Among` does not."""

    among: Among

    def passes(self, metadata: Any) -> bool:
        return not self.among.passes(metadata)


@dataclass(frozen=True, slots=True)
class Compared:
    """Passes a field with a value on the right side of a bound. Only numbers compare with a number, and so on."""

    path: str
    compare: Callable[[Any, Any], bool]
    bound: str | int | float

    def passes(self, metadata: Any) -> bool:
        types = (str,) if isinstance(self.bound, str) else (int, float)
        for value in _with_items(values_at(metadata, self.path)):
            if type(value) in types and self.compare(value, self.bound):
                return True
        return False


@dataclass(frozen=True, slots=True)
class Exists:
    """Passes a field that is there, if only as null, or with `is_wanted` false one that is not."""

    path: str
    is_wanted: bool

    def passes(self, metadata: Any) -> bool:
        return bool(values_at(metadata, self.path)) == self.is_wanted


@dataclass(frozen=True, slots=True)
class AllOf:
    parts: Sequence["Condition"]

    def passes(self, metadata: Any) -> bool:
        return all(part.passes(metadata) for part in self.parts)


@dataclass(frozen=True, slots=True)
class AnyOf:
    parts: Sequence["Condition"]

    def passes(self, metadata: Any) -> bool:
        return any(part.passes(metadata) for part in self.parts)


FieldCondition = Among | NotAmong | Compared | Exists
Condition = FieldCondition | AllOf | AnyOf


def values_at(holder: Any, path: str) -> list[Any]:
    """List the values that a dotted path reaches, by the rules of `paths.py`.

    `value_at` cannot tell one value that is an array from the values of several items, and a condition has to.

    >>> values_at({"authors": [{"name": "Ito"}, {"name": "Roy"}]}, "authors.name"), values_at({"tags": ["a"]}, "tags")
    (['Ito', 'Roy'], [['a']])
    """
    if isinstance(holder, dict):
        return _values_in_object(holder, path)
    if isinstance(holder, list):
        return _values_in_array(holder, path)
    return []


def _values_in_object(holder: dict[str, Any], path: str) -> list[Any]:
    if path in holder:
        return [holder[path]]
    dot = len(path)
    while (dot := path.rfind(".", 0, dot)) >= 0:
        if path[:dot] in holder and (values := values_at(holder[path[:dot]], path[dot + 1 :])):
            return values
    return []


def _values_in_array(holder: list[Any], path: str) -> list[Any]:
    step, _, further = path.partition(".")
    if not step.isdecimal() or len(step) >= 10:
        return [value for item in holder for value in values_at(item, path)]
    if int(step) >= len(holder):
        return []
    item = holder[int(step)]
    return values_at(item, further) if further else [item]


def _with_items(values: list[Any]) -> Iterable[Any]:
    """Yield each value and, if it is an array, its items too."""
    for value in values:
        yield value
        if isinstance(value, list):
            yield from value


def _equality_key(value: Any) -> Hashable:
    """Return something for a set to hold, equal for two values exactly if they are equal as JSON."""
    if isinstance(value, bool):
        return _BOOLEAN_KEYS[value]
    if isinstance(value, list):
        return tuple(map(_equality_key, value))
    if isinstance(value, dict):
        return frozenset((name, _equality_key(item)) for name, item in value.items())
    scalar: Hashable = value
    return scalar
