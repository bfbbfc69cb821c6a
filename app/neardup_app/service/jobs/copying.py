"""Copy a collection into a new generation while it is in use, and then switch to that in one step.

1. Watch the old shards, so that writers list the ids that they change, and copy what the shards hold.
2. Copy the changed documents, again and again, until few are left.
3. Seal the old shards, which makes writers wait. Copy the last changes, and swap the collection record.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

from neardup_app.errors import Problem
from neardup_app.service.collections.documents import load_all_records
from neardup_app.service.context import Context
from neardup_app.service.write.batch_size import batch_size
from neardup_app.service.write.deleting import remove
from neardup_app.service.write.preparing import NewRecords, ValidDocument, pack_records
from neardup_app.store.collection import Collection
from neardup_app.store.collection_record import CollectionRecord, Rebuild
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import StoredRecord, now_ms
from neardup_app.store.shard import BLOCK_SIZE, Shard, split_by_size
from neardup_app.store.state import StaleCollection
from neardup_app.store.statistics.distinct_texts import copy_offered
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import gather_all, in_thread

_FEW_CHANGES = 200
_CATCH_UP_ROUNDS = 20


class LiveCopy:
    def __init__(self, context: Context, source: Collection, target: Collection, attempt: JobAttempt) -> None:
        self._context = context
        self._source = source
        self._target = target
        self._attempt = attempt
        self._changes_copied = dict.fromkeys(source.shards, 0)

    async def run(self) -> None:
        copying = Rebuild(target=self._target.generation)
        await self._update_record(expected=None, changes={"rebuild": copying})
        await self._mark_source_shards(sealed=False)
        total = await self._copy_all()
        for _ in range(_CATCH_UP_ROUNDS):
            await self._attempt.report(total, total)  # which also notices a cancellation
            if await self._copy_changes() < _FEW_CHANGES:
                break
        await self._context.stats_buffer.flush()
        if self._source.measure.unit == self._target.measure.unit:  # digests differ from unit to unit
            await copy_offered(self._source, self._target)
        await self._switch(copying)

    async def _switch(self, copying: Rebuild) -> None:
        target = self._target
        await self._attempt.forbid_cancelling()
        switching = Rebuild(target=target.generation, switching_since=time.time())
        await self._update_record(expected=copying, changes={"rebuild": switching})
        await self._mark_source_shards(sealed=True)
        await self._copy_changes()
        await gather_all(target.redis.replicate(shard.keys.barrier) for shard in target.shards)
        await self._update_record(expected=switching, changes={"current": target.generation, "rebuild": None})

    async def _update_record(self, *, expected: Rebuild | None, changes: dict[str, object]) -> None:
        """Change the collection record, provided that it still names the source and the expected rebuild."""

        def change(record: CollectionRecord | None) -> CollectionRecord:
            if record is None or record.deleted or record.current.id != self._source.generation.id:
                raise StaleCollection
            if record.rebuild != expected:
                detail = "Another rebuild came between, or this one kept writers waiting too long."
                raise Problem("rebuild_running", detail)
            return record.model_copy(update=changes)

        await self._context.catalog.update(self._source.name, change)

    async def _mark_source_shards(self, *, sealed: bool) -> None:
        watcher = self._target.generation.watcher

        async def mark(transaction: Transaction) -> None:
            if sealed and transaction.state.watcher != watcher:
                raise Problem("rebuild_running", "Another rebuild has taken over the list of changes. Start again.")
            await transaction.set_rebuild_flags(watcher, sealed=sealed)

        await gather_all(transact(shard, mark, despite_seal=True) for shard in self._source.shards)

    async def _copy_all(self) -> int:
        """Copy every document, and return how many there were at the start."""
        total = await self._source.count(now_ms())
        done = 0
        async for records in load_all_records(self._source):
            await self._store(records)
            done += len(records)
            await self._attempt.report(done, total)
        return total

    async def _copy_changes(self) -> int:
        """Copy the documents that were written or deleted since the last call, and return how many that were."""
        count = 0
        for shard in self._source.shards:
            start, stop = self._changes_copied[shard], await shard.change_count()
            for first in range(start, stop, BLOCK_SIZE):
                changed_ids = await shard.changes(first, min(stop, first + BLOCK_SIZE))
                found = await shard.find(changed_ids)
                deleted_ids = list(set(changed_ids) - found.keys())
                await remove(self._target, deleted_ids, removed=set())
                for part in split_by_size(list(found.values())):
                    await self._store(await shard.with_bodies(part))
            self._changes_copied[shard] = stop
            count += stop - start
        return count

    async def _store(self, records: Sequence[StoredRecord]) -> None:
        """Store records of the source in the target, in place of any earlier copies."""
        most = batch_size(self._target)
        if any(record.expires_ms for record in records):
            await self._context.catalog.note_expiring(self._target)
        for part in split_by_size(records, most.content_bytes):
            for start in range(0, len(part), most.documents):
                converted = await self._convert(part[start : start + most.documents])
                rows_by_shard = self._target.partition([record.id for record in converted])
                await gather_all(_put(shard, [converted[row] for row in rows]) for shard, rows in rows_by_shard.items())

    async def _convert(self, records: Sequence[StoredRecord]) -> list[StoredRecord]:
        if not self._source.can_recover_contents:
            # The rebuild was allowed only because the new settings give the same keys and sketches.
            return [replace(record) for record in records]
        converted = await in_thread(self._sign_again, records)
        await converted.count_shingles(self._context.stats_buffer, range(len(records)))
        return converted.records

    def _sign_again(self, records: Sequence[StoredRecord]) -> NewRecords:
        contents = self._source.contents(records)
        documents = [
            ValidDocument(record.id, content, record.metadata, record.expires_ms)
            for record, content in zip(records, contents, strict=True)
        ]
        converted = pack_records(self._target, documents, self._target.sign(contents))
        for old, new in zip(records, converted.records, strict=True):
            new.first_stored_us = old.first_stored_us
        return converted


async def _put(shard: Shard, records: list[StoredRecord]) -> None:
    async def write(transaction: Transaction) -> None:
        earlier_copies = await shard.find([record.id for record in records])
        await transaction.write(records, list(earlier_copies.values()))

    await transact(shard, write)
