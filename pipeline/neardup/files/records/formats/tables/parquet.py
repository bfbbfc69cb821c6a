"""Read and write Parquet through pyarrow, which is optional. It has no type hints, so its objects are `Any`."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, BinaryIO

from neardup.files import magic
from neardup.files.records.formats.tables.batches import (
    BATCH_ROWS,
    batch_records,
    reporting_damage,
    require_pyarrow,
    without_rows,
)
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import BinaryFormat, Keep, ReadOptions
from neardup.files.records.source import Source

LABEL = "Parquet"
READ_BUFFER_BYTES = 1 << 20
BATCH_BYTES = 2 << 20
ROW_GROUP_BYTES = 32 << 20
# What the writer calls each codec that it has, by the name in a file's metadata.
_CODECS = {"UNCOMPRESSED": "none", "GZIP": "gzip", "BROTLI": "brotli", "ZSTD": "zstd", "LZ4": "lz4", "LZ4_RAW": "lz4"}


def _has_magic(start: bytes) -> bool:
    return start.startswith(magic.PARQUET)


def _read(source: Source, options: ReadOptions) -> FileRecords:
    parquet_file = open_parquet(source.file)
    batches = read_batches(parquet_file, range(parquet_file.num_row_groups))
    return FileRecords(FORMAT.name, source, batch_records(parquet_file.schema_arrow, batches, options, LABEL))


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    def dropped_among(start: int, stop: int) -> list[int]:
        return [row - start for row in range(start, stop) if not keep(row)]

    copy_without_rows(records.source.file, output, dropped_among)


def open_parquet(file: BinaryIO) -> Any:
    with require_pyarrow(LABEL):
        import pyarrow.parquet
    with reporting_damage(LABEL):
        return pyarrow.parquet.ParquetFile(file, buffer_size=READ_BUFFER_BYTES, pre_buffer=False)


def read_batches(
    parquet_file: Any, row_groups: Iterable[int], columns: list[str] | None = None, most_rows: int = BATCH_ROWS
) -> Iterator[Any]:
    """Yield the rows of some row groups. Where rows are long, a batch has fewer."""
    with reporting_damage(LABEL):
        for index in row_groups:
            group = parquet_file.metadata.row_group(index)
            rows = max(1, min(most_rows, group.num_rows * BATCH_BYTES // max(1, group.total_byte_size)))
            yield from parquet_file.iter_batches(rows, [index], columns, use_threads=False)


def copy_without_rows(file: BinaryIO, output: BinaryIO, dropped_among: Callable[[int, int], Sequence[int]]) -> None:
    """Copy a file with its schema, metadata, codecs and row groups. A large row group is cut, to bound the memory.

    `dropped_among(start, stop)` is asked about all rows in order, and returns indexes that count from `start`.
    """
    import pyarrow.parquet

    parquet_file = open_parquet(file)
    with pyarrow.parquet.ParquetWriter(output, parquet_file.schema_arrow, **_writer_options(parquet_file)) as writer:
        metadata = parquet_file.metadata.metadata or {}
        writer.add_key_value_metadata({key: value for key, value in metadata.items() if key != b"ARROW:schema"})
        start = 0
        for index in range(parquet_file.num_row_groups):
            waiting, waiting_bytes = [], 0
            for batch in read_batches(parquet_file, [index]):
                waiting.append(without_rows(batch, dropped_among(start, start + len(batch))))
                waiting_bytes += waiting[-1].get_total_buffer_size()
                start += len(batch)
                if waiting_bytes >= ROW_GROUP_BYTES:
                    _write_row_group(writer, waiting)
                    waiting, waiting_bytes = [], 0
            _write_row_group(writer, waiting)


def _write_row_group(writer: Any, batches: list[Any]) -> None:
    import pyarrow

    if any(map(len, batches)):
        writer.write_table(pyarrow.Table.from_batches(batches))


def _writer_options(parquet_file: Any) -> dict[str, Any]:
    """Return what makes a copy like the original, beyond its schema."""
    import pyarrow.parquet

    options: dict[str, Any] = {}
    leaves = list(parquet_file.schema)
    # Spark and Hive store times so, and refuse the nanoseconds that pyarrow would make of them.
    if any(leaf.physical_type == "INT96" for leaf in leaves):
        options["use_deprecated_int96_timestamps"] = all(leaf.logical_type.type != "TIMESTAMP" for leaf in leaves)
    if parquet_file.num_row_groups:
        group = parquet_file.metadata.row_group(0)
        codecs = [_CODECS.get(group.column(place).compression, "snappy") for place in range(group.num_columns)]
        # Writers name the parts of a list differently, and an empty file shows how this one does.
        empty = io.BytesIO()
        pyarrow.parquet.ParquetWriter(empty, parquet_file.schema_arrow).close()
        paths = [leaf.path for leaf in open_parquet(empty).schema]
        options["compression"] = dict(zip(paths, codecs, strict=False))
    return options


FORMAT: BinaryFormat = BinaryFormat(
    name="parquet",
    suffixes=(".parquet",),
    has_magic=_has_magic,
    read=_read,
    write_kept=_write_kept,
)
