"""Copy a collection into a new generation while it is in use, and then switch to that in one step.

1. Watch the old shards, so that writers list the ids that they change, and copy what the shards hold.
2. Copy the changed documents, again and again, until few are left.
3. Seal the old shards, which makes writers wait. Copy the last changes, and swap the collection record.

On a cluster, the swap waits until every replica has the copy, the seals and the record that announces the switch.
A failover before that may have lost a part of the copy or of the list of changes, so the job starts again.
"""

import asyncio
import time
from collections.abc import Sequence
from functools import partial

from neardup_app.errors import Problem
from neardup_app.service.collections.documents import load_all_records
from neardup_app.service.context import Context
from neardup_app.service.jobs.converting import sign_again, with_new_facts
from neardup_app.service.write.batch_size import batch_size, removable_at_once
from neardup_app.service.write.upkeep import keep_up
from neardup_app.store import generations, keys, switching
from neardup_app.store.collection import Collection
from neardup_app.store.collection_record import CollectionRecord, Rebuild
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import StoredRecord, live_records, now_ms
from neardup_app.store.shard import BLOCK_SIZE, Shard, split_by_size
from neardup_app.store.state import StaleCollection
from neardup_app.store.statistics.distinct_texts import copy_offered
from neardup_app.store.topology import Topology
from neardup_app.store.transactions.changes import Change
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import gather_all, in_thread

_FEW_CHANGES = 200
_CATCH_UP_ROUNDS = 20
_REPLICA_ROUNDS = 20
"""How many times the replicas are waited for after the copy, which may have left them far behind."""


class LiveCopy:
    def __init__(
        self, context: Context, source: Collection, target: Collection, attempt: JobAttempt, topology: Topology
    ) -> None:
        self._context = context
        self._source = source
        self._target = target
        self._attempt = attempt
        self._changes_copied = dict.fromkeys(source.shards, 0)
        self._topology = topology
        self._barriers = [keys.CATALOG_BARRIER, *generations.barriers(source.generation.tags + target.generation.tags)]
        self._keeps_digests = _decides_digests(source) == _decides_digests(target)
        self._target_versions: dict[Shard, bytes] = {}
        """The version at which this copy last wrote documents to each shard of the target. Merging moves it on."""

    async def run(self) -> None:
        try:
            await self._copy_and_switch()
        except (StaleCollection, Problem):
            await self._topology.require_same_primaries(self._barriers)  # a failover is a reason to start again
            raise

    async def _copy_and_switch(self) -> None:
        copying = Rebuild(target=self._target.generation)
        await self._update_record(expected=None, changes={"rebuild": copying})
        await self._topology.confirm(self._barriers)
        await self._mark_source_shards(sealed=False)
        total = await self._copy_all()
        await self._let_replicas_catch_up(total)
        for _ in range(_CATCH_UP_ROUNDS):
            await self._attempt.report(total, total)  # which also notices a cancellation
            if await self._copy_changes() < _FEW_CHANGES:
                break
        await self._context.stats_buffer.flush()
        if self._keeps_digests:
            await copy_offered(self._source, self._target)
        await self._switch(copying)

    async def _let_replicas_catch_up(self, total: int) -> None:
        """Wait for the replicas while writers can still go on, so that little is left to wait for under the seal."""
        for _ in range(_REPLICA_ROUNDS):
            if await self._topology.is_confirmed(self._barriers):
                return
            await self._topology.require_same_primaries(self._barriers)
            await self._attempt.report(total, total)
            await asyncio.sleep(0.5)
        await self._topology.confirm(self._barriers)

    async def _switch(self, copying: Rebuild) -> None:
        target = self._target
        await self._attempt.forbid_cancelling()
        announced = Rebuild(target=target.generation, switching_since=time.time())
        await self._update_record(expected=copying, changes={"rebuild": announced})
        await self._mark_source_shards(sealed=True)
        await self._copy_changes()
        await gather_all(target.redis.replicate(shard.keys.barrier) for shard in target.shards)
        for shard in target.shards:
            await self._require_unbroken(shard, (await shard.refresh()).version)
        await self._topology.confirm(self._barriers)
        if self._topology.is_cluster:
            await switching.mark_filled(target.redis, target.generation)
        await self._update_record(expected=announced, changes={"current": target.generation, "rebuild": None})

    async def _update_record(self, *, expected: Rebuild | None, changes: dict[str, object]) -> None:
        """Change the collection record, provided that it still names the source and the expected rebuild."""

        def change(record: CollectionRecord | None) -> CollectionRecord:
            if record and record.current.id == self._target.generation.id:
                return record  # a writer that had waited too long has finished the switch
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
            if stop < start:
                raise _lost_writes()
            for first in range(start, stop, BLOCK_SIZE):
                changed_ids = await shard.changes(first, min(stop, first + BLOCK_SIZE))
                # One that has expired is gone already, and must not fail the rebuild for what it lacks.
                found = {record.id: record for record in live_records(list((await shard.find(changed_ids)).values()))}
                deleted_ids = list(set(changed_ids) - found.keys())
                await self._remove(deleted_ids)
                for part in split_by_size(list(found.values())):
                    await self._store(await shard.with_bodies(part))
            self._changes_copied[shard] = stop
            count += stop - start
        return count

    async def _store(self, records: Sequence[StoredRecord]) -> None:
        """Store records of the source in the target, in place of any earlier copies."""
        most = batch_size(self._target, adding=True)
        if any(record.expires_ms for record in records):
            await self._context.catalog.note_expiring(self._target)
        for part in split_by_size(records, most.content_bytes):
            for start in range(0, len(part), most.documents):
                converted = await self._convert(part[start : start + most.documents])
                rows_by_shard = self._target.partition([record.id for record in converted])
                await gather_all(
                    self._put(shard, [converted[row] for row in rows]) for shard, rows in rows_by_shard.items()
                )

    async def _convert(self, records: Sequence[StoredRecord]) -> list[StoredRecord]:
        if not self._source.can_recover_contents:
            converted = await in_thread(with_new_facts, self._source, self._target, records)
        else:
            signed_again = await in_thread(sign_again, self._source, self._target, records)
            await signed_again.count_shingles(self._context.stats_buffer, range(len(records)))
            converted = signed_again.records
        if not self._keeps_digests:  # so the count of distinct texts starts again from the stored ones
            self._context.stats_buffer.note_offered(self._target, self._target.layout.band_keys(converted)[:, 0])
        return converted

    async def _put(self, shard: Shard, records: list[StoredRecord]) -> None:
        async def write(transaction: Transaction) -> Change | None:
            earlier_copies = await shard.find([record.id for record in records])
            return await self._commit(transaction, records, list(earlier_copies.values()))

        if change := await transact(shard, write):
            await keep_up(self._context, self._target, [(shard, change)])

    async def _remove(self, ids: list[bytes]) -> None:
        async def remove_some(shard_ids: list[bytes], transaction: Transaction) -> bool:
            """Return whether any are left for another commit."""
            found = list((await transaction.shard.find(shard_ids)).values())
            records = removable_at_once(self._target, found)
            await self._commit(transaction, [], records)
            return len(records) < len(found)

        for shard, rows in self._target.partition(ids).items():
            while await transact(shard, partial(remove_some, [ids[row] for row in rows])):
                pass

    async def _commit(
        self, transaction: Transaction, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
    ) -> Change | None:
        await self._require_unbroken(transaction.shard, transaction.state.version)
        change = await transaction.write(added, removed)
        self._target_versions[transaction.shard] = transaction.state.version
        return change

    async def _require_unbroken(self, shard: Shard, version: bytes) -> None:
        """Refuse to go on if a shard of the target has fallen back, as after a failover that no command ran into."""
        last_written = self._target_versions.get(shard, version)
        if last_written != version and not await shard.descends_from(last_written):
            raise _lost_writes()


def _decides_digests(collection: Collection) -> tuple[object, ...]:
    """Return all that a document's digest depends on, apart from the document."""
    settings, rules = collection.settings, collection.rules
    of_fields = (settings.fields, settings.boilerplate_text) if settings.fields else None
    return collection.measure.unit, rules.options, rules.scope, rules.must_agree, rules.same_numbers, of_fields


def _lost_writes() -> Problem:
    return Problem("not_replicated", "Redis lost a part of the rebuild, as it does in a failover. Start it again.")
