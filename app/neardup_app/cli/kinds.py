"""Decide whether an input holds records or is one document.

The library knows the formats. What it leaves open is settled here, by the flags and by how the file was reached.
The formats of documents are imported late, since a file that evidently holds records has no need of them.
"""

import io
import re
from argparse import Namespace
from dataclasses import replace

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.encoding.decoding import evident_encoding
from neardup.files.records import detect as records
from neardup.files.records import read_records
from neardup.files.records.formats import FORMATS
from neardup.files.records.record_format import BinaryFormat
from neardup.files.records.source import Source
from neardup.files.warning import FileWarning
from neardup_app.cli.flags import names_fields
from neardup_app.cli.inputs import Input, suffix_of
from neardup_app.cli.wanted_fields import wanted_of

_START_OF_JSON_OBJECT = re.compile(rb'\s*\{\s*"')
# A first line of several one-word names, of which one is `text`.
_HEADER_WITH_TEXT = re.compile(
    rb'(?=[^\r\n]*[,;\t|])(?:[\w."-]*[,;\t|])*"?text"?(?:[,;\t|][\w."-]*)*[\r\n]', re.IGNORECASE
)
_NO_TABLE_CODES = ("missing_field", "ambiguous_header")
_WHOLE_WORKBOOK = FileWarning(
    "whole_workbook", "It has no column `text`, so it is read as one document. For its rows, give --text-field."
)


def with_kind(source: Input, arguments: Namespace, *, expects_records: bool = False) -> Input:
    """Return the input with `has_records` set.

    With `expects_records`, or with a flag that only records have a use for, plain text that is named on the command
    line holds records whatever it looks like.
    """
    if arguments.format == "document":
        return source
    if not source.can_be_read_again:
        return replace(source, has_records=True)
    expects_records = expects_records or names_fields(arguments)
    start = source.start()
    evident_format = records.records_format(start, source.file_name, None)
    if evident_format is None:
        return replace(source, has_records=_is_taken_for_records(source, start, arguments.format, expects_records))
    if (
        arguments.format == "auto"
        and not expects_records
        and _is_workbook_without_texts(source, evident_format, arguments)
    ):
        return replace(source, warnings=(_WHOLE_WORKBOOK,))
    return replace(source, has_records=True)


def _is_taken_for_records(source: Input, start: bytes, requested: str, expects_records: bool) -> bool:
    """Decide for a file whose content does not show that it holds records."""
    from neardup.files.extract import detect as documents
    from neardup.files.extract.formats import plain

    is_named = not source.in_folder
    if is_named and isinstance(FORMATS.get(requested), BinaryFormat):
        return True
    suffix = suffix_of(source.file_name)
    if suffix in documents.SUFFIXES and requested == "auto" and not expects_records:
        return False  # Most files of a folder end here, and are spared the closer looks below.
    if start.startswith(magic.ZIP) and suffix not in documents.SUFFIXES:
        return _is_zip_of_records(source, start)
    if _is_binary_document(start):
        return False
    if is_named and requested != "auto":
        return True
    if documents.text_format(start, documents.SUFFIXES.get(suffix)) is not plain.FORMAT:
        return False
    if requested == "lines" or (is_named and expects_records):
        return True
    if suffix in documents.SUFFIXES:
        return False
    # Such a file may be empty, have a single record, or be damaged, which its reader explains best.
    if suffix in records.SUFFIXES or requested != "auto":
        return True
    return is_named and _begins_like_records(start)


def _is_binary_document(start: bytes) -> bool:
    try:
        records.refuse_other_files(start)
    except InputError:
        return True
    return False


def _is_zip_of_records(source: Input, start: bytes) -> bool:
    """Tell an archive from a document such as a DOCX where the name does not. A ZIP lists its members at its end."""
    try:
        with source.open() as file:
            return records.binary_format(file, start, "auto") is not None
    except InputError:
        return False


def _begins_like_records(start: bytes) -> bool:
    head = Source(io.BytesIO(start), *evident_encoding(start, None)).head()
    return bool(_START_OF_JSON_OBJECT.match(head) or _HEADER_WITH_TEXT.match(head))


def _is_workbook_without_texts(source: Input, format_name: str, arguments: Namespace) -> bool:
    """Return whether a file in a format that is also read as one document, such as XLSX, has no column of texts."""
    format = FORMATS[format_name]
    if not isinstance(format, BinaryFormat):
        return False
    from neardup.files.extract import detect as documents

    if documents.SUFFIXES.keys().isdisjoint(format.suffixes):
        return False
    try:
        with source.open() as file:
            read_records(file, name=source.file_name, wanted=wanted_of(arguments))
    except InputError as error:
        return error.code in _NO_TABLE_CODES
    return False
