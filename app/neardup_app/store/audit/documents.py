"""Audit a shard's documents."""

from collections import Counter
from collections.abc import Sequence

import zstandard

from neardup.errors import InputError
from neardup_app.store.anchor_lists import anchor_entries, read_anchor_lists
from neardup_app.store.audit.findings import EntryChecksum, Faults
from neardup_app.store.collection import Collection
from neardup_app.store.records import KEY_BYTES, MAX_INLINE_BODY, StoredRecord, number_fields
from neardup_app.store.shard import BLOCK_SIZE, Shard, split_by_size
from neardup_app.store.state import ShardState
from neardup_app.threads import in_thread


class DocumentAudit:
    """A check of every stored record, and of the Redis keys that count or accompany them."""

    def __init__(self, collection: Collection, shard: Shard, state: ShardState, faults: Faults) -> None:
        self._collection = collection
        self._shard = shard
        self._state = state
        self._faults = faults
        self._checksum = EntryChecksum()
        self._documents_by_block: Counter[int] = Counter()
        self._expiring_count = 0
        self._long_body_count = 0
        self.anchor_list_count = 0

    async def run(self) -> EntryChecksum:
        """Check the documents, and return the checksum of the entries that the index should hold for them."""
        async for records in self._shard.scan():
            self._documents_by_block.update(record.number // BLOCK_SIZE for record in records)
            await self._check_expiry(records)
            await self._check_ids(records)
            await self._check_anchor_lists(records)
            for run in split_by_size(records):
                await self._check_bodies(run)
        await self._check_totals()
        return self._checksum

    async def _check_expiry(self, records: Sequence[StoredRecord]) -> None:
        expiring = [record for record in records if record.expires_ms]
        if not expiring:
            return
        self._expiring_count += len(expiring)
        fields = number_fields([record.number for record in expiring])
        scores = await self._shard.redis.call("ZMSCORE", self._shard.keys.expiry, *fields)
        wrong_count = 0
        for record, score in zip(expiring, scores, strict=True):
            if score is None or float(score) != record.expires_ms:
                wrong_count += 1
        self._faults.expect("documents with a wrong expiry entry", wrong_count, 0)

    async def _check_ids(self, records: Sequence[StoredRecord]) -> None:
        """Check that each document's id leads to this shard, and there to this very record."""
        document_ids = [record.id for record in records]
        found = await self._shard.find(document_ids)
        lost_count = 0
        for record in records:
            if record.id not in found or found[record.id].number != record.number:
                lost_count += 1
        self._faults.expect("documents that their id does not lead to", lost_count, 0)

        belonging_here = self._collection.partition(document_ids).get(self._shard, [])
        self._faults.expect("documents on the right shard", len(belonging_here), len(document_ids))

    async def _check_anchor_lists(self, records: Sequence[StoredRecord]) -> None:
        if self._state.format == 1:
            return
        lists = await read_anchor_lists(self._shard, [record.number for record in records])
        self.anchor_list_count += len(lists)
        whole_lists = {number: packed for number, packed in lists.items() if len(packed) % KEY_BYTES == 0}
        self._faults.expect("whole lists of anchors", len(whole_lists), len(lists))
        self._checksum.add(anchor_entries(whole_lists))

    async def _check_bodies(self, records: Sequence[StoredRecord]) -> None:
        complete = await self._shard.with_bodies(records)
        self._faults.expect("documents with their text", len(complete), len(records))
        self._long_body_count += sum(len(record.body) > MAX_INLINE_BODY for record in complete)
        self._checksum.add(self._shard.layout.entries(complete))
        if complete and (self._shard.layout.stores_content or self._collection.has_rules):
            await in_thread(self._check_contents, complete)

    def _check_contents(self, records: Sequence[StoredRecord]) -> None:
        """Sign the stored contents again, and compare the result with the stored index keys and sketches."""
        layout = self._shard.layout
        try:
            labels = self._collection.stored_labels(records)
        except (InputError, ValueError):
            span = f"{records[0].number} to {records[-1].number}"
            self._faults.add(f"Among documents {span} is one whose metadata is unreadable or has no scope.")
            return
        if not layout.stores_content:
            return
        try:
            signed = self._collection.sign(layout.contents(records), labels)
        except (zstandard.ZstdError, ValueError):
            self._faults.add(f"A text among documents {records[0].number} to {records[-1].number} is unreadable.")
            return
        keys_differ = (signed.keys != layout.band_keys(records)).any(axis=1)
        sketch_differs = (signed.sketches != layout.sketches(records)).any(axis=1)
        self._faults.expect("documents whose text gives other hashes", (keys_differ | sketch_differs).sum(), 0)

    async def _check_totals(self) -> None:
        """Compare what the scan has counted with the state, and with the size of each Redis key."""
        redis = self._shard.redis
        keys = self._shard.keys
        expect = self._faults.expect
        expect("documents in counted blocks", self._documents_by_block.total(), self._state.documents)
        expect("document records", await redis.call("HLEN", keys.documents), self._state.documents)
        expect("long bodies", await redis.call("HLEN", keys.bodies), self._long_body_count)
        expect("expiry entries", await redis.call("ZCARD", keys.expiry), self._expiring_count)
        expect("blocks", await redis.call("ZCARD", keys.blocks), len(self._documents_by_block))
        for block, document_count in self._documents_by_block.items():
            stored_count = await redis.call("ZSCORE", keys.blocks, block)
            expect(f"the count of block {block}", float(stored_count or 0), document_count)
