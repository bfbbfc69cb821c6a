"""Turn the stored records of one generation into those of the next, or name a document that cannot follow."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

from neardup.documents import Limits, blank_document_error, parse_content
from neardup.errors import InputError
from neardup.measures.fields import FieldsMeasure
from neardup.measures.protocol import Measure
from neardup.rules.rules import Labels
from neardup_app.service.write.preparing import NewRecords, ValidDocument, pack_records
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, pack_keys
from neardup_app.store.rule_masks import key_masks


def sign_again(source: Collection, target: Collection, records: Sequence[StoredRecord]) -> NewRecords:
    """Make the target's records from the contents of the source's, whose bodies have been read."""
    contents = contents_for(target.measure, source, records)
    signed = target.sign(contents, _labels_for(target, records))
    if blank_rows := signed.blank_rows():
        raise _cannot_follow(records[blank_rows[0]], blank_document_error())
    documents = [
        ValidDocument(record.id, content, record.metadata, record.expires_ms)
        for record, content in zip(records, contents, strict=True)
    ]
    converted = pack_records(target, documents, signed)
    for old, new in zip(records, converted.records, strict=True):
        new.first_stored_us = old.first_stored_us
    return converted


def with_new_facts(source: Collection, target: Collection, records: Sequence[StoredRecord]) -> list[StoredRecord]:
    """Copy records without content. Such a rebuild is allowed only if no setting but a rule changes their hashes."""
    if source.rules == target.rules:
        return [replace(record) for record in records]
    keys = source.layout.band_keys(records) ^ key_masks(source, source.stored_labels(records))
    keys ^= key_masks(target, _labels_for(target, records))
    return [replace(record, keys=pack_keys(row).tobytes()) for record, row in zip(records, keys, strict=True)]


def contents_for(measure: Measure, source: Collection, records: Sequence[StoredRecord]) -> list[bytes]:
    """Return the contents that `measure` would make of some stored documents, if they were sent again."""
    contents = source.contents(records)
    if not measure.reads_metadata and not source.measure.reads_metadata:
        return contents
    if isinstance(measure, FieldsMeasure) and isinstance(source.measure, FieldsMeasure):
        # A field is often required because of stored records that lack it. They stay, and match only their copies.
        measure = replace(measure, fields=tuple(field._replace(required=False) for field in measure.fields))
    converted = []
    for record, content in zip(records, contents, strict=True):
        document = {**source.measure.restore(content), "metadata": json.loads(record.metadata or b"{}")}
        if not measure.reads_metadata and "text" not in document:
            raise _cannot_follow(record, InputError("no_text", "It has no `text`, which is compared without `fields`."))
        with _naming(record):
            converted.append(parse_content(document, measure, Limits()))
    return converted


def _labels_for(target: Collection, records: Sequence[StoredRecord]) -> list[Labels]:
    if not target.has_rules:
        return [()] * len(records)
    labels = []
    for record in records:
        with _naming(record):
            labels.append(target.labels(record.metadata))
    return labels


@contextlib.contextmanager
def _naming(record: StoredRecord) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise _cannot_follow(record, error) from None


def _cannot_follow(record: StoredRecord, cause: InputError) -> InputError:
    detail = f"The document {record.id.decode()[:200]!r} does not fit the new settings. {cause.detail}"
    return InputError(cause.code, f"{detail} The collection is as it was. Mend or delete the document, and rebuild.")
