"""Copy a text file with some spans cut out. What remains keeps its layout, encoding and byte-order mark."""

import codecs
from array import array
from collections.abc import Iterator
from typing import BinaryIO

from neardup.files.records.record import FileRecords
from neardup.files.records.record_format import Keep
from neardup.files.records.source import CHUNK_BYTES, Source


class Cuts:
    """The spans to leave out of a source's UTF-8 stream, in order. There can be millions, so they are in arrays."""

    def __init__(self) -> None:
        self._starts = array("q")
        self._ends = array("q")

    def add(self, start: int, end: int) -> None:
        """Add a span that starts no earlier than the last one ends. Spans that touch become one."""
        if self._ends and self._ends[-1] == start:
            self._ends[-1] = end
        else:
            self._starts.append(start)
            self._ends.append(end)

    def write_rest(self, source: Source, output: BinaryIO) -> None:
        """Write all of the source that lies outside the spans, in its own encoding."""
        pieces = self._pieces_outside(source.open())
        if source.codec is not None and source.codec != "utf-8":
            pieces = codecs.iterencode(codecs.iterdecode(pieces, "utf-8"), source.codec)
        output.write(source.mark)
        for piece in pieces:
            output.write(piece)

    def _pieces_outside(self, stream: BinaryIO) -> Iterator[bytes]:
        position = 0
        for start, end in zip(self._starts, self._ends, strict=True):
            yield from _read_pieces(stream, start - position)
            for _ in _read_pieces(stream, end - start):
                pass  # The stream cannot seek.
            position = end
        while piece := stream.read(CHUNK_BYTES):
            yield piece


def cut_dropped_records(records: FileRecords, output: BinaryIO, keep: Keep) -> None:
    """Write the kept records of a format in which a record can be cut out without touching its neighbours."""
    cuts = Cuts()
    for index, record in enumerate(records):
        if not keep(index):
            cuts.add(record.start, record.end)
    cuts.write_rest(records.source, output)


def copy_span(file: BinaryIO, start: int, end: int, output: BinaryIO) -> None:
    """Copy a span of a seekable file as it is stored."""
    file.seek(start)
    for piece in _read_pieces(file, end - start):
        output.write(piece)


def _read_pieces(stream: BinaryIO, size: int) -> Iterator[bytes]:
    """Yield the next `size` bytes, or as many as there are, in pieces of bounded size."""
    while size > 0:
        piece = stream.read(min(CHUNK_BYTES, size))
        if not piece:
            return
        size -= len(piece)
        yield piece
