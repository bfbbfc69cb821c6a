"""Read and write Parquet through pyarrow, which is optional. It has no type hints, so its objects are `Any`."""

import base64
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.records.columns import Columns
from neardup.files.records.record import FileRecord, FileRecords
from neardup.files.records.record_format import BinaryFormat, Keep, ReadOptions
from neardup.files.records.source import Source

BATCH_ROWS = 512
READ_BUFFER_BYTES = 1 << 20
ROW_GROUP_BYTES = 32 << 20


def _has_magic(start: bytes) -> bool:
    return start.startswith(magic.PARQUET)


def _read(source: Source, options: ReadOptions) -> FileRecords:
    parquet_file = _open(source.file)
    columns = Columns(parquet_file.schema_arrow.names, options.fields, options.check_json)
    return FileRecords(FORMAT.name, source, _records(parquet_file, columns))


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Write the kept rows under the same schema, holding about one row group in memory."""
    import pyarrow
    import pyarrow.parquet

    parquet_file = _open(records.source.file)
    with pyarrow.parquet.ParquetWriter(output, parquet_file.schema_arrow) as writer:
        row_group = []
        row_group_bytes = 0
        rows_read = 0
        for batch in _batches(parquet_file):
            indices = range(rows_read, rows_read + len(batch))
            rows_read += len(batch)
            kept_rows = batch.filter([bool(keep(index)) for index in indices])
            row_group.append(kept_rows)
            row_group_bytes += kept_rows.nbytes
            if row_group_bytes >= ROW_GROUP_BYTES or rows_read == parquet_file.metadata.num_rows:
                writer.write_table(pyarrow.Table.from_batches(row_group))
                row_group = []
                row_group_bytes = 0


def _open(file: BinaryIO) -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "unsupported_file", "Reading Parquet takes pyarrow. Install that, or export the table as CSV."
        ) from None
    with _reporting_damage():
        return pyarrow.parquet.ParquetFile(file, buffer_size=READ_BUFFER_BYTES, pre_buffer=False)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn whatever pyarrow raises for a damaged file into an InputError."""
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = str(error).strip()[:200]
        raise InputError("damaged_file", f"The Parquet file cannot be read ({cause}). Export it again.") from None


def _batches(parquet_file: Any) -> Iterator[Any]:
    with _reporting_damage():
        yield from parquet_file.iter_batches(BATCH_ROWS, use_threads=False)


def _rows(parquet_file: Any) -> Iterator[tuple[Any, ...]]:
    """Yield the cells of each row, as values that JSON can hold."""
    for batch in _batches(parquet_file):
        with _reporting_damage():
            columns = [_json_values(column) for column in batch.columns]
        yield from zip(*columns, strict=True)


def _records(parquet_file: Any, columns: Columns) -> Iterator[FileRecord]:
    """Yield a record for each row. Damage to the file ends them, with one last record that says so."""
    row_number = 0
    try:
        for cells in _rows(parquet_file):
            row_number += 1
            try:
                yield FileRecord(row_number, columns.document(cells), None, b"")
            except InputError as error:
                yield FileRecord(row_number, None, error, b"")
    except InputError as damage:
        last_error = InputError(damage.code, f"{damage.detail} No later row was read.")
        yield FileRecord(row_number + 1, None, last_error, b"")


def _json_values(column: Any) -> list[Any]:
    import pyarrow

    # Python's own types cannot hold nanoseconds.
    if pyarrow.types.is_temporal(column.type):
        column = column.cast(pyarrow.string())
    return [_as_json(value) for value in column.to_pylist()]


def _as_json(value: Any) -> Any:
    """Convert a value to one that JSON can hold. NaN and infinity become null; bytes become UTF-8 text or Base64."""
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


FORMAT: BinaryFormat = BinaryFormat(
    name="parquet",
    suffixes=(".parquet",),
    has_magic=_has_magic,
    read=_read,
    write_kept=_write_kept,
)
