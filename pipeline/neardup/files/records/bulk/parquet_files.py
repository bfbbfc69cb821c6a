"""Read Parquet by row groups and, where they are plain strings, its ids and texts straight from Arrow's buffers."""

from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from neardup.errors import InputError
from neardup.files.encoding.guess import HEAD_BYTES
from neardup.files.records import detect
from neardup.files.records.bulk.arrow_strings import as_ids, as_strings, holds_plain_ids, holds_strings, spans_of
from neardup.files.records.bulk.numbers import NumbersInOrder
from neardup.files.records.bulk.spans import ID_END, ID_START, TEXT_END, TEXT_START, TextSpans
from neardup.files.records.fields import Fields
from neardup.files.records.formats.tables import parquet
from neardup.files.records.formats.tables.batches import cells_of_rows, columns_of, reporting_damage
from neardup.files.records.record import Document
from neardup.kernels.arrays import Ints

_ROWS_AT_ONCE = 1024
"""Few, because the stated size of a row group says little about texts that repeat."""


def is_parquet(file: BinaryIO, format: str) -> bool:
    """Return whether `read_records` would read a file, as it is stored, as Parquet."""
    file.seek(0)
    start = file.read(HEAD_BYTES)
    if format not in ("auto", parquet.FORMAT.name) or not parquet.FORMAT.has_magic(start):
        return False
    return detect.binary_format(file, start, "auto") is parquet.FORMAT


class ParquetTable:
    """A fault of the whole file raises InputError at once, and damage raises it when it is reached."""

    def __init__(self, file: BinaryIO, fields: Fields) -> None:
        self._file = parquet.open_parquet(file)
        schema = self._file.schema_arrow
        self._columns = columns_of(schema, fields, None, parquet.LABEL)
        self._names = None if fields.wanted.names else _plain_columns(schema, self._columns.id_and_text_places())
        self.has_text_spans = self._names is not None
        groups = [self._file.metadata.row_group(index) for index in range(self._file.num_row_groups)]
        self.group_rows: list[int] = [group.num_rows for group in groups]
        self.group_bytes: list[int] = [group.total_byte_size for group in groups]

    def documents(self, row_groups: range) -> Iterator[Document | InputError]:
        for cells in cells_of_rows(parquet.read_batches(self._file, row_groups), parquet.LABEL):
            try:
                yield self._columns.document(cells)
            except InputError as error:
                yield error

    def text_spans(self, row_groups: range) -> Iterator[TextSpans]:
        """Yield all the rows, some at a time. No other column is read."""
        assert self._names is not None
        text_name, *id_names = self._names
        for batch in parquet.read_batches(self._file, row_groups, self._names, _ROWS_AT_ONCE):
            spans = np.zeros((len(batch), 4), np.int64)
            with reporting_damage(parquet.LABEL):
                values, spans[:, TEXT_START], spans[:, TEXT_END] = spans_of(as_strings(batch.column(text_name)))
                if id_names:
                    id_values, starts, ends = spans_of(as_ids(batch.column(id_names[0])))
                    spans[:, ID_START], spans[:, ID_END] = starts + len(values), ends + len(values)
                    values = np.concatenate((values, id_values))
            yield TextSpans(values, spans, np.empty(0, np.int64), ())


def copy_without_rows(file: BinaryIO, output: BinaryIO, dropped: Iterable[Ints]) -> None:
    """Copy a file but for some rows, whose numbers count from 1 and come in order."""
    numbers = NumbersInOrder(dropped)
    parquet.copy_without_rows(file, output, lambda start, stop: numbers.between(start + 1, stop + 1).tolist())


def _plain_columns(schema: Any, places: tuple[int | None, int] | None) -> list[str] | None:
    """Return the names of the text's column and of the id's, if any. Return None if their cells need converting."""
    if places is None:
        return None
    id_place, text_place = places
    if not holds_strings(schema.types[text_place]):
        return None
    if id_place is None:
        return [schema.names[text_place]]
    return [schema.names[text_place], schema.names[id_place]] if holds_plain_ids(schema.types[id_place]) else None
