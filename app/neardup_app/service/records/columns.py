"""Count how well each column of a file is filled, and find those that could be its ids, in bounded memory."""

from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from neardup.documents import Limits
from neardup.errors import InputError
from neardup.files.records.field_text import take_lines
from neardup.files.records.rows import id_text
from neardup_app.service.records.suggesting import id_rank

MAX_COLUMNS = 1000
MAX_NAME_CHARACTERS = 200
MAX_HASHES = 1 << 23
_SAMPLED_VALUES = 1000
_SAMPLED_CHARACTERS = 2000
_FIRST_CHECK = 64
_SPACE_IS_PART_OF_ID = ("json", "ndjson")


@dataclass(slots=True)
class Column:
    name: str
    filled: int = 0
    hashes: "array[int] | None" = field(default_factory=lambda: array("q"))
    """Those of its values, for as long as it may be unique."""
    sampled: int = 0
    texts: int = 0
    """How many of the sampled values are made of words, rather than numbers, dates or addresses."""
    words: int = 0

    @property
    def is_unique(self) -> bool:
        return bool(self.hashes)


class Census:
    """Describes the columns of the rows that it is given. Call `finish` before reading `columns`."""

    def __init__(self, limits: Limits) -> None:
        self.columns: dict[str, Column] = {}
        self.rows = 0
        self.omits_columns = False
        self.unchecked: list[str] = []
        """The columns that may be unique, but were too long to check."""
        self._limits = limits
        self._next_check = _FIRST_CHECK

    def add(self, values: dict[str, Any], format: str) -> None:
        self.rows += 1
        for name, value in values.items():
            column = self.columns.get(name) or self._new_column(name)
            trimmed = value.strip() if type(value) is str else value
            if column is None or trimmed in (None, "", [], {}):
                continue
            column.filled += 1
            if column.hashes is not None:
                id = id_text(value if format in _SPACE_IS_PART_OF_ID else trimmed, self._limits)
                if id is None or column.filled < self.rows:
                    column.hashes = None
                else:
                    column.hashes.append(hash(id))
            if column.sampled < _SAMPLED_VALUES:
                _sample(column, trimmed)
        if self.rows == self._next_check:
            self._drop_columns_with_repeats()
            self._make_room()

    def finish(self) -> None:
        self._drop_columns_with_repeats()

    def _new_column(self, name: str) -> Column | None:
        if len(self.columns) == MAX_COLUMNS or len(name) > MAX_NAME_CHARACTERS:
            self.omits_columns = True
            return None
        column = self.columns[name] = Column(name)
        return column

    def _drop_columns_with_repeats(self) -> None:
        for column in self.columns.values():
            if column.hashes is not None and (column.filled < self.rows or _has_repeats(column.hashes)):
                column.hashes = None

    def _make_room(self) -> None:
        """Give up the columns that least look like ids, until the others have room for twice as many rows."""
        self._next_check = 2 * self.rows
        candidates = sorted(
            (each for each in self.columns.values() if each.hashes), key=lambda each: id_rank(each.name)
        )
        room = MAX_HASHES // self._next_check
        for column in candidates[room:]:
            column.hashes = None
            self.unchecked.append(column.name)


def _has_repeats(hashes: "array[int]") -> bool:
    ordered = np.sort(np.frombuffer(hashes, np.int64))
    return bool((ordered[1:] == ordered[:-1]).any())


def _sample(column: Column, value: Any) -> None:
    column.sampled += 1
    if isinstance(value, list):
        lines: list[str] = []
        try:
            take_lines(column.name, value, lines)
        except (InputError, RecursionError):
            return
        value = " ".join(lines)
    if not isinstance(value, str):
        return
    text = value[:_SAMPLED_CHARACTERS]
    letters = sum(map(str.isalpha, text))
    words = len(text.split())
    is_address = words == 1 and "://" in text
    if letters > sum(map(str.isdigit, text)) and not is_address:
        column.texts += 1
        # Chinese, Japanese and Thai put no spaces between their words.
        column.words += words if text.isascii() else max(words, len(text.encode(errors="replace")) // 12)
