"""From documents to the records that would be stored. All of a write that needs no Redis happens here."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from neardup.errors import InputError
from neardup.kernels.arrays import Sets, split_rows
from neardup.measures.recipe import Signed
from neardup.passages import fingerprints
from neardup_app.config import Config
from neardup_app.service.context import now_ms
from neardup_app.service.write.validation import Document, Draft, Drafter, blank
from neardup_app.store.collection import Collection
from neardup_app.store.records import KEY_BYTES, StoredRecord, pack_keys, unpack_keys

MAX_PAGES = 40_000
"""Pages that one commit rewrites, which keeps Redis busy for some tens of milliseconds. Each key may touch one."""
MAX_DOCUMENTS = 4096
MAX_BYTES = 4 << 20
MAX_BYTES_WITH_PASSAGES = 1 << 20


@dataclass
class Batch:
    collection: Collection
    records: list[StoredRecord]
    signed: Signed
    """One row for each record."""
    fingerprints: Sets | None = None
    positions: list[int] = field(default_factory=list)
    """Where each record's document stood among those given."""
    errors: dict[int, InputError] = field(default_factory=dict)


def batch_limits(collection: Collection) -> tuple[int, int]:
    """How many documents, and about how many bytes of them, make a batch."""
    size = MAX_BYTES_WITH_PASSAGES if collection.settings.passages else MAX_BYTES
    has_few_pages = sum(shard.state.pages for shard in collection.shards) < MAX_PAGES // 2
    return max(
        1, min(MAX_DOCUMENTS, MAX_PAGES * (2 if has_few_pages else 1) // (collection.layout.key_count + 1))
    ), size


def weight(document: Document) -> int:
    """Roughly a document's bytes, before it has been checked."""
    content = document.get("text") or document.get("tokens")
    return len(content) if isinstance(content, str) else 16 * len(content) if isinstance(content, list) else 512


def prepare(collection: Collection, documents: Sequence[Document | InputError], limits: Config) -> Batch:
    drafter, now = Drafter(collection, limits), now_ms()
    drafts, positions, errors = [], [], {}
    for position, document in enumerate(documents):
        try:
            if isinstance(document, InputError):
                raise document
            drafts.append(drafter.draft(document, now))
            positions.append(position)
        except InputError as error:
            errors[position] = error.with_traceback(None)
    batch = build(collection, drafts)
    errors |= {positions[row]: error for row, error in batch.errors.items()}
    batch.positions, batch.errors = [positions[row] for row in batch.positions], errors
    return batch


def build(collection: Collection, drafts: Sequence[Draft]) -> Batch:
    """Sign and pack some drafts. Blank ones become errors."""
    layout, positions, errors = collection.layout, list(range(len(drafts))), {}
    signed, lengths = _sign(collection, drafts)
    if signed.sets and (empty := signed.sets.empty_rows()):
        errors = {row: blank() for row in empty if not drafts[row].is_sketch}
        positions = [row for row in positions if row not in errors]
        drafts, lengths = [drafts[row] for row in positions], [lengths[row] for row in positions]
        signed = signed.take(np.array(positions, np.int64))
    contents = [draft.content for draft in drafts]
    marks = fingerprints(contents) if layout.has_fingerprints else None
    keys, sketches = (
        split_rows(pack_keys(signed.keys).reshape(-1, KEY_BYTES * layout.key_count)),
        split_rows(signed.sketches),
    )
    columns = zip(drafts, _stamps(len(drafts)), lengths, keys, sketches, layout.bodies(contents, marks), strict=True)
    records = [
        StoredRecord(draft.id, written, draft.expires, length, key, sketch, draft.metadata, body)
        for draft, written, length, key, sketch, body in columns
    ]
    return Batch(
        collection, records, signed if layout.stores_content else signed._replace(sets=None), marks, positions, errors
    )


def _sign(collection: Collection, drafts: Sequence[Draft]) -> tuple[Signed, list[int]]:
    """Also returns the length of each content. An exported sketch brings its length, keys and sketch with it."""
    contents = [collection.recipe.empty_content if draft.is_sketch else draft.content for draft in drafts]
    signed, lengths = collection.recipe.sign(contents), list(map(len, contents))
    sketch_at = 4 + KEY_BYTES * collection.layout.key_count
    for row, draft in enumerate(drafts):
        if draft.is_sketch:
            lengths[row] = int.from_bytes(draft.content[:4], "little")
            signed.keys[row] = unpack_keys(draft.content[4:sketch_at])
            signed.sketches[row] = np.frombuffer(draft.content, np.uint8, offset=sketch_at)
    return signed, lengths


_clock_lock, _next_stamp = threading.Lock(), 0


def _stamps(count: int) -> range:
    """Microseconds since 1970, one for each document, never repeated by this process."""
    global _next_stamp
    with _clock_lock:
        first = max(_next_stamp, time.time_ns() // 1000)
        _next_stamp = first + count
    return range(first, first + count)
