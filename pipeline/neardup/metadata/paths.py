"""Follow a dotted path, such as `article.body`, into a record.

A key that holds a dot wins over a path. At a list, a number picks one item, and any other step is taken in every item.
"""

from collections.abc import Iterator
from typing import Any

MISSING: Any = object()
"""Stands for no value at all, since null is a value."""
MAX_LISTED_DEPTH = 4


def value_at(holder: Any, path: str) -> Any:
    """Return the value at `path`, or MISSING.

    >>> value_at({"turns": [{"say": "a"}, {"say": "b"}]}, "turns.say")
    ['a', 'b']
    """
    return take(holder, path)[0]


def take(holder: Any, path: str) -> tuple[Any, Any]:
    """Return the value at `path`, and what remains of `holder` without it. Either can be MISSING."""
    if isinstance(holder, dict):
        return _take_from_object(holder, path)
    if isinstance(holder, list):
        return _take_from_list(holder, path)
    return MISSING, holder


def remaining_items(rests: list[Any]) -> Any:
    """Return what remains of a list, given what remains of each item. Null keeps the place of an item that is gone."""
    if all(rest is MISSING for rest in rests):
        return MISSING
    return [None if rest is MISSING else rest for rest in rests]


def paths_in(holder: Any, prefix: str = "", depth: int = 1) -> Iterator[str]:
    """Yield the paths that lead somewhere in a record, for a message. A list is judged by its first item."""
    if isinstance(holder, list) and holder:
        holder = holder[0]
    if not isinstance(holder, dict) or depth > MAX_LISTED_DEPTH:
        return
    for key, value in holder.items():
        yield f"{prefix}{key}"
        yield from paths_in(value, f"{prefix}{key}.", depth + 1)


def _take_from_object(holder: dict[str, Any], path: str) -> tuple[Any, Any]:
    if path in holder:
        return holder[path], _with_rest(holder, path, MISSING)
    dot = len(path)
    while (dot := path.rfind(".", 0, dot)) >= 0:
        key = path[:dot]
        value, rest = take(holder.get(key), path[dot + 1 :])
        if value is not MISSING:
            return value, _with_rest(holder, key, rest)
    return MISSING, holder


def _with_rest(holder: dict[str, Any], key: str, rest: Any) -> Any:
    changed = holder | {key: rest}
    if rest is MISSING:
        del changed[key]
    return changed or MISSING


def _take_from_list(holder: list[Any], path: str) -> tuple[Any, Any]:
    step, _, further = path.partition(".")
    if step.isdecimal() and len(step) < 10:
        place = int(step)
        if place >= len(holder):
            return MISSING, holder
        value, rest = take(holder[place], further) if further else (holder[place], MISSING)
        return value, remaining_items([*holder[:place], rest, *holder[place + 1 :]])

    taken = [take(item, path) for item in holder]
    values = [value for value, _ in taken if value is not MISSING]
    if not values:
        return MISSING, holder
    return values, remaining_items([rest for _, rest in taken])
