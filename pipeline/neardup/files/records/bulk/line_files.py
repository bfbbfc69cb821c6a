"""Read JSON Lines and plain lines as a stream of blocks, and copy such a file without parsing it."""

import codecs
import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any, BinaryIO

import numpy as np

from neardup.errors import InputError
from neardup.files.chunk_stream import ChunkStream
from neardup.files.compression import MAGIC_BYTES, compression_of, unpacked_pieces
from neardup.files.encoding.decoding import evident_encoding
from neardup.files.encoding.guess import HEAD_BYTES, is_binary
from neardup.files.records import detect
from neardup.files.records.bulk.numbers import NumbersInOrder
from neardup.files.records.field_check import check_named_fields
from neardup.files.records.fields import Fields
from neardup.files.records.formats import BINARY_FORMATS
from neardup.files.records.formats.json_files import json_array, lines, ndjson
from neardup.files.records.json_layout import Layout, json_layout, may_be_one_object
from neardup.files.records.json_objects import as_record, parse_value
from neardup.files.records.record import MAX_LINE_BYTES
from neardup.files.records.source import CHUNK_BYTES
from neardup.kernels.arrays import Ints

BLOCK_BYTES = 1 << 19
"""It is more than the head by which a format is told, and little enough to stay in the processor's cache."""
_LINE_FEED = ord("\n")


def unpacked_stream(file: BinaryIO) -> BinaryIO:
    """Return the content of a seekable file from its start. If it is compressed, it is unpacked as it is read."""
    file.seek(0)
    compression = compression_of(file.read(MAGIC_BYTES))
    file.seek(0)
    return io.BufferedReader(ChunkStream(unpacked_pieces(file, compression, sys.maxsize))) if compression else file


def line_format(file: BinaryIO, format: str, name: str | None, charset: str | None, fields: Fields) -> str | None:
    """Return "ndjson" or "lines" if `read_records` would read the file so, as UTF-8 whose lines end in line feeds.

    None only says that the file needs `read_records`, which also explains what is wrong with it.
    """
    if format not in ("auto", json_array.FORMAT.name, ndjson.FORMAT.name, lines.FORMAT.name):
        return None
    try:
        stream = unpacked_stream(file)
        start = stream.read(len(codecs.BOM_UTF8) + CHUNK_BYTES)
        if compression_of(start) or any(binary.has_magic(start[:HEAD_BYTES]) for binary in BINARY_FORMATS):
            return None
        detect.refuse_other_files(start[:HEAD_BYTES])
        mark, codec = evident_encoding(start[:HEAD_BYTES], charset)
        start = start[len(mark) :]
        head = start[:CHUNK_BYTES]
        if codec not in (None, "utf-8") or lines.carriage_returns_end_lines(head):
            return None
        if format == lines.FORMAT.name:
            is_plain = not (fields.id or fields.texts or is_binary(head))
            return format if is_plain and _is_utf8(start, stream) else None
        if not _is_json_lines(head, format, name):
            return None
        if fields.id or fields.texts:
            # The ordinary reader would search all of the file for them. An object that is no record has no fields.
            first_lines = start + stream.readline(MAX_LINE_BYTES - len(start))
            check_named_fields(chain([{}], _objects(first_lines, fields)), fields)
    except InputError:
        return None
    return ndjson.FORMAT.name


def line_blocks(stream: BinaryIO, size: int = sys.maxsize, *, is_start: bool = True) -> Iterator[bytes]:
    """Yield the next `size` bytes of a stream in blocks of whole lines. `size` must end where a line does.

    A byte-order mark at the start of the file is left out. A line that is too long is cut, but stays too long.
    """
    while size > 0 and (block := stream.read(min(size, BLOCK_BYTES))):
        rest = b"" if block.endswith(b"\n") else stream.readline(MAX_LINE_BYTES + len(b"\r\n"))
        skipped = lines.skip_rest_of_line(stream, rest)
        size -= len(block) + len(rest) + skipped
        if is_start:
            block, is_start = block.removeprefix(codecs.BOM_UTF8), False
        yield b"".join((block, rest, b"\n" if skipped else b""))


def line_ranges(file: BinaryIO, size: int, count: int) -> list[tuple[int, int]]:
    """Cut a file into at most `count` ranges of whole lines and of about the same size. None is empty."""
    starts = [0]
    for index in range(1, count):
        if (even_start := size * index // count) > starts[-1]:
            file.seek(even_start - 1)
            starts.append(even_start + lines.skip_rest_of_line(file, file.read(1)))
    return list(pairwise([*(start for start in starts if start < size), size]))


def copy_without_lines(stream: BinaryIO, output: BinaryIO, dropped: Iterable[Ints]) -> None:
    """Copy a stream but for some lines, whose numbers count from 1 and come in order."""
    numbers = NumbersInOrder(dropped)
    first_line = 1  # the one that the block starts in
    block = stream.read(BLOCK_BYTES)
    if block.startswith(codecs.BOM_UTF8):
        output.write(codecs.BOM_UTF8)
        block = block.removeprefix(codecs.BOM_UTF8)
    while block:
        line_ends = np.flatnonzero(np.frombuffer(block, np.uint8) == _LINE_FEED) + 1
        bounds = np.concatenate(([0], line_ends, [len(block)]))
        cuts = numbers.between(first_line, first_line + len(line_ends) + 1)
        kept = zip([0, *bounds[cuts + 1].tolist()], [*bounds[cuts].tolist(), len(block)], strict=True)
        view = memoryview(block)
        output.write(b"".join([view[start:end] for start, end in kept]) if len(cuts) else block)
        first_line += len(line_ends)  # The block's last line goes on in the next.
        block = stream.read(BLOCK_BYTES)


def _is_json_lines(head: bytes, format: str, name: str | None) -> bool:
    if format == "auto" and detect.text_format(head, detect.claimed_text_format(name, "")) is not ndjson.FORMAT:
        return False
    if format == json_array.FORMAT.name and may_be_one_object(head):
        return False
    return json_layout(head, ndjson.FORMAT.name) is Layout.LINES


def _objects(first_lines: bytes, fields: Fields) -> Iterator[dict[str, Any]]:
    for raw in io.BytesIO(first_lines):
        with suppress(InputError):
            yield as_record(parse_value(raw), fields, strings_are_texts=False)


def _is_utf8(start: bytes, rest: BinaryIO) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        decoder.decode(start)
        while block := rest.read(BLOCK_BYTES):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
