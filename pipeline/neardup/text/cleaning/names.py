"""Look names up by their hashes inside kernels: in fixed tables, and among those that one text has used."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U8, U64, Ints, join_bytes
from neardup.kernels.bisection import first_at_least
from neardup.kernels.jit import ZERO, helper
from neardup.text.cleaning.editing import replace
from neardup.text.cleaning.scanning import LOWER_CASE, NOT_FOUND

MAX_SEEN = 256
"""How many distinct names of one text are remembered. The limit keeps a search among them short."""

# FNV-1a, which is easy to compute alike in Python and in a kernel.
_OFFSET = 0xCBF29CE484222325
_PRIME = 0x100000001B3


class Table(NamedTuple):
    """Names and what they stand for. The name with `hashes[i]` stands for `values[bounds[i]:bounds[i + 1]]`."""

    hashes: U64
    values: U8
    bounds: Ints


def table_of(meanings: Mapping[str, str]) -> Table:
    entries = sorted((_hash_in_python(name), meaning.encode()) for name, meaning in meanings.items())
    hashes = np.array([name_hash for name_hash, _ in entries], np.uint64)
    return Table(hashes, *join_bytes([meaning for _, meaning in entries]))


def table_of_names(names: str) -> Table:
    """Return a table of names, given with spaces between them, that stand for nothing."""
    return table_of(dict.fromkeys(names.split(), ""))


def _hash_in_python(name: str) -> int:
    state = _OFFSET
    for byte in name.encode():
        state = (state ^ byte) * _PRIME % 2**64
    return state


@helper
def hash_name(text: U8, start: int, end: int) -> np.uint64:
    state = np.uint64(_OFFSET)
    for position in range(start, end):
        state = (state ^ np.uint64(text[position])) * np.uint64(_PRIME)
    return state


@helper
def hash_in_lower_case(text: U8, start: int, end: int) -> np.uint64:
    state = np.uint64(_OFFSET)
    for position in range(start, end):
        state = (state ^ np.uint64(LOWER_CASE[text[position]])) * np.uint64(_PRIME)
    return state


@helper
def index_in(table: Table, name: np.uint64) -> int:
    """Return the index of a name in a table, or `NOT_FOUND`."""
    index = first_at_least(table.hashes, ZERO, len(table.hashes), name)
    if index < len(table.hashes) and table.hashes[index] == name:
        return index
    return NOT_FOUND


@helper
def is_in(table: Table, name: np.uint64) -> bool:
    return index_in(table, name) != NOT_FOUND


@helper
def replace_by_meaning(text: U8, start: int, end: int, table: Table, index: int) -> bool:
    """Replace a span by what a name of the table stands for, if that fits, and return whether it did."""
    meaning = table.values[table.bounds[index] : table.bounds[index + 1]]
    if len(meaning) > end - start:
        return False
    replace(text, start, end, meaning)
    return True


@helper
def is_among(seen: U64, name: np.uint64) -> bool:
    found = False
    for index in range(len(seen)):
        found |= seen[index] == name
    return found


@helper
def remember(seen: U64, count: int, name: np.uint64) -> int:
    """Add a name to the first `count` of `seen`, if it is new and there is room, and return the new count."""
    if count == len(seen) or is_among(seen[:count], name):
        return count
    seen[count] = name
    return count + 1
