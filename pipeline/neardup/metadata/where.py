"""Check a `where`, and turn it into a test of documents' metadata. docs/where.md describes the language.

What looks like a slip is refused, since taken literally it would select nothing, or everything, without a word.
"""

import difflib
import json
import math
import operator
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import orjson

from neardup.errors import InputError, describe_json_type
from neardup.metadata.conditions import AllOf, Among, AnyOf, Compared, Condition, Exists, FieldCondition, NotAmong
from neardup.metadata.mistyped import TypeCheck
from neardup.metadata.paths import MISSING

MAX_BYTES = 1 << 20
MAX_CONDITIONS = 1000
MAX_DEPTH = 32
"""Objects and arrays within each other. `$and` and `$or` take two levels each."""
MAX_PATH_LENGTH = 200

_COMPARISONS = {"$gt": operator.gt, "$gte": operator.ge, "$lt": operator.lt, "$lte": operator.le}
_FIELD_OPERATORS = ("$eq", "$ne", "$in", "$nin", *_COMPARISONS, "$exists")
_JOINING_OPERATORS = ("$and", "$or")
OPERATORS = (*_FIELD_OPERATORS, *_JOINING_OPERATORS)

_FOREIGN_JOINS = ("and", "or", "must", "should", "must_not")
_INSTEAD_OF = {
    "$contains": "A plain value is also found among the items of an array.",
    "$not_contains": "`$ne` passes an array that does not hold its value.",
    "$all": "To ask for several items of an array, use `$and`.",
    "$elemMatch": "A dotted path reaches into the items of an array.",
    "$not": "To negate, use `$ne` or `$nin`.",
}
_EXAMPLE = '{"year": {"$gte": 2020}}'
_LITERAL_CURE = "To compare with this very value, put it under `$eq`."
_MAYBE_BEYOND_64_BITS = re.compile(rb"[0-9]{19}")


class WhereError(InputError):
    """A `where` is malformed or too large. The detail begins with the place of the fault."""


class Where:
    """A checked `where`.

    >>> where = Where({"year": {"$gte": 2020}, "tags": "sea"})
    >>> where.passes({"year": 2021, "tags": ["sea", "air"]}), where.passes({"year": "2021", "tags": "sea"})
    (True, False)
    """

    def __init__(self, given: object) -> None:
        if not isinstance(given, dict):
            raise _fault("where", f"This is an object, such as {_EXAMPLE}, not {describe_json_type(given)}.")
        _check_size(given)
        _check_values(given, "where", 1)
        self.given: dict[str, Any] = given
        self._root = _parse_object(given, "where") if given else AllOf(())
        self._field_conditions = list(_field_conditions(self._root))
        self.condition_count = len(self._field_conditions)
        if self.condition_count > MAX_CONDITIONS:
            detail = f"It has {self.condition_count:,} conditions, and the limit is {MAX_CONDITIONS:,}."
            raise _too_large(f"{detail} One `$in` can stand for many.")

    @classmethod
    def from_json(cls, text: str) -> "Where":
        """Read a `where` that comes as text, as in a query string."""
        if len(text) > MAX_BYTES:
            raise _too_many_bytes()
        return cls(load_without_repeats(text))

    def __bool__(self) -> bool:
        """An empty `where` is as good as none."""
        return bool(self.given)

    def passes(self, metadata: dict[str, Any]) -> bool:
        return self._root.passes(metadata)

    def passes_json(self, metadata: bytes) -> bool:
        """Test metadata as it is stored: JSON, or no bytes if there is none."""
        return self._root.passes(load_metadata(metadata))

    @property
    def is_vacuous(self) -> bool:
        """Whether it passes everything because something in it is empty."""
        return _is_vacuous(self._root)

    @property
    def exclusions(self) -> list[Among]:
        """What `$ne` and `$nin` exclude, in fields that have no `$exists`.

        Every document passes one whose field is misspelt, or whose values have the wrong type.
        """
        spoken_for = {each.path for each in self._field_conditions if isinstance(each, Exists)}
        excluded = [each.among for each in self._field_conditions if isinstance(each, NotAmong)]
        return [each for each in excluded if each.types and each.path not in spoken_for]

    @cached_property
    def type_checks(self) -> list[TypeCheck]:
        """A check for each condition that has values."""
        selecting = [TypeCheck(each) for each in self._field_conditions if isinstance(each, Among | Compared)]
        return selecting + self.exclusion_checks

    @cached_property
    def exclusion_checks(self) -> list[TypeCheck]:
        """A check for each `$ne` and `$nin`, where a slip selects the very documents that were to be left out."""
        return [TypeCheck(each.among) for each in self._field_conditions if isinstance(each, NotAmong)]

    def required_value(self, path: str) -> Any:
        """Return the one value that a field must have for a document to pass, or MISSING if there is no such."""
        for condition in _required(self._root):
            if isinstance(condition, Among) and condition.path == path and len(condition.values) == 1:
                return condition.values[0]
        return MISSING


def load_without_repeats(text: str | bytes) -> Any:
    """Parse JSON that is or holds a `where`. Refuse a name that an object has twice, as only the last would count."""
    try:
        return json.loads(text, object_pairs_hook=_object_without_repeats)
    except WhereError:
        raise
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        cause, _, _ = str(error).partition(";")  # what follows is advice for Python's programmers
        raise _fault("where", f"This is not JSON, such as {_EXAMPLE}. {cause}.") from None


def _object_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    built = {}
    for name, value in pairs:
        if name in built:
            detail = f"An object has {name[:40]!r} twice. Put both operators in one object, or use `$and`."
            raise _fault("where", detail)
        built[name] = value
    return built


def load_metadata(stored: bytes) -> Any:
    """Parse stored metadata. orjson is several times as quick as `json`, but would round a huge integer."""
    return json.loads(stored) if _MAYBE_BEYOND_64_BITS.search(stored) else orjson.loads(stored or b"{}")


def _check_size(given: dict[str, Any]) -> None:
    try:
        size = len(json.dumps(given, ensure_ascii=False, separators=(",", ":")).encode())
    except RecursionError:
        raise _too_deep() from None
    except UnicodeError:
        raise _fault("where", "A string holds a lone surrogate, which no metadata can.") from None
    if size > MAX_BYTES:
        raise _too_many_bytes()


def _check_values(container: dict[str, Any] | list[Any], place: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise _too_deep()
    for step, value in container.items() if isinstance(container, dict) else enumerate(container):
        if isinstance(value, dict | list):
            _check_values(value, _within(place, step), depth + 1)
        elif isinstance(value, float) and not math.isfinite(value):
            raise _fault(_within(place, step), f"JSON cannot express {value}.")


def _parse_object(given: object, place: str) -> Condition:
    if not isinstance(given, dict) or not given:
        found = "an empty one" if given == {} else describe_json_type(given)
        raise _fault(place, f"This is an object with a condition, such as {_EXAMPLE}, not {found}.")
    parts: list[Condition] = []
    for name, operand in given.items():
        inner_place = _within(place, name)
        if name in _JOINING_OPERATORS:
            parts.append(_parse_join(name, operand, inner_place))
        elif name in _FIELD_OPERATORS:
            raise _fault(inner_place, f'This operator goes under a field, as in {{"year": {{"{name}": …}}}}.')
        elif name.startswith("$"):
            raise _fault(inner_place, _describe_unknown(name, _JOINING_OPERATORS))
        else:
            parts += _parse_field(name, operand, inner_place)
    return parts[0] if len(parts) == 1 else AllOf(parts)


def _parse_join(name: str, operand: object, place: str) -> Condition:
    if not isinstance(operand, list) or not operand:
        found = "an empty one" if operand == [] else describe_json_type(operand)
        raise _fault(place, f"This takes an array of conditions, such as [{_EXAMPLE}], not {found}.")
    parts = [_parse_object(item, _within(place, index)) for index, item in enumerate(operand)]
    return AllOf(parts) if name == "$and" else AnyOf(parts)


def _parse_field(path: str, operand: Any, place: str) -> list[FieldCondition]:
    if len(path) > MAX_PATH_LENGTH:
        raise _too_large(f"The name {path[:40]!r}… is longer than the limit of {MAX_PATH_LENGTH} characters.")
    if isinstance(operand, dict) and any(name.startswith("$") for name in operand):
        return [_parse_operator(path, name, value, _within(place, name)) for name, value in operand.items()]

    if operand == {}:
        raise _fault(place, f"The object has no operator. {_LITERAL_CURE}")
    if isinstance(operand, dict) and all(f"${name}" in _FIELD_OPERATORS for name in operand):
        raise _fault(place, f"An operator begins with `$`, as in `${next(iter(operand))}`. {_LITERAL_CURE}")
    if path.lower() in _FOREIGN_JOINS and isinstance(operand, list) and any(isinstance(each, dict) for each in operand):
        raise _fault(place, f"Conditions are joined by `$and` and `$or`. {_LITERAL_CURE}")
    _refuse_operators_within(operand, place)
    return [Among(path, [operand])]


def _parse_operator(path: str, name: str, operand: Any, place: str) -> FieldCondition:
    if name == "$eq":
        return Among(path, [operand])
    if name in ("$ne", "$in", "$nin"):
        if name != "$ne" and not isinstance(operand, list):
            raise _fault(place, f"This takes an array of values, not {describe_json_type(operand)}.")
        _refuse_operators_within(operand, place)
        among = Among(path, [operand] if name == "$ne" else operand)
        return among if name == "$in" else NotAmong(among)
    if name in _COMPARISONS:
        if type(operand) not in (int, float, str):
            raise _fault(place, f"This takes a number or a string, not {describe_json_type(operand)}.")
        return Compared(path, _COMPARISONS[name], operand)
    if name == "$exists":
        if not isinstance(operand, bool):
            raise _fault(place, f"This takes true or false, not {describe_json_type(operand)}.")
        return Exists(path, operand)
    if name in _JOINING_OPERATORS:
        raise _fault(place, f'This operator goes above the fields, as in {{"{name}": [{_EXAMPLE}, …]}}.')
    if not name.startswith("$"):
        raise _fault(place, "A field cannot stand beside operators. Reach it by a dotted path, such as `author.name`.")
    raise _fault(place, _describe_unknown(name, _FIELD_OPERATORS))


def _refuse_operators_within(value: Any, place: str) -> None:
    """Refuse an operator inside a value, where it would be compared as a plain key."""
    if not isinstance(value, dict | list):
        return
    for step, item in value.items() if isinstance(value, dict) else enumerate(value):
        if step in OPERATORS:
            detail = "An operator goes directly under a field. A dotted path, such as `author.name`, names one within."
            raise _fault(_within(place, step), detail)
        if isinstance(item, dict | list):
            _refuse_operators_within(item, _within(place, step))


def _field_conditions(condition: Condition) -> Iterator[FieldCondition]:
    if isinstance(condition, AllOf | AnyOf):
        for part in condition.parts:
            yield from _field_conditions(part)
    else:
        yield condition


def _required(condition: Condition) -> Iterator[Condition]:
    """Yield the conditions that every document must pass."""
    if isinstance(condition, AllOf):
        for part in condition.parts:
            yield from _required(part)
    else:
        yield condition


def _is_vacuous(condition: Condition) -> bool:
    if isinstance(condition, AllOf):
        return all(map(_is_vacuous, condition.parts))
    if isinstance(condition, AnyOf):
        return any(map(_is_vacuous, condition.parts))
    return isinstance(condition, NotAmong) and not condition.among.values


def _describe_unknown(name: str, known: tuple[str, ...]) -> str:
    nearest = difflib.get_close_matches(name[:100].lower(), known, n=1, cutoff=0.75)
    suggestion = f" Did you mean `{nearest[0]}`?" if nearest else ""
    if name in _INSTEAD_OF:
        suggestion = f" {_INSTEAD_OF[name]}"
    return f"This operator is unknown.{suggestion} Known are: {', '.join(OPERATORS)}."


def _within(place: str, step: str | int) -> str:
    return f"{place}[{step}]" if isinstance(step, int) else f"{place}.{step[:40]}"


def _fault(place: str, detail: str) -> WhereError:
    return WhereError("invalid_where", f"{place}: {detail}")


def _too_large(detail: str) -> WhereError:
    return WhereError("too_large", f"where: {detail}")


def _too_many_bytes() -> WhereError:
    return _too_large(f"As JSON it is longer than the limit of {MAX_BYTES:,} bytes.")


def _too_deep() -> WhereError:
    return _too_large(f"It is nested deeper than the limit of {MAX_DEPTH} levels.")
