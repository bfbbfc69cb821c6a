"""Notice when one run of `neardup add` gives the same id twice, as shards do whose ids restart."""

import sqlite3
from dataclasses import dataclass

from neardup_app.cli.display import Location, counted, warn
from neardup_app.cli.warning_log import SHOWN_OF_A_KIND

_ROWS_PER_WRITE = 4096


@dataclass(slots=True)
class _Repeats:
    """How many ids of one file had been given before, and the first of them."""

    row: int
    id: str
    location: Location
    earlier: Location
    count: int = 0


class RepeatedIds:
    """Lists the ids in a temporary database, which SQLite keeps on disk beyond a few megabytes."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE given (id TEXT, file INTEGER, line INTEGER)")
        self._unwritten: list[tuple[str, int, int | None]] = []
        self._file_numbers: dict[tuple[str, str | None], int] = {}

    def add(self, document_id: str, location: Location) -> None:
        file = self._file_numbers.setdefault((location.source, location.member), len(self._file_numbers))
        self._unwritten.append((document_id, file, location.line))
        if len(self._unwritten) == _ROWS_PER_WRITE:
            self._write()

    def print_warnings(self) -> None:
        """Name a repeated id of each of the first files that have any, with the place that gave it first."""
        files = sorted(self._repeats_by_file(), key=lambda repeats: repeats.row)
        for repeats in files[:SHOWN_OF_A_KIND]:
            more = f" This file repeats {counted(repeats.count, 'id')}." if repeats.count > 1 else ""
            warn(f"{repeats.location}: The id {repeats.id!r} was already given at {repeats.earlier}.{more}")
        if files:
            total = counted(sum(repeats.count for repeats in files), "document")
            warn(
                f"{total} in {counted(len(files), 'file')} had an id that this run had given before, and an id holds "
                "only one document. To store them all, give --line-ids, or name a unique field with --id-field."
            )

    def close(self) -> None:
        self._database.close()

    def _write(self) -> None:
        self._database.executemany("INSERT INTO given VALUES (?, ?, ?)", self._unwritten)
        self._unwritten.clear()

    def _repeats_by_file(self) -> list[_Repeats]:
        self._write()
        files = list(self._file_numbers)

        def locate(file: int, line: int | None) -> Location:
            source, member = files[file]
            return Location(source, line, member)

        by_file: dict[int, _Repeats] = {}
        previous_id, first_place = None, (0, None)
        rows = self._database.execute("SELECT rowid, id, file, line FROM given ORDER BY id, rowid")
        for row, document_id, file, line in rows:
            if document_id != previous_id:
                previous_id, first_place = document_id, (file, line)
                continue
            known = by_file.get(file)
            if known is None or row < known.row:
                count = known.count if known else 0
                by_file[file] = _Repeats(row, document_id, locate(file, line), locate(*first_place), count)
            by_file[file].count += 1
        return list(by_file.values())
