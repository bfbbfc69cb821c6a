"""Find the field that a setting names in a document's metadata, and read its value as text.

A name is looked for in this order:

1. As a key or a dotted path.
2. As a key that differs only in case, spaces, hyphens and underscores.
3. If it is a field of a citation, under the names that databases give that field.

What is found gets hashed, so these rules are part of the stored format.
"""

import math
import re
import string
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

from neardup.metadata.citation_fields import OTHER_NAMES, PLACEHOLDERS, TITLE_PLACEHOLDERS
from neardup.metadata.paths import MISSING, value_at

Metadata = Mapping[str, Any]

# `str.lower` changes with Python's version of Unicode, so only ASCII is folded.
_KEY_FOLDING = str.maketrans(string.ascii_uppercase, string.ascii_lowercase, " \t\r\n_-\N{NO-BREAK SPACE}")
_AROUND_PLACEHOLDERS = b" \t\r\n.,;-[](){}"
_LONGEST_PLACEHOLDER = 32
_YEAR = re.compile(r"(?<![0-9])[12][0-9]{3}")
_NAME_PARTS = ("family", "given", "literal", "name")
"""What is read of an author who is an object. The rest is affiliations and identifiers."""
_MAX_CACHED_KEY_CHARACTERS = 8192
_MAX_DEPTH = 64


def has_field(names: Metadata | Iterable[str], name: str) -> bool:
    """Return whether a field is in some metadata, or among the names of some columns, even if its value is empty.

    >>> has_field(["Source title", "Year"], "journal"), has_field({"a": {"b": None}}, "a.b"), has_field(["a"], "b")
    (True, True, False)
    """
    metadata = names if isinstance(names, Mapping) else dict.fromkeys(names)
    return field_value(metadata, name) is not MISSING


def field_value(metadata: Metadata, name: str) -> Any:
    """Return the value under the first name that fits, or MISSING."""
    if name in metadata:
        return metadata[name]
    return next((value for _, value in _found(metadata, name)), MISSING)


def field_text(metadata: Metadata, name: str) -> str:
    """Return a field's value as text. A field that is missing or null gives the empty text.

    In a field of a citation, a placeholder such as "NA" is missing too, and an empty column gives way to the next.
    Of a date that stands in for the year, only the year is read.

    >>> record = {"Publication Year": 2011.0, "author": ["Ito, K", "Roy, S"], "DOI": "NA"}
    >>> field_text(record, "year"), field_text(record, "author"), field_text(record, "doi")
    ('2011', 'Ito, K\\nRoy, S', '')
    """
    citation_field = _citation_field(name)
    if citation_field is None:
        return _as_text(field_value(metadata, name))
    if name in metadata and (text := _citation_text(metadata[name], citation_field)):
        return text
    for path, value in _found(metadata, name):
        if text := _citation_text(value, citation_field):
            may_be_date = citation_field == "year" and len(text) > len("2011") and folded(path) != "year"
            return year[0] if may_be_date and (year := _YEAR.search(text)) else text
    return ""


def _found(metadata: Metadata, name: str) -> Iterator[tuple[str, Any]]:
    """Yield each name that fits and its value, the best first."""
    keys = tuple(metadata)
    # The records of one file have the same keys. Huge ones are not worth the memory that caching them takes.
    is_small = _characters_in(keys) <= _MAX_CACHED_KEY_CHARACTERS
    for path in _cached_paths(keys, name) if is_small else _paths(keys, name):
        value = metadata[path] if path in metadata else value_at(metadata, path)
        if value is not MISSING:
            yield path, value


def _characters_in(keys: tuple[Any, ...]) -> int:
    try:
        return len("".join(keys))
    except TypeError:  # a dict from Python may have keys that JSON cannot
        return sum(len(str(key)) for key in keys)


def _paths(keys: tuple[Any, ...], name: str) -> tuple[str, ...]:
    """List the keys and dotted paths under which metadata with these keys may have a field, the best first."""
    spellings: dict[str, list[str]] = {}
    # Sorted, so that the order of the keys, which JSON does not keep, decides nothing.
    for key in sorted(key for key in keys if isinstance(key, str)):
        spellings.setdefault(folded(key), []).append(key)

    paths = []
    for wanted in (name, *OTHER_NAMES.get(folded(name), ())):
        if wanted in keys or ("." in wanted and any(wanted.startswith(f"{key}.") for key in keys)):
            paths.append(wanted)
        if spelling := folded(wanted):
            paths += spellings.get(spelling, ())
    return tuple(dict.fromkeys(paths))


_cached_paths = lru_cache(maxsize=1024)(_paths)


def folded(key: str) -> str:
    """Spell a name without the differences that a lookup overlooks."""
    return key.translate(_KEY_FOLDING)


@lru_cache(maxsize=1024)
def _citation_field(name: str) -> str | None:
    return folded(name) if folded(name) in OTHER_NAMES else None


def _citation_text(value: Any, field: str) -> str:
    if field == "author" and isinstance(value, list):
        value = [_name_of(author) for author in value]
    text = value if type(value) is str else _as_text(value)
    return "" if len(text) <= _LONGEST_PLACEHOLDER and _is_placeholder(text, field) else text


@lru_cache(maxsize=4096)  # years, volumes and journals recur
def _is_placeholder(text: str, field: str) -> bool:
    return text.isascii() and _bare(text) in _placeholders(field)


@cache
def _placeholders(field: str) -> frozenset[bytes]:
    return frozenset(map(_bare, ("", *(TITLE_PLACEHOLDERS if field == "title" else PLACEHOLDERS))))


def _bare(text: str) -> bytes:
    return text.encode().translate(None, _AROUND_PLACEHOLDERS).lower()


def _name_of(author: Any) -> Any:
    if not isinstance(author, dict):
        return author
    return " ".join(_as_text(author[part]) for part in _NAME_PARTS if part in author) or author


def _as_text(value: Any, depth: int = 0) -> str:
    if isinstance(value, str):
        return value
    if value is None or value is MISSING or depth > _MAX_DEPTH:
        return ""
    if isinstance(value, dict):
        value = [value[key] for key in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return "\n".join(filter(None, [_as_text(item, depth + 1) for item in value]))
    if isinstance(value, float):
        # A table with an empty cell often holds NaN there, and its whole numbers as floats.
        if math.isnan(value):
            return ""
        if value.is_integer():
            return str(int(value))
    return str(value)
