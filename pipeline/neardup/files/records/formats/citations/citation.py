"""Turn the entries of any citation format into documents with the same plain field names."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from urllib.parse import unquote

import orjson

from neardup.errors import InputError
from neardup.files.encoding.decoding import refuse_binary
from neardup.files.records.fields import Fields, listed
from neardup.files.records.formats.citations.entries import Entry
from neardup.files.records.formats.citations.usual_text import usual_text
from neardup.files.records.record import Document, FileRecord, FileRecords, as_row
from neardup.files.records.record_format import ReadOptions
from neardup.files.records.source import Source
from neardup.files.warning import FileWarning
from neardup.metadata import lookup

PLAIN_NAMES = ("title", "author", "journal", "year", "volume", "issue", "pages", "doi", "abstract", "type")
# The service's default limit. A list of references or of affiliations can pass it.
MAX_METADATA_BYTES = 64 << 10
SHORTENED_CHARACTERS = 1000
YEAR = re.compile(r"(?<!\d)(?:1[4-9]|20)\d\d")
DOI = re.compile(r"10\.\d{4,}/\S+")
PAGE_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")


class Dialect(NamedTuple):
    """What sets one citation format apart."""

    name: str
    label: str
    entries: Callable[[Source, int], Iterator[Entry]]
    plain_fields: Callable[[dict[str, list[str]]], dict[str, str]]
    """Takes the values that have a plain name out of an entry's values."""
    id_field: str | None = None
    """A field that is unique across exports. A record number or a citation key is not, and would overwrite others."""


def first(values: dict[str, list[str]], *names: str, joined_by: str | None = None) -> str:
    """Remove and return the first value of the first of these fields that is present, or all its values joined."""
    for name in names:
        if name in values:
            found = values.pop(name)
            if joined_by:
                return joined_by.join(found)
            if len(found) > 1:
                values[name] = found[1:]
            return found[0]
    return ""


def read_citations(source: Source, options: ReadOptions, dialect: Dialect) -> FileRecords:
    refuse_binary(source.head())
    source = source.verified()
    _check_file(source, options, dialect)
    return FileRecords(dialect.name, source, _records(source, options, dialect))


def _check_file(source: Source, options: ReadOptions, dialect: Dialect) -> None:
    """Refuse a file without entries, and a field name that no entry has. This mostly reads only the first entry."""
    named = [*options.fields.texts, *filter(None, [options.fields.id])]
    unseen = {name.casefold(): name for name in named if name.casefold() not in PLAIN_NAMES}
    has_entries = False
    for entry in dialect.entries(source, options.max_record_bytes):
        has_entries = True
        for name in entry.values:
            unseen.pop(name.casefold(), None)
        if not unseen:
            return
    if has_entries:
        raise InputError(
            "missing_field",
            f"No record has a field {listed(unseen.values())}. "
            f"Name a field as the file does, or one of {listed(PLAIN_NAMES)}.",
        )
    if source.head().strip():
        raise InputError("unsupported_file", f"The file holds no {dialect.label} record. Check `format`.")


def _records(source: Source, options: ReadOptions, dialect: Dialect) -> Iterator[FileRecord]:
    for entry in dialect.entries(source, options.max_record_bytes):
        record = FileRecord(entry.line, None, entry.error, entry.raw.encode(), entry.start, entry.end)
        if entry.error is None:
            try:
                record.document = _document(entry, options.fields, dialect)
                record.warnings = _fit_metadata(record.document["metadata"])
                if options.fields.wanted.everything:
                    record.document = as_row(record.document, record.document["metadata"])
            except InputError as error:
                record.error = error.with_traceback(None)
        yield record


def _document(entry: Entry, fields: Fields, dialect: Dialect) -> Document:
    others = dict(entry.values)
    plain = _normalised(dialect.plain_fields(others))
    by_name = {name.casefold(): values for name, values in entry.values.items()}
    by_name.update({name: [value] for name, value in plain.items()})

    document: Document = {}
    id_field = fields.id or dialect.id_field
    if id_field and id_field.casefold() in by_name:
        document["id"] = by_name[id_field.casefold()][0]

    if fields.texts:
        document["text"] = "\n".join(value for name in fields.texts for value in by_name.get(name.casefold(), ()))
    else:
        document["text"] = usual_text(plain)
    if not document["text"] and fields.wanted.needs_text:
        wanted = listed(fields.texts) if fields.texts else "title or abstract"
        raise InputError("no_text", f"The record has no {wanted}. Name another field with `text_field`.")

    metadata: dict[str, Any] = dict(plain)
    for name, values in others.items():
        metadata.setdefault(name, values[0] if len(values) == 1 else values)
    for name in fields.wanted.in_metadata:
        # A setting may name a field by the format's own tag, such as `TI`, or by a plain name.
        if name.casefold() in by_name and not lookup.has_field(metadata, name):
            metadata[name] = "\n".join(by_name[name.casefold()])
    document["metadata"] = metadata
    return document


def _normalised(plain: dict[str, str]) -> dict[str, str]:
    """Give the year, the DOI and the pages the one form that they have in any export, and leave out empty fields."""
    if year := YEAR.search(plain["year"]):
        plain["year"] = year[0]
    if doi := DOI.search(unquote(plain["doi"])):
        plain["doi"] = doi[0].lower()
    plain["pages"] = re.sub(r" ?[-\u2010-\u2015]+ ?", "-", plain["pages"])
    if pages := PAGE_RANGE.fullmatch(plain["pages"]):
        # PubMed writes 737-8 for 737-738.
        start, end = pages.groups()
        plain["pages"] = f"{start}-{start[: -len(end)]}{end}"
    return {name: value for name, value in plain.items() if value}


def _fit_metadata(metadata: dict[str, Any]) -> tuple[FileWarning, ...]:
    """Bring metadata within the limit: leave out the longest of the other fields, then shorten the plain ones."""
    excess = len(orjson.dumps(metadata)) - MAX_METADATA_BYTES
    if excess <= 0:
        return ()
    sizes = {name: len(orjson.dumps({name: value})) - 1 for name, value in metadata.items()}
    plain_size = sum(sizes.get(name, 0) for name in PLAIN_NAMES)
    changed = []
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if name in PLAIN_NAMES and plain_size >= MAX_METADATA_BYTES:
            metadata[name] = metadata[name][:SHORTENED_CHARACTERS]
            saved = sizes[name] - (len(orjson.dumps({name: metadata[name]})) - 1)
            plain_size -= saved
        elif name not in PLAIN_NAMES and excess > 0:
            del metadata[name]
            saved = sizes[name]
        else:
            continue
        excess -= saved
        changed.append(name)
    detail = f"The metadata would pass {MAX_METADATA_BYTES:,} bytes, so it lacks all or part of {listed(changed)}."
    return (FileWarning("metadata_shortened", detail),)
