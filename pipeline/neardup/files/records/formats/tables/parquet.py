"""Read and write Parquet through pyarrow, which is optional. It has no type hints, so its objects are `Any`."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from neardup.files import magic
from neardup.files.records.formats.tables.batches import (
    BATCH_ROWS,
    batch_records,
    kept_batches,
    reporting_damage,
    require_pyarrow,
)
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import BinaryFormat, Keep, ReadOptions
from neardup.files.records.source import Source

LABEL = "Parquet"
READ_BUFFER_BYTES = 1 << 20
ROW_GROUP_BYTES = 32 << 20


def _has_magic(start: bytes) -> bool:
    return start.startswith(magic.PARQUET)


def _read(source: Source, options: ReadOptions) -> FileRecords:
    parquet_file = _open(source.file)
    records = batch_records(parquet_file.schema_arrow, _batches(parquet_file), options, LABEL)
    return FileRecords(FORMAT.name, source, records)


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Write the kept rows under the same schema, holding about one row group in memory."""
    import pyarrow
    import pyarrow.parquet

    parquet_file = _open(records.source.file)
    with pyarrow.parquet.ParquetWriter(output, parquet_file.schema_arrow) as writer:
        row_group = []
        row_group_bytes = 0
        for kept_rows in kept_batches(_batches(parquet_file), keep):
            row_group.append(kept_rows)
            row_group_bytes += kept_rows.nbytes
            if row_group_bytes >= ROW_GROUP_BYTES:
                writer.write_table(pyarrow.Table.from_batches(row_group))
                row_group = []
                row_group_bytes = 0
        if row_group:
            writer.write_table(pyarrow.Table.from_batches(row_group))


def _open(file: BinaryIO) -> Any:
    with require_pyarrow(LABEL):
        import pyarrow.parquet
    with reporting_damage(LABEL):
        return pyarrow.parquet.ParquetFile(file, buffer_size=READ_BUFFER_BYTES, pre_buffer=False)


def _batches(parquet_file: Any) -> Iterator[Any]:
    with reporting_damage(LABEL):
        yield from parquet_file.iter_batches(BATCH_ROWS, use_threads=False)


FORMAT: BinaryFormat = BinaryFormat(
    name="parquet",
    suffixes=(".parquet",),
    has_magic=_has_magic,
    read=_read,
    write_kept=_write_kept,
)
