"""One JSON object a line."""

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.records.fields import Fields
from neardup.files.records.objects import object_parser
from neardup.files.records.record import FileRecord, too_large
from neardup.files.records.source import CHUNK_BYTES

# Byte-order marks and the end-of-file mark of DOS count as blank.
BLANK = "\ufeff\x1a\xa0 \t\r\n\v\f"


def read_ndjson(stream: BinaryIO, fields: Fields, limit: int) -> Iterator[FileRecord]:
    parse = object_parser(fields)
    end = 0
    # Two more bytes leave room for the line end, which does not count towards the limit.
    for line, raw in enumerate(iter(partial(stream.readline, limit + 2), b""), 1):
        start = end
        end += len(raw)
        if end - start > limit and (len(raw.removesuffix(b"\n").removesuffix(b"\r")) > limit):
            while raw and not raw.endswith(b"\n"):
                raw = stream.readline(CHUNK_BYTES)
                end += len(raw)
            yield FileRecord(line, None, too_large(limit), b"", start, end)
            continue
        try:
            yield FileRecord(line, parse(raw), None, raw, start, end)
        except InputError as error:
            if raw.decode(errors="replace").strip(BLANK):
                yield FileRecord(line, None, error.with_traceback(None), raw, start, end)
