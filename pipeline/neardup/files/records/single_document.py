"""Tell a file of records from a single document, for a caller who does not know which it has."""

from pathlib import PurePath
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.encoding.charsets import parse_content_type
from neardup.files.encoding.decoding import evident_encoding
from neardup.files.encoding.guess import HEAD_BYTES, is_binary
from neardup.files.records import detect
from neardup.files.records.csv_header import is_evident_table
from neardup.files.records.formats.tables.delimited import DELIMITERS
from neardup.files.records.record_format import ReadOptions
from neardup.files.records.source import CHUNK_BYTES, Source

_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")


def require_records(file: BinaryIO, options: ReadOptions, media_type: str | None) -> None:
    """Raise InputError unless an unpacked file evidently holds records."""
    file.seek(0)
    start = file.read(CHUNK_BYTES)
    if detect.binary_format(file, start, "auto") or detect.records_format(start, options.name, media_type):
        return
    suffix = PurePath(options.name or "").suffix.lower()
    content_type = parse_content_type(media_type)
    if not start.strip():
        raise InputError("holds_no_records", "The file is empty.")
    if detect.SUFFIXES.get(suffix) == "xlsx":
        return  # It is damaged or locked, which the reader says best.
    if suffix in _OTHER_WORKBOOKS:
        raise InputError("holds_no_records", f"A {suffix} file is read only as one document. Save it as XLSX or CSV.")
    if not _is_table(file, start, suffix, options.charset or content_type.charset):
        raise InputError(
            "holds_no_records",
            "The file is one document, and not a table or another file of records. "
            "If it does hold records, name their `format`, such as `csv` or `lines`.",
        )


def _is_table(file: BinaryIO, start: bytes, suffix: str, charset: str | None) -> bool:
    """Recognise a table that does not claim to be one, such as the `savedrecs.txt` of Web of Science."""
    # Late, since a file that claims to hold records has no need of the formats of documents.
    from neardup.files.extract import detect as documents
    from neardup.files.extract.formats import plain

    if detect.is_other_file(start[:HEAD_BYTES]):
        return False
    head = Source(file, *evident_encoding(start[:HEAD_BYTES], charset)).head()
    is_plain = documents.text_format(start, documents.SUFFIXES.get(suffix)) is plain.FORMAT
    if not is_plain or is_binary(head) or detect.text_format(head, None):
        return False
    return is_evident_table(head.decode(errors="replace"), DELIMITERS)
