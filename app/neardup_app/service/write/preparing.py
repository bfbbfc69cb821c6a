"""Turn documents into the records that would be stored. This is all of a write that needs no Redis."""

import math
import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from neardup.documents import (
    Document,
    Limits,
    blank_document_error,
    given_content_fields,
    parse_id,
    parse_metadata,
    parse_only_content,
    parse_ttl,
)
from neardup.errors import InputError
from neardup.files.records.fields import SeveralContents
from neardup.kernels.arrays import Sets
from neardup.lsh.banding import Signed
from neardup.passages import fingerprints
from neardup.rules.rules import Labels
from neardup_app.memory import UNCOUNTED_BYTES, budget
from neardup_app.service.search import needs
from neardup_app.service.stats_buffer import StatsBuffer
from neardup_app.service.write.submission import Submission
from neardup_app.store.collection import Collection
from neardup_app.store.exported_sketch import ExportedSketch, decode_sketch
from neardup_app.store.records import StoredRecord, now_ms
from neardup_app.store.rule_masks import in_their_scopes, key_masks
from neardup_app.threads import need_memory, stop_if_abandoned

_LONG_CONTENT_BYTES = 64 * 1024
"""A shorter content fits the least `--max-work-bytes`, whatever it holds."""
_RANDOM_ID_BYTES = 12


@dataclass(slots=True)
class ValidDocument:
    id: bytes
    content: bytes
    metadata: bytes
    expires_ms: int
    exported: ExportedSketch | None = None
    """Stands in for the content, which is then empty, of a document that was exported without it."""
    labels: Labels = ()


@dataclass
class NewRecords:
    """Records that are ready to be stored in a collection, with one row of `signed` and `fingerprints` for each."""

    collection: Collection
    records: list[StoredRecord]
    signed: Signed
    fingerprints: Sets | None

    async def count_shingles(self, stats_buffer: StatsBuffer, rows: Sequence[int]) -> None:
        """Count the shingles of some rows that were stored, if the collection counts any."""
        if rows and self.collection.settings.count_min:
            assert self.signed.features is not None
            chosen = np.array(rows, np.int64)
            await stats_buffer.count_shingles(self.collection, self.signed.features, self.fingerprints, chosen)


@dataclass
class WriteBatch(NewRecords):
    submissions: list[Submission]
    """The submission that each record was made from."""


def prepare(collection: Collection, submissions: Sequence[Submission], limits: Limits) -> WriteBatch:
    """Check, sign and pack documents. An invalid one gets a `refusal`, and is left out of the batch."""
    now = now_ms()
    random_ids = _random_ids(len(submissions))
    accepted, documents = [], []
    for submission in submissions:
        if isinstance(submission.document, InputError):
            submission.refusal = submission.document
            continue
        try:
            documents.append(_validate(submission.document, collection, limits, now, random_ids))
        except InputError as error:
            submission.refusal = error.with_traceback(None)  # a traceback would keep the whole batch in memory
        else:
            submission.refusal = None
            accepted.append(submission)

    if need := _memory_for(collection, [document.content for document in documents]):
        need_memory(need)
    signed, blank_rows = _sign(collection, documents)
    stop_if_abandoned()
    if blank_rows:
        for row in blank_rows:
            accepted[row].refusal = blank_document_error()
        rows = [row for row, submission in enumerate(accepted) if submission.refusal is None]
        accepted = [accepted[row] for row in rows]
        documents = [documents[row] for row in rows]
        signed = signed.take(np.array(rows, np.int64))
    packed = pack_records(collection, documents, signed)
    return WriteBatch(collection, packed.records, packed.signed, packed.fingerprints, accepted)


def pack_records(collection: Collection, documents: Sequence[ValidDocument], signed: Signed) -> NewRecords:
    layout = collection.layout
    contents = [document.content for document in documents]
    passage_fingerprints = None
    if layout.has_fingerprints:
        passage_fingerprints = fingerprints(contents, collection.rules.options)
        if signed.facts is not None:
            passage_fingerprints = in_their_scopes(passage_fingerprints, signed.facts)
    keys, sketches = layout.pack_hashes(signed)
    bodies = layout.bodies(contents, passage_fingerprints)
    stamps = _unique_stamps(len(documents))
    records = []
    for row, document in enumerate(documents):
        length = len(document.content) if document.exported is None else document.exported.content_length
        record = StoredRecord(
            document.id,
            stamps[row],
            document.expires_ms,
            length,
            keys[row],
            sketches[row],
            document.metadata,
            bodies[row],
        )
        records.append(record)
    return NewRecords(collection, records, collection.as_comparable(signed), passage_fingerprints)


def _validate(
    document: Document, collection: Collection, limits: Limits, now: int, random_ids: Iterator[str]
) -> ValidDocument:
    if document.get("id") is None:
        document["id"] = next(random_ids)  # written into the document, so that a second try keeps it
    document_id = parse_id(document["id"], limits)
    if isinstance(document, SeveralContents):
        document = document.choosing(collection.measure.content_fields)

    ttl_seconds = document.get("ttl_seconds")
    ttl_seconds = collection.settings.ttl_seconds if ttl_seconds is None else parse_ttl(ttl_seconds)
    expires_ms = now + math.ceil(1000 * ttl_seconds) if ttl_seconds else 0

    if "sketch" in document and given_content_fields(document) == ["sketch"]:
        content, exported = b"", decode_sketch(collection, document["sketch"])
    else:
        content, exported = parse_only_content(document, collection.measure, limits), None
    if len(content) > _LONG_CONTENT_BYTES:
        budget.check(_memory_for(collection, [content], at_least=budget.limit))
    metadata = parse_metadata(document.get("metadata"), limits)
    labels = collection.labels(metadata) if collection.has_rules else ()
    return ValidDocument(document_id, content, metadata, expires_ms, exported, labels)


def _random_ids(count: int) -> Iterator[str]:
    """Yield ids for documents that have none. They are drawn at once, since each draw gives up the GIL."""
    yield from secrets.token_bytes(_RANDOM_ID_BYTES * count).hex(" ", _RANDOM_ID_BYTES).split()


def _memory_for(collection: Collection, contents: Sequence[bytes], at_least: int = UNCOUNTED_BYTES) -> int:
    return needs.to_sign(collection, contents, with_fingerprints=collection.layout.has_fingerprints, at_least=at_least)


def _sign(collection: Collection, documents: Sequence[ValidDocument]) -> tuple[Signed, list[int]]:
    """Sign the documents that have content, and fill in the exported sketches of the rest. Also list the blank rows."""
    content_rows = [row for row, document in enumerate(documents) if document.exported is None]
    labels = [documents[row].labels for row in content_rows] if collection.has_rules else []
    signed = collection.sign([documents[row].content for row in content_rows], labels)
    blank_rows = [content_rows[row] for row in signed.blank_rows()]
    if len(content_rows) == len(documents):
        return signed, blank_rows

    keys = np.empty((len(documents), collection.layout.key_count), np.uint64)
    sketches = np.empty((len(documents), collection.layout.sketch_bytes), np.uint8)
    keys[content_rows], sketches[content_rows] = signed.keys, signed.sketches
    labels = [document.labels for document in documents]
    masks = key_masks(collection, labels)
    for row, document in enumerate(documents):
        if document.exported is not None:
            keys[row] = document.exported.keys ^ masks[row]
            sketches[row] = np.frombuffer(document.exported.sketch, np.uint8)
    facts = collection.rules.facts(labels, None) if collection.has_rules else None
    return Signed(keys, sketches, None, facts), blank_rows


_stamp_lock = threading.Lock()
_next_stamp = 0


def _unique_stamps(count: int) -> range:
    """Return a time in microseconds for each of some documents. This process never gives the same one twice."""
    global _next_stamp
    with _stamp_lock:
        first = max(_next_stamp, time.time_ns() // 1000)
        _next_stamp = first + count
    return range(first, first + count)
