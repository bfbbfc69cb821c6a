"""Copy a file of records in its own format, leaving some out."""

from collections.abc import Sequence
from typing import BinaryIO

from neardup.files.records.formats import FORMATS, Format
from neardup.files.records.read import read_records
from neardup.files.records.record import MAX_LINE_BYTES
from neardup.files.records.record_format import Keep


def write_kept(
    file: BinaryIO,
    output: BinaryIO,
    keep: Keep,
    *,
    format: Format = "auto",
    name: str | None = None,
    media_type: str | None = None,
    charset: str | None = None,
    id_field: str | None = None,
    text_fields: Sequence[str] = (),
    max_record_bytes: int = MAX_LINE_BYTES,
) -> None:
    """Write `file` to `output` without the records for which `keep(index)` is false. All else stays as it is.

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
        max_record_bytes=max_record_bytes,
    )
    FORMATS[records.format].write_kept(records, output, keep)
