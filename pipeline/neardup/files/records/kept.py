"""Copy a file of records in its own format, leaving some out."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, BinaryIO

from neardup.files.compression import COMPRESSIONS, unpacked_file
from neardup.files.extract import Extracted
from neardup.files.records.read import read_records, write_records
from neardup.files.records.record import MAX_UNPACKED_BYTES
from neardup.files.records.record_format import Keep


def write_kept(file: BinaryIO, output: BinaryIO, keep: Keep, **options: Any) -> None:
    """Write `file` to `output` without the records for which `keep(index)` is false. All else stays as it is.

    `index` counts from 0 every record that `read_records` gives with the same options, those with errors included.
    A compressed file is written unpacked.
    """
    options["extract"] = _skip_extraction
    with unpacked_file(file, options.get("max_unpacked_bytes", MAX_UNPACKED_BYTES)) as unpacked:
        write_records(read_records(unpacked, **options), output, keep)


def write_packed(file: BinaryIO, output: BinaryIO, keep: Keep, packings: Sequence[str], **options: Any) -> None:
    """Do as `write_kept` does, and compress the copy. `packings` names the compressions, the outermost first."""
    writers = {compression.name: compression.writer for compression in COMPRESSIONS}
    with ExitStack() as stack:
        for name in packings:
            output = stack.enter_context(writers[name](output))
        write_kept(file, output, keep, **options)


def _skip_extraction(content: bytes, name: str | None, media_type: str | None) -> Extracted:
    """Stand in for a parser: where a record lies never depends on its text."""
    return Extracted("")
