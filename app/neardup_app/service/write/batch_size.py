"""How much one commit may write or remove, so that it never keeps Redis busy for long."""

from collections.abc import Sequence
from typing import NamedTuple

from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import split_by_size

MAX_PAGES = 40_000
"""Rewriting this many pages takes Redis some tens of milliseconds. Each index key may touch a page of its own."""
MAX_DOCUMENTS = 4096
MAX_BYTES = 4 << 20
MAX_BYTES_WITH_PASSAGES = 1 << 20
"""With passages a document has more index keys the longer it is."""


class BatchSize(NamedTuple):
    documents: int
    content_bytes: int


def batch_size(collection: Collection, *, adding: bool = False) -> BatchSize:
    # Twice as many keys are allowed if many fall on the same page, as in a small index, or if they go to the log.
    is_small_index = sum(shard.state.pages for shard in collection.shards) < MAX_PAGES // 2
    is_logged = adding and all(shard.state.has_log_entries for shard in collection.shards)
    max_keys = 2 * MAX_PAGES if is_small_index or is_logged else MAX_PAGES
    keys_per_document = collection.layout.key_count + 1  # the id is a key too
    documents = max(1, min(MAX_DOCUMENTS, max_keys // keys_per_document))
    return BatchSize(documents, MAX_BYTES_WITH_PASSAGES if collection.settings.passages else MAX_BYTES)


def removable_at_once(collection: Collection, records: Sequence[StoredRecord]) -> Sequence[StoredRecord]:
    """Return as many of the first records as one commit may remove."""
    most = batch_size(collection)
    first = records[: most.documents]
    return next(split_by_size(first, most.content_bytes), ()) if collection.settings.passages else first
