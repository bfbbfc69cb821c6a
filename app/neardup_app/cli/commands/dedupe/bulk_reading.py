"""Read the files that large corpora are made of, in parts and without an object for each record where that can be."""

import io
from argparse import Namespace
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from neardup.batch.rows import cut
from neardup.batch.stages.read import RowWriter
from neardup.errors import InputError
from neardup.files.records.bulk import line_files
from neardup.files.records.bulk.line_parser import LineParser
from neardup.files.records.bulk.parquet_files import ParquetTable, is_parquet
from neardup.files.records.fields import Fields
from neardup.files.records.formats.json_files import ndjson
from neardup.files.records.formats.tables import parquet
from neardup_app.cli.commands.dedupe.row_buffer import RowBuffer
from neardup_app.cli.commands.dedupe.sources import Source

# Neither depends on the workers or the memory, since the chunks must not.
PART_BYTES = 64 << 20
_MOST_PARTS = 1024
"""The driver looks up where each part starts, which on a remote file is a request."""
_ROWS_BETWEEN_UPDATES = 4096

OnShare = Callable[[float], object]


class Part(NamedTuple):
    """A range of a large file: bytes of JSON Lines, or row groups of Parquet."""

    format: str
    start: int
    stop: int
    size: int
    """Its share of the file's bytes."""


def fields_of(flags: Namespace) -> Fields:
    return Fields(flags.id_field, tuple(flags.text_field), flags.wanted)


def line_format(source: Source, file: BinaryIO, flags: Namespace) -> str | None:
    """Return the format of a file, opened as it is stored, if it can be read and copied as a stream of lines."""
    return line_files.line_format(file, flags.format, source.input.file_name, flags.charset, fields_of(flags))


def parts_of(source: Source, flags: Namespace) -> list[Part]:
    """Cut a file so that several tasks can read it. Return no parts if it is small or can only be read as a whole."""
    count = min(_MOST_PARTS, -(-source.size // PART_BYTES))
    # Plain lines are in UTF-8 only if all of them are, which the driver should not stop to find out.
    if count < 2 or flags.format == "lines":
        return []
    try:
        if source.input.compression():
            return []
        with source.input.open_as_stored() as file:
            if is_parquet(file, flags.format):
                sizes = ParquetTable(file, fields_of(flags)).group_bytes
                total = max(1, sum(sizes))
                return [
                    Part(parquet.FORMAT.name, start, stop, 1 + source.size * sum(sizes[start:stop]) // total)
                    for start, stop in cut(sizes, max(PART_BYTES, total // _MOST_PARTS))
                ]
            if line_format(source, file, flags) == ndjson.FORMAT.name:
                ranges = line_files.line_ranges(file, source.size, count)
                return [Part(ndjson.FORMAT.name, start, stop, stop - start) for start, stop in ranges]
    except InputError:
        pass  # Reading will run into the same fault, and explain it.
    return []


class BulkReader:
    """Reads the files of one piece. Call `flush` before adding to the writer in another way, and at the end."""

    def __init__(self, writer: RowWriter, flags: Namespace, *, uses_kernels: bool) -> None:
        self._writer = writer
        self._flags = flags
        self._uses_kernels = uses_kernels and writer.needs_only_text
        self._buffer = RowBuffer(writer)
        self.gave_records = False
        """Whether anything of the current file has been added."""

    def read(self, source: Source, part: Part | None, on_share: OnShare, *, verifies: bool) -> bool:
        """Read a file or a part of it, or return False if it needs the ordinary reader.

        With `verifies`, a compressed file is unpacked once beforehand, so that a damaged one gives no records at all.
        """
        self.gave_records = False
        with source.input.open_as_stored() as file:
            if part.format == parquet.FORMAT.name if part else is_parquet(file, self._flags.format):
                return self._read_parquet(source, file, part, on_share)
            format = part.format if part else line_format(source, file, self._flags)
            if format is None:
                return False
            if verifies and (stream := line_files.unpacked_stream(file)) is not file:
                while stream.read(line_files.BLOCK_BYTES):
                    on_share(0)
            self._read_lines(source, file, LineParser(format, fields_of(self._flags)), part, on_share)
        return True

    def flush(self) -> None:
        self._buffer.flush()

    def _read_lines(
        self, source: Source, file: BinaryIO, parser: LineParser, part: Part | None, on_share: OnShare
    ) -> None:
        if part:
            file.seek(part.start)
            blocks = line_files.line_blocks(file, part.size, is_start=part.start == 0)
        else:
            blocks = line_files.line_blocks(line_files.unpacked_stream(file))
        start, size = (part.start, part.size) if part else (0, source.size)
        lines = 0
        for block in blocks:
            lines += self._add_lines(block, parser, source.number, lines + 1)
            self.gave_records = True
            on_share((file.tell() - start) / size)
        if part and part.stop < source.size:
            self._writer.lines_before_next = lines

    def _add_lines(self, block: bytes, parser: LineParser, source: int, first_line: int) -> int:
        """Add the records of a block, and return how many lines it has."""
        count = 0
        if self._uses_kernels and parser.has_text_spans:
            for texts in parser.text_spans(block):
                self._buffer.add(texts, source, first_line + count)
                count += len(texts.spans)
            return count
        self.flush()
        for count, document in enumerate(map(parser.document, io.BytesIO(block)), 1):
            if document is not None:
                self._writer.add(document, source, first_line + count - 1)
        return count

    def _read_parquet(self, source: Source, file: BinaryIO, part: Part | None, on_share: OnShare) -> bool:
        if not (part or self._uses_kernels):
            return False
        table = ParquetTable(file, fields_of(self._flags))
        groups = range(part.start, part.stop) if part else range(len(table.group_rows))
        before, last = sum(table.group_rows[: groups.start]), sum(table.group_rows[: groups.stop])
        row = before
        try:
            if self._uses_kernels and table.has_text_spans:
                for texts in table.text_spans(groups):
                    self._buffer.add(texts, source.number, row + 1)
                    row += len(texts.spans)
                    on_share((row - before) / max(1, last - before))
            else:
                self.flush()
                for document in table.documents(groups):
                    row += 1
                    self._writer.add(document, source.number, row)
                    if row % _ROWS_BETWEEN_UPDATES == 0:
                        on_share((row - before) / max(1, last - before))
        except InputError as damage:
            is_end = groups.stop == len(table.group_rows)
            unread = "No later row was read." if is_end else f"No row from here to row {last:,} was read."
            self.flush()
            self._writer.add(InputError(damage.code, f"{damage.detail} {unread}"), source.number, row + 1)
        return True
