"""Check the keywords of `deduplicate`. Those that a collection has too go through the validator of all settings."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

import numpy as np

from neardup.batch.request import Request, named_fields
from neardup.batch.runners.budget import parse_size
from neardup.errors import InputError
from neardup.explain.pairs import INCLUDABLE
from neardup.files.records.fields import Fields
from neardup.files.records.wanted import Wanted
from neardup.keywords import settings_from_keywords, shingle_from_keywords
from neardup.metadata.keeping import Keep, Method
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve

_UNITS = ("word", "char", "token")
"""Signatures need the scheme, seed and number of hashes that only a collection is given."""
_LEAST_MEMORY = 16 << 20


def checked_settings(unit: Any, size: Any, fields: Any, **others: Any) -> SettingsRequest:
    """Return the settings that the keywords ask for. One that is None is left out."""
    settings = {name: _as_json(value) for name, value in others.items() if value is not None}
    if unit is not None:
        _require_one_of("unit", unit, _UNITS)
    if unit is not None or size is not None:
        settings["shingle"] = shingle_from_keywords(unit, _as_json(size), settings.get("preset"))
    if fields is not None:
        settings["fields"] = _in_full(_as_json(fields))
    return settings_from_keywords(settings)


def checked_request(
    asked: SettingsRequest, *, keep: Any, method: Any, boilerplate: Any, contained: Any, include: Any
) -> Request:
    _require_one_of("method", method, get_args(Method))
    include = _as_json(include or ())
    if not isinstance(include, list):
        raise _invalid(f"`include` is a list, such as ['text'], not {_shown(include)}.")
    for name in include:
        _require_one_of("include", name, INCLUDABLE)
    settings, rule = resolve(asked), Keep.parse(keep)
    return Request(
        settings=settings,
        threshold=settings.threshold,
        keep=rule,
        method=method,
        learn_boilerplate=_switch("boilerplate", boilerplate),
        contained=_switch("contained", contained),
        named_fields=named_fields(asked, rule),
        groups_include=tuple(include),
    )


def checked_fields(text_field: Any, id_field: Any, request: Request) -> Fields:
    """Return what is read of each record."""
    texts = [] if text_field is None else [text_field] if isinstance(text_field, str) else _as_json(text_field)
    if not isinstance(texts, list) or not all(isinstance(name, str) and name for name in texts):
        raise _invalid(f"`text_field` is a name or a list of names, each a string, not {_shown(text_field)}.")
    if id_field is not None and not (isinstance(id_field, str) and id_field):
        raise _invalid(f"`id_field` is a name, as a string, not {_shown(id_field)}.")
    wanted = Wanted.by(request.settings.model_dump(include={"fields", "scope", "must_agree"}))
    if request.keep.field:
        wanted = wanted._replace(others=(*wanted.others, request.keep.field))
    return Fields(id_field, tuple(dict.fromkeys(texts)), wanted)


def checked_workers(workers: Any) -> int | None:
    workers = _as_json(workers)
    if workers is None or (type(workers) is int and workers >= 1):
        return workers
    raise _invalid(f"`workers` is a whole number from 1 up, or None for every core, not {_shown(workers)}.")


def checked_memory(memory: Any) -> int | None:
    """Return a size in bytes.

    >>> checked_memory("1.5G")
    1610612736
    """
    if memory is None:
        return None
    size = _as_json(memory)
    if isinstance(size, str):
        size = parse_size(size)
    if type(size) is int and size >= _LEAST_MEMORY:
        return size
    raise _invalid(f"`memory` is a size such as '800M' or a number of bytes, from 16M up, not {_shown(memory)}.")


def _in_full(fields: Any) -> dict[Any, Any]:
    """Spell out `fields`, which may be given as names, or as the weight of each."""
    if isinstance(fields, dict):
        return {name: field if isinstance(field, dict) else {"weight": field} for name, field in fields.items()}
    if isinstance(fields, list) and all(isinstance(name, str) for name in fields):
        return {name: {} for name in fields}
    raise _invalid(f"`fields` is a list of names, or a dict of their weights or settings, not {_shown(fields)}.")


def _as_json(value: Any) -> Any:
    """Let any collection stand for a list, and NumPy's numbers for Python's. A string is not taken apart."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {name: _as_json(item) for name, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_as_json(item) for item in value]
    return value


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _invalid(f"`{name}` is True or False, not {_shown(value)}.")
    return bool(value)


def _require_one_of(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = f"{', '.join(map(repr, choices[:-1]))} or {choices[-1]!r}"
        raise _invalid(f"`{name}` takes {listed}, not {_shown(value)}.")


def _shown(value: Any) -> str:
    return repr(value)[:60]


def _invalid(detail: str) -> InputError:
    return InputError("invalid_settings", detail)
