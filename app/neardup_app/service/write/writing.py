"""The one write path. A single document is a batch of one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from neardup.errors import InputError
from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.search.matching import Answer, Question, candidate_cap, match
from neardup_app.service.search.querying import render_matches
from neardup_app.service.write.outcomes import Decision, Mode, Outcome, decide
from neardup_app.service.write.preparing import Batch, prepare, weight
from neardup_app.service.write.validation import Document
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import Shard
from neardup_app.store.state import StaleCollection
from neardup_app.store.transactions.transaction import Transaction, WriteConflict, retry_on_conflict
from neardup_app.threads import gather_all, offload

_MAYBE_STORED = ("outcome_unknown", "not_replicated")


@dataclass
class Written:
    collection: Collection
    outcomes: list[Outcome]
    failure: Problem | None = None
    """What kept some documents, which were in order, from being stored."""


async def write(
    context: Context, name: str, documents: Sequence[Document | InputError], mode: Mode, prepared: Batch | None = None
) -> Written:
    """Store documents, and say what became of each. If Redis fails before any is stored, that is raised instead."""
    operation = _Write(context, documents, mode, prepared)
    failure = None
    try:
        await context.catalog.using(name, operation.run)
    except Problem as problem:
        if not operation.has_stored:
            raise
        failure = problem
    written = operation.result(failure)
    for status, count in Counter([outcome.status for outcome in written.outcomes]).items():
        metrics.documents.labels(status).inc(count)
    return written


def not_stored(failure: Problem) -> Problem:
    """What to say of a document that a failure kept from being written at all."""
    if failure.code in _MAYBE_STORED:
        return Problem("redis_unavailable", "Not stored, because Redis failed on an earlier document. Send it again.")
    return Problem(failure.code, f"Not stored. {failure.detail}")


def render_outcome(collection: Collection, outcome: Outcome, mode: Mode) -> dict[str, Any]:
    assert outcome.id
    reply: dict[str, Any] = {"id": outcome.id.decode(), "status": outcome.status}
    if outcome.status == "skipped":
        reply["duplicate_of"] = outcome.matches[0].id.decode()
    if mode.limit:
        reply["matches"], reply["truncated"] = render_matches(collection, outcome.matches), outcome.truncated
    return reply


class _Write:
    """Each shard commits by itself. When one does not, the documents still open go round again."""

    def __init__(
        self, context: Context, documents: Sequence[Document | InputError], mode: Mode, prepared: Batch | None
    ) -> None:
        self._context, self._documents, self._mode, self._batch = context, documents, mode, prepared
        self._open = list(range(len(documents)))
        self._settled: dict[int, Outcome] = {}
        self.has_stored = False

    async def run(self, collection: Collection) -> None:
        self._collection = collection
        # Skipping must see every shard stand still, which only holding them all can ensure.
        hold_at_once = self._mode.skip_duplicates and len(collection.shards) > 1
        await self._prepare()
        async with collection.write_lock:
            await retry_on_conflict(self._attempt, hold_at_once=hold_at_once)

    def result(self, failure: Problem | None) -> Written:
        if failure:
            refusal = not_stored(failure)
            errors = self._batch.errors if self._batch else {}
            for index, position in enumerate(self._open):
                self._settled.setdefault(position, Outcome(None, "error", error=errors.get(index, refusal)))
        return Written(self._collection, [self._settled[position] for position in range(len(self._documents))], failure)

    async def _prepare(self) -> Batch:
        if self._batch is None or self._batch.collection is not self._collection:
            self._open = [position for position in self._open if position not in self._settled]
            documents = [self._documents[position] for position in self._open]
            size = 4 * sum([weight(document) for document in documents if isinstance(document, dict)])
            self._batch = await offload(size, prepare, self._collection, documents, self._context.config)
        return self._batch

    async def _attempt(self, hold_seconds: float) -> None:
        batch, collection = await self._prepare(), self._collection
        shares = collection.partition([record.id for record in batch.records])
        if any(record.expires_ms for record in batch.records):
            await self._context.catalog.note_expiring(collection)
        # With nothing to store, one shard is still asked, to learn if the settings that refused it all are current.
        shards = collection.shards if self._mode.skip_duplicates else list(shares) or collection.shards[:1]
        transactions: dict[Shard, Transaction] = {}
        try:
            await _begin(transactions, shards, hold_seconds)
            existing = await collection.find([record.id for record in batch.records])
            await self._read_bodies(batch, shares, existing)
            answers = await self._matches(batch, len(existing))
            decision = await offload(256 * len(batch.records), decide, batch, existing, answers, self._mode)
            await self._commit(batch, decision, existing, {transactions[shard]: rows for shard, rows in shares.items()})
        finally:
            await gather_all(transaction.release() for transaction in transactions.values())

    @staticmethod
    async def _read_bodies(batch: Batch, shares: dict[Shard, list[int]], existing: dict[bytes, StoredRecord]) -> None:
        """Of the stored documents that may be about to come again unchanged."""
        for shard, rows in shares.items() if existing else ():
            pairs = [(existing.get(batch.records[row].id), batch.records[row]) for row in rows]
            await shard.with_bodies([old for old, new in pairs if old and old.content_length == new.content_length])

    async def _matches(self, batch: Batch, replaced: int) -> list[Answer]:
        if not self._mode.looks_for_matches:
            return []
        # Stored documents that earlier rows replace drop out of the matches, so as many more are asked for.
        threshold, limit = self._collection.settings.threshold, max(1, self._mode.limit)
        questions = [Question(threshold, limit + replaced, candidate_cap(limit), record.id) for record in batch.records]
        return await match(self._collection, batch.signed, questions)

    async def _commit(
        self,
        batch: Batch,
        decision: Decision,
        existing: dict[bytes, StoredRecord],
        shares: dict[Transaction, list[int]],
    ) -> None:
        committed: list[int] = []

        async def commit(transaction: Transaction, rows: list[int]) -> None:
            added = [record for row in rows if decision.stored.get((record := batch.records[row]).id) == row]
            try:
                await transaction.write(added, [existing[record.id] for record in added if record.id in existing])
                await self._context.redis.replicate(transaction.shard.keys.barrier)
            except Problem as problem:
                for row in rows if problem.code in _MAYBE_STORED else ():
                    self.has_stored = True
                    self._settled[self._open[batch.positions[row]]] = Outcome(
                        batch.records[row].id, "error", error=problem
                    )
                raise
            committed.extend(rows)
            self.has_stored |= bool(added)

        try:
            await gather_all(commit(*share) for share in shares.items())
        except (WriteConflict, StaleCollection, Problem):
            # A skipped row is not final, since the document that it was skipped for may be one that was not stored.
            await self._settle(
                batch, decision, [row for row in committed if decision.outcomes[row].status != "skipped"]
            )
            if committed:
                self._batch = None
            raise
        await self._settle(batch, decision, committed)
        for index, error in batch.errors.items():
            self._settled[self._open[index]] = Outcome(None, "error", error=error)

    async def _settle(self, batch: Batch, decision: Decision, rows: list[int]) -> None:
        rows.sort()
        self._settled.update({self._open[batch.positions[row]]: decision.outcomes[row] for row in rows})
        await self._context.stats_buffer.note_writes(batch, decision, rows, self._mode.looks_for_matches)


async def _begin(transactions: dict[Shard, Transaction], shards: list[Shard], hold_seconds: float) -> None:
    """Shards are taken in one order by all writers, so that no two can each hold what the other waits for."""

    async def begin(shard: Shard) -> None:
        transactions[shard] = await Transaction.begin(shard, hold_seconds)

    if hold_seconds:
        for shard in shards:
            await begin(shard)
    else:
        await gather_all(map(begin, shards))
