"""Copies a file of records, leaving some out."""

import codecs
from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO

from neardup.files.records.parquet import write_kept_rows
from neardup.files.records.read import read_records
from neardup.files.records.record import MAX_LINE_BYTES, FileRecords, Format
from neardup.files.records.source import CHUNK_BYTES, Source


def write_kept(
    file: BinaryIO,
    output: BinaryIO,
    keep: Callable[[int], bool],
    *,
    format: Format = "auto",
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    id_field: str | None = None,
    text_fields: Sequence[str] = (),
    max_line_bytes: int = MAX_LINE_BYTES,
) -> None:
    """Writes `file` without the records for which `keep(index)` is false; all else stays as it is.

    `index` counts from 0 every record that `read_records` gives with the same options, those with errors included.
    """
    records = read_records(
        file,
        format=format,
        name=name,
        media_type=media_type,
        charset=charset,
        id_field=id_field,
        text_fields=text_fields,
        max_line_bytes=max_line_bytes,
    )
    if records.format == "parquet":
        write_kept_rows(file, output, keep)
        return
    source = records.source
    pieces = _outside(source, _dropped_spans(records, keep))
    if source.codec is not None and source.codec != "utf-8":
        pieces = codecs.iterencode(codecs.iterdecode(pieces, "utf-8"), source.codec)
    output.write(source.mark)
    for piece in pieces:
        output.write(piece)


def _dropped_spans(records: FileRecords, keep: Callable[[int], bool]) -> Sequence[int]:
    """The start and end of each stretch to leave out, in turn."""
    spans = array("q")
    in_array = records.format == "json"
    any_kept, previous_end = False, 0
    for index, record in enumerate(records):
        # In an array a record takes its comma along: the one before it, or the one after it until one is kept.
        if in_array and spans and not any_kept:
            spans[-1] = record.start
        if keep(index):
            any_kept = True
        else:
            start = previous_end if in_array and any_kept else record.start
            if spans and spans[-1] == start:
                spans[-1] = record.end
            else:
                spans.extend((start, record.end))
        previous_end = record.end
    return spans


def _outside(source: Source, spans: Sequence[int]) -> Iterator[bytes]:
    stream, position = source.open(), 0
    for index, boundary in enumerate(spans):
        while position < boundary and (piece := stream.read(min(CHUNK_BYTES, boundary - position))):
            position += len(piece)
            if index % 2 == 0:
                yield piece
    while piece := stream.read(CHUNK_BYTES):
        yield piece
