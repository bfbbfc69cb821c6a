"""Copy a collection into a new generation with other settings while it is in use, then switch in one step.

1. Watch the old shards, so that writers list the ids they change, and copy what they hold.
2. Copy the changed ids until few are left.
3. Seal the old shards, which makes writers wait, copy the last changes, and swap the collection's record.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

from neardup_app.errors import Problem
from neardup_app.service.collections import documents
from neardup_app.service.context import Context, now_ms
from neardup_app.service.write.preparing import Batch, batch_limits, build
from neardup_app.service.write.validation import Draft
from neardup_app.store import statistics
from neardup_app.store.collection import Collection
from neardup_app.store.collection_record import CollectionRecord, Rebuild
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import BLOCK, Shard, split_by_size
from neardup_app.store.state import StaleCollection
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import HEAVY, gather_all, offload

_FEW_CHANGES = 200
_CATCH_UP_ROUNDS = 20


class Copy:
    def __init__(self, context: Context, source: Collection, target: Collection, attempt: JobAttempt) -> None:
        self._context, self._source, self._target, self._attempt = context, source, target, attempt
        self._watcher = bytes.fromhex(target.generation.id)
        self._changes_read = dict.fromkeys(source.shards, 0)

    async def run(self) -> None:
        source, target = self._source, self._target
        copying = Rebuild(target=target.generation)
        await self._change_record(None, rebuild=copying)
        await gather_all(self._mark(shard, sealed=False) for shard in source.shards)
        total, done = await source.count(now_ms()), 0
        async for records in documents.whole_records(source):
            await self._store(records)
            await self._attempt.report(done := done + len(records), total)
        for _ in range(_CATCH_UP_ROUNDS):
            await self._attempt.report(total, total)
            if await self._copy_changes() < _FEW_CHANGES:
                break
        await self._context.stats_buffer.flush()
        if source.settings.shingle.unit == target.settings.shingle.unit:
            await statistics.copy_offered(source, target)
        await self._attempt.forbid_cancelling()
        switching = Rebuild(target=target.generation, switching_since=time.time())
        await self._change_record(copying, rebuild=switching)
        await gather_all(self._mark(shard, sealed=True) for shard in source.shards)
        await self._copy_changes()
        await gather_all(target.redis.replicate(shard.keys.barrier) for shard in target.shards)
        await self._change_record(switching, current=target.generation, rebuild=None)

    async def _change_record(self, expected: Rebuild | None, **changes: object) -> None:
        def change(record: CollectionRecord | None) -> CollectionRecord:
            if record is None or record.deleted or record.current.id != self._source.generation.id:
                raise StaleCollection
            if record.rebuild != expected:
                raise Problem(
                    "rebuild_running", "Another rebuild came between, or this one kept writers waiting too long."
                )
            return record.model_copy(update=changes)

        await self._context.catalog.update(self._source.name, change)

    async def _mark(self, shard: Shard, *, sealed: bool) -> None:
        async def mark(transaction: Transaction) -> None:
            if sealed and transaction.state.watcher != self._watcher:
                raise Problem("rebuild_running", "Another rebuild has taken over the list of changes. Start again.")
            await transaction.mark(self._watcher, sealed=sealed)

        await transact(shard, mark, despite_seal=True)

    async def _copy_changes(self) -> int:
        copied = 0
        for shard, start in self._changes_read.items():
            stop = self._changes_read[shard] = await shard.change_count()
            for first in range(start, stop, BLOCK):
                ids = await shard.changes(first, min(stop, first + BLOCK))
                found = await shard.find(ids)
                await documents.remove(self._target, list(set(ids) - found.keys()), set())
                for wave in split_by_size(list(found.values())):
                    await self._store(await shard.with_bodies(wave))
            copied += stop - start
        return copied

    async def _store(self, records: Sequence[StoredRecord]) -> None:
        count, size = batch_limits(self._target)
        if any(record.expires_ms for record in records):
            await self._context.catalog.note_expiring(self._target)
        for wave in split_by_size(records, size):
            for start in range(0, len(wave), count):
                converted = await self._convert(wave[start : start + count])
                shares = self._target.partition([record.id for record in converted])
                await gather_all(_put(shard, [converted[row] for row in rows]) for shard, rows in shares.items())

    async def _convert(self, records: Sequence[StoredRecord]) -> list[StoredRecord]:
        source = self._source
        if not source.layout.stores_content and not source.settings.signature:
            return [replace(record) for record in records]

        def sign() -> Batch:
            contents = (
                source.layout.contents(records) if source.layout.stores_content else [each.sketch for each in records]
            )
            pairs = zip(records, contents, strict=True)
            return build(self._target, [Draft(old.id, content, old.metadata, old.expires_ms) for old, content in pairs])

        batch = await offload(HEAVY, sign)
        for old, new in zip(records, batch.records, strict=True):
            new.first_stored_us = old.first_stored_us
        await self._context.stats_buffer.count(batch, list(range(len(records))))
        return batch.records


async def _put(shard: Shard, records: list[StoredRecord]) -> None:
    async def replace_all(transaction: Transaction) -> None:
        await transaction.write(records, list((await shard.find([record.id for record in records])).values()))

    await transact(shard, replace_all)
