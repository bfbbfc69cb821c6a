"""Cut a container into the pieces that the engine's tasks read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neardup.batch.rows import COLUMNS, Rows
from neardup.batch.stages.read import CHUNK_BYTES, CHUNK_DOCUMENTS, RowWriter
from neardup.batch.tasks import report_share
from neardup.deduplication.reading import Reader
from neardup.deduplication.values import is_arrow
from neardup.documents import approximate_bytes
from neardup.errors import InputError

_SAMPLED_RECORDS = 64
_FEW_RECORDS = 256
_BYTES_BESIDE_CONTENT = 48
_STEPS_IN_A_PIECE = 8
_MOST_BYTES_IN_BULK = 16 * CHUNK_BYTES


@dataclass(frozen=True)
class Slice:
    """The records from `start` to `stop`, of which `step` are converted at once."""

    reader: Reader
    start: int
    stop: int
    step: int
    size: int
    is_reference: bool

    def read(self, writer: RowWriter) -> None:
        reader = self.reader
        for start in range(self.start, self.stop, self.step):
            report_share((start - self.start) / (self.stop - self.start))
            columns = reader.container.cells(reader.places, start, min(start + self.step, self.stop))
            if writer.needs_only_text and (rows := self._rows_in_bulk(columns)):
                writer.add_rows(rows)
            else:
                for document in reader.documents(columns):
                    writer.add(document)

    def _rows_in_bulk(self, columns: list[Any]) -> Rows | None:
        if self.reader.text_place is None:
            return None
        chosen = [columns[place] for place in (self.reader.text_place, self.reader.id_place) if place is not None]
        if all(map(is_arrow, chosen)):
            from neardup.batch.arrow_rows import rows_of_columns  # late, since it loads all the formats of files

            return rows_of_columns(*chosen)
        return _rows_of_strings(chosen[0]) if len(chosen) == 1 else None


def pieces_of(reader: Reader, *, is_reference: bool) -> list[Slice]:
    """The cuts depend on the records alone, as the result must."""
    count = len(reader.container)
    if not count:
        return []
    bytes_each = _typical_bytes(reader)
    step = max(1, min(CHUNK_DOCUMENTS, CHUNK_BYTES // bytes_each))
    pieces = []
    for start in range(0, count, _STEPS_IN_A_PIECE * step):
        stop = min(count, start + _STEPS_IN_A_PIECE * step)
        pieces.append(Slice(reader, start, stop, step, (stop - start) * bytes_each, is_reference))
    return pieces


def _rows_of_strings(texts: list[Any]) -> Rows | None:
    """Return None if the ordinary reader is needed: for an item that is no valid text, or far more text than usual."""
    if set(map(type, texts)) != {str} or sum(map(len, texts)) > _MOST_BYTES_IN_BULK:
        return None
    try:
        encoded = list(map(str.encode, texts))
    except UnicodeEncodeError:
        return None
    table = np.zeros(len(encoded), COLUMNS)
    table["size"] = table["content_bytes"] = list(map(len, encoded))
    return Rows(table, np.frombuffer(b"".join(encoded), np.uint8))


def _typical_bytes(reader: Reader) -> int:
    """Estimate the size of a record from some that lie evenly over the container."""
    count = len(reader.container)
    spans = [(0, count)]
    if count > _FEW_RECORDS:
        spans = [(index, index + 1) for index in range(0, count, count // _SAMPLED_RECORDS)]
    sizes = [
        0 if isinstance(document, InputError) else approximate_bytes(document)
        for start, stop in spans
        for document in reader.documents(reader.container.cells(reader.places, start, stop))
    ]
    return _BYTES_BESIDE_CONTENT + sum(sizes) // len(sizes)
