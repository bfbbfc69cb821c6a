"""Parquet, through the optional pyarrow."""

import base64
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from neardup.errors import InputError
from neardup.files.records.columns import Columns
from neardup.files.records.fields import Fields
from neardup.files.records.record import FileRecord

BATCH_ROWS = 512
ROW_GROUP_BYTES = 32 << 20


def read_parquet(file: BinaryIO, fields: Fields) -> Iterator[FileRecord]:
    table = _open(file)
    return _records(table, Columns(table.schema_arrow.names, fields))


def write_kept_rows(file: BinaryIO, output: BinaryIO, keep: Callable[[int], bool]) -> None:
    table = _open(file)
    import pyarrow
    import pyarrow.parquet

    with pyarrow.parquet.ParquetWriter(output, table.schema_arrow) as writer:
        group, size, first = [], 0, 0
        for batch in _batches(table):
            group.append(batch.filter([bool(keep(first + row)) for row in range(len(batch))]))
            first += len(batch)
            size += group[-1].nbytes
            if size >= ROW_GROUP_BYTES or first == table.metadata.num_rows:
                writer.write_table(pyarrow.Table.from_batches(group))
                group, size = [], 0


def _open(file: BinaryIO) -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "unsupported_file", "Reading Parquet takes pyarrow. Install that, or export the table as CSV."
        ) from None
    with _naming_damage():
        return pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)


@contextmanager
def _naming_damage() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = str(error).strip()[:200]
        raise InputError("damaged_file", f"The Parquet file cannot be read ({cause}). Export it again.") from None


def _batches(table: Any) -> Iterator[Any]:
    with _naming_damage():
        yield from table.iter_batches(BATCH_ROWS, use_threads=False)


def _records(table: Any, columns: Columns) -> Iterator[FileRecord]:
    row = 0
    try:
        for batch in _batches(table):
            with _naming_damage():
                values = [_values(column) for column in batch.columns]
            for cells in zip(*values, strict=True):
                row += 1
                try:
                    yield FileRecord(row, columns.document(cells), None, b"")
                except InputError as error:
                    yield FileRecord(row, None, error, b"")
    except InputError as error:
        yield FileRecord(row + 1, None, InputError(error.code, f"{error.detail} No later row was read."), b"")


def _values(column: Any) -> list[Any]:
    import pyarrow

    # Python's own types cannot hold nanoseconds.
    if pyarrow.types.is_temporal(column.type):
        column = column.cast(pyarrow.string())
    return [_as_json(value) for value in column.to_pylist()]


def _as_json(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return base64.b64encode(value).decode()
    return str(value)
