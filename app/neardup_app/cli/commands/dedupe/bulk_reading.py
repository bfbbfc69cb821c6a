"""Read the files that large corpora are made of, in parts and without an object for each record where that can be."""

import io
from argparse import Namespace
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from neardup.batch.stages.read import RowWriter
from neardup.errors import InputError
from neardup.files.records.bulk import line_files
from neardup.files.records.bulk.line_parser import LineParser
from neardup.files.records.fields import Fields
from neardup.files.records.formats.json_files import ndjson
from neardup_app.cli.commands.dedupe.row_buffer import RowBuffer
from neardup_app.cli.commands.dedupe.sources import Source

# Neither depends on the workers or the memory, since the chunks must not.
PART_BYTES = 64 << 20
_MOST_PARTS = 1024
"""The driver looks up where each part starts, which on a remote file is a request."""


class Part(NamedTuple):
    """A range of bytes of a large file."""

    start: int
    stop: int
    size: int
    is_last: bool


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
            if line_format(source, file, flags) != ndjson.FORMAT.name:
                return []
            ranges = line_files.line_ranges(file, source.size, count)
    except InputError:
        return []  # Reading will run into the same fault, and explain it.
    return [Part(start, stop, stop - start, stop == source.size) for start, stop in ranges]


class BulkReader:
    """Reads the files of one piece. Call `flush` before adding to the writer in another way, and at the end."""

    def __init__(self, writer: RowWriter, flags: Namespace, *, uses_kernels: bool) -> None:
        self._writer = writer
        self._flags = flags
        self._uses_kernels = uses_kernels and writer.needs_only_text
        self._buffer = RowBuffer(writer)
        self.gave_records = False
        """Whether anything of the current file has been added."""

    def read(self, source: Source, part: Part | None, on_share: Callable[[float], object], *, verifies: bool) -> bool:
        """Read a file or a part of it, or return False if it needs the ordinary reader.

        With `verifies`, a compressed file is unpacked once beforehand, so that a damaged one gives no records at all.
        """
        self.gave_records = False
        with source.input.open_as_stored() as file:
            format = ndjson.FORMAT.name if part else line_format(source, file, self._flags)
            if format is None:
                return False
            if part:
                file.seek(part.start)
                blocks = line_files.line_blocks(file, part.size, is_start=part.start == 0)
            else:
                if verifies and (stream := line_files.unpacked_stream(file)) is not file:
                    while stream.read(line_files.BLOCK_BYTES):
                        on_share(0)
                blocks = line_files.line_blocks(line_files.unpacked_stream(file))
            start, size = (part.start, part.size) if part else (0, source.size)
            parser, lines = LineParser(format, fields_of(self._flags)), 0
            for block in blocks:
                lines += self._add_lines(block, parser, source.number, lines + 1)
                self.gave_records = True
                on_share((file.tell() - start) / size)
        if part and not part.is_last:
            self._writer.lines_before_next = lines
        return True

    def flush(self) -> None:
        self._buffer.flush()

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
