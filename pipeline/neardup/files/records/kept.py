"""Copy a file of records in its own format, leaving some out."""

from typing import Any, BinaryIO

from neardup.files.records.formats import FORMATS
from neardup.files.records.read import read_records
from neardup.files.records.record_format import Keep


def write_kept(file: BinaryIO, output: BinaryIO, keep: Keep, **options: Any) -> None:
    """Write `file` to `output` without the records for which `keep(index)` is false. All else stays as it is.

    `index` counts from 0 every record that `read_records` gives with the same options, those with errors included.
    """
    records = read_records(file, **options)
    FORMATS[records.format].write_kept(records, output, keep)
