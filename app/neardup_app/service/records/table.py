"""Go through the rows of an uploaded file, under the limits of an import and with the ids that it would give them."""

import time
from collections.abc import Callable, Collection, Iterator
from typing import BinaryIO, NamedTuple

from neardup.files.compression import GZIP, MAGIC_BYTES, compression_of
from neardup.files.records import FileRecord
from neardup.files.records.line_ids import LineIds
from neardup.files.records.rows import id_text
from neardup.files.records.wanted import EVERYTHING
from neardup_app.service.context import Context
from neardup_app.service.write.enclosed import EnclosedDocuments
from neardup_app.service.write.reader import Reader, Reading, label_of
from neardup_app.service.write.temporary import reporting_full_folder
from neardup_app.threads import in_reading_lane

_STEP_SECONDS = 0.1
"""After so long, reading gives the thread to other imports, and notices a caller who has hung up."""


class Row(NamedTuple):
    place: int
    """Counts all records from 0, those with errors included."""
    record: FileRecord
    id: str | None
    """None for a record that has no usable id. One that cannot be read has only a line id."""


class Table:
    """One uploaded file. Close it when done, which ends any child process and leaves the file open."""

    def __init__(
        self, context: Context, file: BinaryIO, reading: Reading, enclosed: EnclosedDocuments, line_ids: bool
    ) -> None:
        self.limits = context.limits
        self.reading = reading._replace(wanted=EVERYTHING)
        self.has_line_ids = line_ids
        self.label = ""
        """What the line ids start with."""
        self.format = ""
        """Known once the rows are being read."""
        self._file = file
        self._reader = Reader(context.config, enclosed.extract)
        file.seek(0)
        self._compression = compression_of(file.read(MAGIC_BYTES))

    def close(self) -> None:
        self._reader.close()

    async def choose_label(self, known_id: str | None = None) -> None:
        """Settle the line ids. A file that was imported without a name has one in a form, which `known_id` lacks."""
        if not self.has_line_ids:
            return
        self.label = await in_reading_lane(label_of, self._file, self.reading.name)
        if known_id and not known_id.startswith((f"{self.label}:", f"{self.label}/")):
            digest = await in_reading_lane(label_of, self._file, None)
            if known_id.startswith(digest):
                self.label = digest

    async def visit(self, visitor: Callable[[Row], None]) -> None:
        """Call `visitor` with each row, in a thread."""
        with reporting_full_folder():
            records = await in_reading_lane(self._reader.open, self._file, self.reading)
            self.format = records.format
            rows = self._rows(iter(records))
            while await in_reading_lane(_visit_some, rows, visitor):
                pass

    async def write_without(self, places: Collection[int], output: BinaryIO, *, in_gzip: bool) -> None:
        """Copy the file without some of the rows that were visited, compressed as it came."""
        packings = [GZIP.name] if in_gzip else []
        if self._compression:
            packings.append(self._compression.name)
        await in_reading_lane(self._reader.write_without, self._file, self.reading, places, packings, output)

    def _rows(self, records: Iterator[FileRecord]) -> Iterator[Row]:
        line_ids = LineIds(self.label) if self.has_line_ids else None
        for place, record in enumerate(records):
            given = line_ids.next_id(record) if line_ids else (record.document or {}).get("id")
            yield Row(place, record, None if given is None else id_text(given, self.limits))


def place_in_words(record: FileRecord) -> str:
    return f"line {record.line:,}" + (f" of {record.member[:200]!r}" if record.member else "")


def _visit_some(rows: Iterator[Row], visitor: Callable[[Row], None]) -> bool:
    """Visit rows for one step, and return whether there may be more."""
    deadline = time.monotonic() + _STEP_SECONDS
    for row in rows:
        visitor(row)
        if time.monotonic() > deadline:
            return True
    return False
