"""Copy a file without the records that a caller names by their ids, or list those beside their keepers.

To remove the wrong record is the worst that can happen here. So every id must name exactly one record that can be read,
and nothing is written before the whole file has shown that.
"""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple, cast

from neardup_app.service.records.removals import Removals, invalid_removal, quoted
from neardup_app.service.records.report import Report
from neardup_app.service.records.table import Row, Table, place_in_words
from neardup_app.service.write.temporary import reporting_full_folder
from neardup_app.threads import in_reading_lane, mark_bulk


class _Found(NamedTuple):
    place: int
    words: str


async def cleaned_copy(table: Table, removals: Removals, *, in_gzip: bool) -> BinaryIO:
    """Return a temporary file with the copy, which the caller must close."""
    with contextlib.closing(table), _output() as output:
        places = await _find(table, removals, lambda row: None)
        await table.write_without(places, output, in_gzip=in_gzip)
    return output


async def report(table: Table, removals: Removals) -> BinaryIO:
    """Return a temporary file with the report, which the caller must close."""
    with contextlib.closing(table), _output() as output, contextlib.closing(Report(removals)) as rows:
        await _find(table, removals, rows.add)
        await in_reading_lane(rows.write, output)
    return output


@contextlib.contextmanager
def _output() -> Iterator[BinaryIO]:
    """Yield a temporary file that stays open, unless the work on it fails."""
    with reporting_full_folder():
        file = cast(BinaryIO, tempfile.TemporaryFile())  # noqa: SIM115
        try:
            yield file
            file.flush()
        except BaseException:
            with contextlib.suppress(OSError, ValueError):  # closing tries again to write what found no room
                file.close()
            raise


async def _find(table: Table, removals: Removals, on_found: Callable[[Row], None]) -> set[int]:
    """Return the places of the records to remove, and tell `on_found` of them and of their keepers."""
    mark_bulk()
    await table.choose_label(known_id=next(iter(removals.keepers), None))
    search = await in_reading_lane(_Search, table, removals, on_found)
    await table.visit(search.visit)
    return await in_reading_lane(search.places)


class _Search:
    def __init__(self, table: Table, removals: Removals, on_found: Callable[[Row], None]) -> None:
        self._table = table
        self._removals = removals
        self._on_found = on_found
        self._found: dict[str, _Found | None] = dict.fromkeys([*removals.keepers, *removals.keepers.values()])
        self._first_id: str | None = None
        self._first_unreadable: str | None = None

    def visit(self, row: Row) -> None:
        record = row.record
        self._first_id = self._first_id or row.id
        if record.error and not self._first_unreadable:
            self._first_unreadable = place_in_words(record)
        if row.id is None or row.id not in self._found:
            return
        if record.error:
            raise invalid_removal(f"The record {quoted(row.id)} cannot be read, so it stays. {record.error.detail}")
        if earlier := self._found[row.id]:
            raise invalid_removal(
                f"The file has the id {quoted(row.id)} twice, in {earlier.words} and in {place_in_words(record)}. "
                "Import it with an `id_field` that is unique, or with `line_ids`."
            )
        self._found[row.id] = _Found(row.place, place_in_words(record))
        self._on_found(row)

    def places(self) -> set[int]:
        missing = [id for id, found in self._found.items() if found is None]
        if missing:
            raise invalid_removal(self._describe(missing))
        return {found.place for id, found in self._found.items() if found and id in self._removals.keepers}

    def _describe(self, missing: list[str]) -> str:
        role = "" if missing[0] in self._removals.keepers else ", which is named as a keeper"
        others = f", nor {len(missing) - 1:,} more of the ids in `removed`" if len(missing) > 1 else ""
        detail = f"The file has no record {quoted(missing[0])}{role}{others}."
        detail += f" Its first id is {quoted(self._first_id)}." if self._first_id else " Its records have no ids."
        if self._first_unreadable and not self._table.has_line_ids:
            detail += f" Some cannot be read, the first in {self._first_unreadable}."
        return f"{detail} Send the file that was imported, with the same `name`, `id_field` or `line_ids`."
