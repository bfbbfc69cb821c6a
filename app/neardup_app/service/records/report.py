"""Write a CSV file of the removed records, each column beside that of the keeper."""

import contextlib
import pickle
import tempfile
from typing import BinaryIO, NamedTuple

from neardup.errors import InputError
from neardup.files.records.rows import cell_text, values_of
from neardup_app.service.records.removals import Removals
from neardup_app.service.records.table import Row
from neardup_app.spreadsheets import rounded_similarity, spreadsheet_writer
from neardup_app.threads import stop_if_abandoned

_MAX_COLUMNS = 8000
"""Each is shown twice, and a sheet of Excel has 16,384."""
_MAX_NAME_CHARACTERS = 1000


class _Entry(NamedTuple):
    line: int
    member: str | None
    cells: dict[str, object]


class Report:
    """Collects the rows in a temporary file, since a keeper may lie anywhere, and any number of rows be removed."""

    def __init__(self, removals: Removals) -> None:
        self._removals = removals
        self._store = tempfile.TemporaryFile()  # noqa: SIM115
        self._offsets: dict[str, int] = {}
        self._is_filled: dict[str, bool] = {}
        """For each column in the file's order, whether any of the rows has a value in it."""
        self._has_members = False

    def close(self) -> None:
        with contextlib.suppress(OSError):  # closing tries again to write what found no room
            self._store.close()

    def add(self, row: Row) -> None:
        record = row.record
        assert row.id is not None and record.document is not None
        cells = {}
        for whole_name, value in values_of(record.document).items():
            name = whole_name[:_MAX_NAME_CHARACTERS]
            # As text, a negative number would get the apostrophe that guards against formulas.
            cell = value if type(value) in (int, float) else cell_text(value)
            self._is_filled[name] = self._is_filled.get(name) or cell != ""
            if cell != "":
                cells[name] = cell
        if len(self._is_filled) > _MAX_COLUMNS:
            raise InputError("too_large", f"The records have more than {_MAX_COLUMNS:,} fields, too many for a report.")
        self._has_members |= record.member is not None
        self._offsets[row.id] = self._store.tell()
        pickle.dump(_Entry(record.line, record.member, cells), self._store)

    def write(self, output: BinaryIO) -> None:
        """Write a row for each removed record, in the order of the file."""
        columns = [name for name, is_filled in self._is_filled.items() if is_filled]
        places = ["id", "member", "line"] if self._has_members else ["id", "line"]
        with spreadsheet_writer(output) as write_row:
            pairs = [f"{name} ({side})" for name in columns for side in ("removed", "kept")]
            write_row([*places, *[f"kept_{name}" for name in places], "similarity", *pairs])
            for id in self._offsets:
                stop_if_abandoned()
                if id in self._removals.keepers:
                    write_row(self._row(id, columns))

    def _row(self, id: str, columns: list[str]) -> list[object]:
        kept_id = self._removals.keepers[id]
        removed, kept = self._entry(id), self._entry(kept_id)
        similarity = self._removals.similarities.get(id)
        return [
            *self._place(id, removed),
            *self._place(kept_id, kept),
            None if similarity is None else rounded_similarity(similarity),
            *[entry.cells.get(name) for name in columns for entry in (removed, kept)],
        ]

    def _place(self, id: str, entry: _Entry) -> list[object]:
        return [id, entry.member, entry.line] if self._has_members else [id, entry.line]

    def _entry(self, id: str) -> _Entry:
        self._store.seek(self._offsets[id])
        entry: _Entry = pickle.load(self._store)
        return entry
