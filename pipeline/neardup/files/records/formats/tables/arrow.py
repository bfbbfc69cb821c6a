"""Read and write Arrow through pyarrow: its file format (Feather), and the stream that Hugging Face saves."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from neardup.files.records.formats.tables.batches import batch_records, kept_batches, reporting_damage, require_pyarrow
from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import BinaryFormat, Keep, ReadOptions
from neardup.files.records.source import Source

LABEL = "Arrow"
FILE_MAGIC = b"ARROW1\0\0"
# A stream starts with this, and then the length of its schema.
MESSAGE_MARK = b"\xff\xff\xff\xff"
MAX_SCHEMA_BYTES = 64 << 20
# pyarrow does not tell how a file is compressed, but each buffer in it starts like this.
FRAME_MAGICS = {"lz4": b"\0\0\0\x04\x22\x4d\x18", "zstd": b"\0\0\0\x28\xb5\x2f\xfd"}
SEARCHED_BYTES = 1 << 20


def _has_magic(start: bytes) -> bool:
    if start.startswith(MESSAGE_MARK):
        schema_bytes = int.from_bytes(start[4:8], "little")
        return 0 < schema_bytes <= MAX_SCHEMA_BYTES and schema_bytes % 8 == 0
    return start.startswith(FILE_MAGIC)


def _read(source: Source, options: ReadOptions) -> FileRecords:
    reader = _open(source.file)
    return FileRecords(FORMAT.name, source, batch_records(reader.schema, _batches(reader), options, LABEL))


def _write_kept(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Write the kept rows in the same layout, schema and compression."""
    import pyarrow.ipc

    file = records.source.file
    file.seek(0)
    start = file.read(SEARCHED_BYTES)
    compression = next((name for name, frame_magic in FRAME_MAGICS.items() if frame_magic in start), None)
    new_writer = pyarrow.ipc.new_file if start.startswith(FILE_MAGIC) else pyarrow.ipc.new_stream
    options = pyarrow.ipc.IpcWriteOptions(compression=compression, use_threads=False)
    reader = _open(file)
    with new_writer(output, reader.schema, options=options) as writer:
        for batch in kept_batches(_batches(reader), keep):
            writer.write_batch(batch)


def _open(file: BinaryIO) -> Any:
    with require_pyarrow(LABEL):
        import pyarrow.ipc
    file.seek(0)
    open_reader = pyarrow.ipc.open_file if file.read(len(FILE_MAGIC)) == FILE_MAGIC else pyarrow.ipc.open_stream
    file.seek(0)
    with reporting_damage(LABEL):
        return open_reader(file, options=pyarrow.ipc.IpcReadOptions(use_threads=False))


def _batches(reader: Any) -> Iterator[Any]:
    with reporting_damage(LABEL):
        is_file = hasattr(reader, "get_batch")
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
            # The reader trusts the offsets in a batch, and following a damaged one would crash the process.
            batch.validate(full=True)
            yield batch


FORMAT: BinaryFormat = BinaryFormat(
    name="arrow",
    suffixes=(".arrow", ".arrows", ".feather"),
    has_magic=_has_magic,
    read=_read,
    write_kept=_write_kept,
)
