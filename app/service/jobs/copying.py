"""Copy a collection into a new generation with other settings while it is in use, then switch in one step.

1. Watch the old shards, so that writers list the ids they change, and copy what they hold.
2. Copy the changed ids until few are left.
3. Seal the old shards, which makes writers wait, copy the last changes, and swap the collection's record.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

from app.errors import Problem
from app.offload import HEAVY, offload, together
from app.service import documents
from app.service.batch import Batch, batch_limits, build
from app.service.context import Context, now_ms
from app.service.drafts import Draft
from app.store import summaries
from app.store.collection import Collection
from app.store.definition import CollectionRecord, Rebuild
from app.store.jobs import Attempt
from app.store.records import Record
from app.store.shard import BLOCK, Shard, waves
from app.store.state import Stale
from app.store.transaction import Transaction, transact

_FEW_CHANGES = 200
_CATCH_UP_ROUNDS = 20


class Copy:
    def __init__(self, context: Context, source: Collection, target: Collection, attempt: Attempt) -> None:
        self._context, self._source, self._target, self._attempt = context, source, target, attempt
        self._watcher = bytes.fromhex(target.generation.id)
        self._changes_read = dict.fromkeys(source.shards, 0)

    async def run(self) -> None:
        source, target = self._source, self._target
        copying = Rebuild(target=target.generation)
        await self._change_record(None, rebuild=copying)
        await together(self._mark(shard, sealed=False) for shard in source.shards)
        total, done = await source.count(now_ms()), 0
        async for records in documents.whole_records(source):
            await self._store(records)
            await self._attempt.report(done := done + len(records), total)
        for _ in range(_CATCH_UP_ROUNDS):
            await self._attempt.report(total, total)
            if await self._copy_changes() < _FEW_CHANGES:
                break
        await self._context.tallies.flush()
        if source.settings.shingle.unit == target.settings.shingle.unit:
            await summaries.copy_offered(source, target)
        await self._attempt.forbid_cancelling()
        switching = Rebuild(target=target.generation, switching_since=time.time())
        await self._change_record(copying, rebuild=switching)
        await together(self._mark(shard, sealed=True) for shard in source.shards)
        await self._copy_changes()
        await together(target.redis.replicate(shard.keys.barrier) for shard in target.shards)
        await self._change_record(switching, current=target.generation, rebuild=None)

    async def _change_record(self, expected: Rebuild | None, **changes: object) -> None:
        def change(record: CollectionRecord | None) -> CollectionRecord:
            if record is None or record.deleted or record.current.id != self._source.generation.id:
                raise Stale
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
                for wave in waves(list(found.values())):
                    await self._store(await shard.with_bodies(wave))
            copied += stop - start
        return copied

    async def _store(self, records: Sequence[Record]) -> None:
        count, size = batch_limits(self._target)
        if any(record.expires for record in records):
            await self._context.catalog.note_expiring(self._target)
        for wave in waves(records, size):
            for start in range(0, len(wave), count):
                converted = await self._convert(wave[start : start + count])
                shares = self._target.partition([record.id for record in converted])
                await together(_put(shard, [converted[row] for row in rows]) for shard, rows in shares.items())

    async def _convert(self, records: Sequence[Record]) -> list[Record]:
        source = self._source
        if not source.layout.has_bodies and not source.settings.signature:
            return [replace(record) for record in records]

        def sign() -> Batch:
            contents = (
                source.layout.contents(records) if source.layout.has_bodies else [each.sketch for each in records]
            )
            pairs = zip(records, contents, strict=True)
            return build(self._target, [Draft(old.id, content, old.metadata, old.expires) for old, content in pairs])

        batch = await offload(HEAVY, sign)
        for old, new in zip(records, batch.records, strict=True):
            new.written = old.written
        await self._context.tallies.count(batch, list(range(len(records))))
        return batch.records


async def _put(shard: Shard, records: list[Record]) -> None:
    async def replace_all(transaction: Transaction) -> None:
        await transaction.write(records, list((await shard.find([record.id for record in records])).values()))

    await transact(shard, replace_all)
