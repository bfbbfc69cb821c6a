"""Change a document's metadata alone, by a JSON merge patch (RFC 7396).

It is a write like any other, whose document is made from the stored one. The transaction confirms that this is still
the stored one, so no other writer's change is lost.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import orjson

from neardup.documents import Document, parse_id, parse_metadata
from neardup.metadata.lookup import field_text
from neardup_app.service.collections.documents import load_record
from neardup_app.service.context import Context
from neardup_app.service.metadata_size import approximate_metadata_bytes
from neardup_app.service.stats_buffer import StatsBuffer
from neardup_app.service.write.preparing import WriteBatch
from neardup_app.service.write.submission import Mode, Submission
from neardup_app.service.write.writing import Write, prepare_batch
from neardup_app.store.collection import Collection
from neardup_app.store.exported_sketch import encode_sketches
from neardup_app.store.records import StoredRecord, now_ms, render_metadata, workload_of
from neardup_app.threads import Workload, keep_memory, run_stage


async def update_metadata(context: Context, name: str, document_id: str, patch: dict[str, Any]) -> dict[str, Any]:
    """Merge `patch` into a document's metadata, and return the reply. Its content and its lifetime stay."""
    update = _Update(context, parse_id(document_id, context.limits), patch)
    (outcome,) = (await update.carry_out(name)).outcomes
    if outcome.error:
        raise outcome.error
    status = "unchanged" if outcome.status == "unchanged" else "updated"
    return {"id": document_id, "status": status, "metadata": render_metadata(update.metadata)}


def merged(target: Any, patch: Any) -> Any:
    """Apply a JSON merge patch. Objects merge at any depth, null removes a field, and any other value replaces it.

    >>> merged({"a": {"b": 1, "c": 2}, "d": [1]}, {"a": {"b": None}, "d": [2], "e": {"f": None}})
    {'a': {'c': 2}, 'd': [2], 'e': {}}
    """
    if not isinstance(patch, dict):
        return patch
    result = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            result.pop(name, None)
        else:
            result[name] = merged(result.get(name), value)
    return result


@dataclass
class _Revision(WriteBatch):
    """A batch of one record, and the stored record that it was made from."""

    original: StoredRecord

    async def count_shingles(self, stats_buffer: StatsBuffer, rows: Sequence[int]) -> None:
        """Count nothing, since the shingles were counted when the content was stored."""


class _Update(Write):
    def __init__(self, context: Context, document_id: bytes, patch: dict[str, Any]) -> None:
        self._submission = Submission({"metadata": patch})
        super().__init__(context, [self._submission], Mode())
        self._id = document_id
        self._patch = patch
        self.metadata = b""
        """That of the latest revision, which is the one that is stored once the write has ended."""

    async def _prepare(self) -> WriteBatch:
        collection = self.collection
        original = await load_record(collection, self._id)
        keep_memory(len(original.body))
        workload = Workload(text_bytes=len(original.metadata) + approximate_metadata_bytes([self._patch]))
        metadata, self.metadata, keeps_keys = await run_stage(workload, self._merge, original)
        record = replace(original, metadata=self.metadata) if keeps_keys else await self._sign_again(original, metadata)
        hashes = collection.layout.unpack_hashes([record])
        return _Revision(collection, [record], hashes, None, [self._submission], original)

    async def _confirmed(self, batch: WriteBatch, existing: dict[bytes, StoredRecord]) -> WriteBatch:
        assert isinstance(batch, _Revision)
        stored = existing.get(self._id)
        # A long body is read apart. It cannot change while the document keeps its number.
        if stored and stored.is_live(now_ms()) and replace(stored, body=b"") == replace(batch.original, body=b""):
            return batch
        self._batch = await self._prepare()
        return self._batch

    def _merge(self, original: StoredRecord) -> tuple[dict[str, Any], bytes, bool]:
        """Return the new metadata, the same as it is stored, and whether all that is indexed stays as it is."""
        collection = self.collection
        old = json.loads(original.metadata or b"{}")  # orjson would round a whole number beyond 64 bits
        new = merged(old, self._patch)
        encoded = parse_metadata(new, self._context.limits)
        has_same_labels = collection.labels(encoded) == collection.labels(original.metadata)
        has_same_fields = all(field_text(new, name) == field_text(old, name) for name in collection.settings.fields)
        return new, encoded, has_same_labels and has_same_fields

    async def _sign_again(self, original: StoredRecord, metadata: dict[str, Any]) -> StoredRecord:
        """Prepare the document as if it were exported, and imported with the new metadata."""
        keep_memory(original.content_length)
        content = await run_stage(workload_of([original]), _content_of, self.collection, original)
        submission = Submission({"id": original.id.decode(), **content, "metadata": metadata})
        batch = await prepare_batch(self._context, self.collection, [submission])
        if submission.refusal:
            raise submission.refusal
        return replace(batch.records[0], first_stored_us=original.first_stored_us, expires_ms=original.expires_ms)


def _content_of(collection: Collection, record: StoredRecord) -> Document:
    if collection.can_recover_contents:
        restored = collection.measure.restore(collection.contents([record])[0])
        return dict(
            orjson.loads(orjson.dumps(restored))
        )  # it is made for a reply, and may hold JSON that is not parsed
    return {"sketch": encode_sketches(collection, [record])[0]}
