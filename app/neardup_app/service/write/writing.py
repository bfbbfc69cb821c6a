"""The one write path: prepare a batch, decide its outcomes, and commit it. A single document is a batch of one."""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from neardup.documents import approximate_bytes
from neardup.errors import InputError
from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.metadata_size import approximate_metadata_bytes
from neardup_app.service.search.answers import Answer, Criteria, candidate_cap, ids_and_similarities
from neardup_app.service.search.explaining import check_can_include, needs_explaining
from neardup_app.service.search.matching import find_matches
from neardup_app.service.write.explaining import Unexplained, explain_outcomes
from neardup_app.service.write.outcomes import Decision, decide
from neardup_app.service.write.preparing import WriteBatch, prepare
from neardup_app.service.write.submission import Mode, Outcome, Submission
from neardup_app.service.write.upkeep import keep_up
from neardup_app.store import expiry_schedule
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import Shard
from neardup_app.store.state import StaleCollection
from neardup_app.store.transactions.changes import Change
from neardup_app.store.transactions.transaction import Transaction, WriteConflict, retry_on_conflict
from neardup_app.threads import Workload, gather_all, run_stage

_MAYBE_STORED = ("outcome_unknown", "not_replicated")
_LARGE_WRITE_DOCUMENTS = 100


@dataclass
class Written:
    collection: Collection
    outcomes: list[Outcome]
    """One for each submission."""
    failure: Problem | None = None
    """What kept some valid documents from being stored."""
    commits: Sequence[tuple[Shard, Change]] = ()


async def write(
    context: Context,
    name: str,
    submissions: Sequence[Submission],
    mode: Mode,
    prepared: WriteBatch | None = None,
    *,
    keeps_up: bool = True,
) -> Written:
    """Store documents, and say what became of each. If Redis fails before any is stored, that is raised instead.

    `prepared` spares preparing the submissions again, if it was made for the collection as it still is. A caller
    that turns `keeps_up` off must itself pass the commits to `keep_up`.
    """
    return await Write(context, submissions, mode, prepared).carry_out(name, keeps_up=keeps_up)


async def prepare_batch(context: Context, collection: Collection, submissions: Sequence[Submission]) -> WriteBatch:
    text_bytes = sum([approximate_bytes(each.document) for each in submissions if isinstance(each.document, dict)])
    if collection.has_rules or collection.measure.reads_metadata:
        documents = [each.document for each in submissions if isinstance(each.document, dict)]
        text_bytes += approximate_metadata_bytes(document.get("metadata") for document in documents)
    workload = Workload(text_bytes, documents=len(submissions))
    return await run_stage(workload, prepare, collection, submissions, context.limits)


def final_outcome(submission: Submission, failure: Problem | None) -> Outcome:
    """Return what became of a submission, once its write has ended or `failure` has stopped it."""
    if submission.outcome:
        return submission.outcome
    if submission.refusal:
        return Outcome.failed(submission.refusal)
    assert failure is not None
    if failure.code in _MAYBE_STORED:  # which is true of other documents, but not of this one
        detail = "Not stored, because Redis failed on an earlier document. Send it again."
        return Outcome.failed(Problem("redis_unavailable", detail))
    return Outcome.failed(Problem(failure.code, f"Not stored. {failure.detail}"))


class Write:
    """Stores some submissions. Each shard commits by itself, and if one cannot, the rest of them are tried again."""

    collection: Collection

    def __init__(
        self, context: Context, submissions: Sequence[Submission], mode: Mode, prepared: WriteBatch | None = None
    ) -> None:
        self._context = context
        self._submissions = submissions
        self._mode = mode
        self._batch = prepared
        self._first_expiry_ms: int | None = None
        self.commits: list[tuple[Shard, Change]] = []
        self.has_stored_some = False
        self.unexplained: list[Unexplained] = []

    async def carry_out(self, name: str, *, keeps_up: bool = True) -> Written:
        failure = None
        try:
            await self._context.catalog.using(name, self._run)
        except Problem as problem:
            if not self.has_stored_some:
                raise
            failure = problem
        if keeps_up and self.commits and not failure:
            await keep_up(self._context, self.collection, self.commits)
        for unexplained in self.unexplained:
            await explain_outcomes(unexplained, self._mode.include, self._context.config.max_reply_bytes)
        outcomes = [final_outcome(submission, failure) for submission in self._submissions]
        for status, count in Counter([outcome.status for outcome in outcomes]).items():
            metrics.documents.labels(status).inc(count)
        return Written(self.collection, outcomes, failure, self.commits)

    async def _run(self, collection: Collection) -> None:
        self.collection = collection
        self.commits = []
        if self._mode.include:
            await self._check_include()
        await self._current_batch()  # ahead of the lock, so that other writers can commit meanwhile
        # A skip is right only if no shard changes between the search and the commit, which takes locking them all.
        lock_at_once = self._mode.skip_duplicates and len(collection.shards) > 1
        await retry_on_conflict(self._attempt, lock_at_once=lock_at_once)
        if self._first_expiry_ms:
            # A sweep may have put the time back before the commit. If this fails, the patrol makes up for it.
            with contextlib.suppress(Problem):
                await expiry_schedule.advance(collection.redis, collection.name, self._first_expiry_ms)

    async def _check_include(self) -> None:
        """Refuse with a `Problem`, which unlike an `InputError` can also end an import that is under way."""
        try:
            check_can_include(self.collection, self._mode.include)
        except InputError as error:
            if await self._context.catalog.open(self.collection.name) is not self.collection:
                raise StaleCollection from None
            raise Problem(error.code, error.detail) from None

    @property
    def _explains(self) -> bool:
        return self._mode.limit > 0 and needs_explaining(self.collection, self._mode.include)

    async def _current_batch(self) -> WriteBatch:
        """Return the batch of the submissions that have no outcome yet, prepared for the collection as it now is."""
        if self._batch is None or self._batch.collection is not self.collection:
            self._batch = await self._prepare()
        return self._batch

    async def _prepare(self) -> WriteBatch:
        unfinished = [each for each in self._submissions if each.outcome is None]
        return await prepare_batch(self._context, self.collection, unfinished)

    async def _confirmed(self, batch: WriteBatch, existing: dict[bytes, StoredRecord]) -> WriteBatch:
        """Return the batch to store over `existing`. Only one that was made from stored records may have to change."""
        return batch

    async def _attempt(self, lock_seconds: float) -> None:
        """Try the write once. On its first try, a large one that wants no matches takes no lock until it commits."""
        is_large = len(self._submissions) >= _LARGE_WRITE_DOCUMENTS
        if is_large and not lock_seconds and not self._mode.looks_for_matches:
            await self._read_and_commit(lock_seconds, beside_others=True)
        else:
            async with self.collection.write_lock:
                await self._read_and_commit(lock_seconds, beside_others=False)

    async def _read_and_commit(self, lock_seconds: float, *, beside_others: bool) -> None:
        batch = await self._current_batch()
        ids = [record.id for record in batch.records]
        rows_by_shard = self.collection.partition(ids)
        await self._schedule_expiry(batch)

        transactions: dict[Shard, Transaction] = {}
        try:
            await _begin_all(self._shards_concerned(rows_by_shard), lock_seconds, beside_others, transactions)
            existing = await self.collection.find(ids)
            batch = await self._confirmed(batch, existing)
            if existing:
                await _load_bodies_to_compare(batch, rows_by_shard, existing)
            answers = await self._stored_matches(batch, replaced=len(existing))
            workload = Workload(documents=len(ids))
            decision = await run_stage(workload, decide, batch, existing, answers, self._mode)
            rows_by_transaction = {transactions[shard]: rows for shard, rows in rows_by_shard.items()}
            async with self.collection.write_lock if beside_others else contextlib.nullcontext():
                await self._commit(batch, decision, existing, rows_by_transaction)
        finally:
            await gather_all(transaction.release() for transaction in transactions.values())

    async def _schedule_expiry(self, batch: WriteBatch) -> None:
        """Tell the janitors when to sweep. This comes before the commit, so that no crash can come between."""
        expiries = [record.expires_ms for record in batch.records if record.expires_ms]
        if not expiries:
            return
        if self._first_expiry_ms:  # an earlier attempt may have committed to some shards
            expiries.append(self._first_expiry_ms)
        self._first_expiry_ms = min(expiries)
        await self._context.catalog.note_expiring(self.collection)
        await expiry_schedule.advance(self.collection.redis, self.collection.name, self._first_expiry_ms)

    def _shards_concerned(self, rows_by_shard: dict[Shard, list[int]]) -> list[Shard]:
        if self._mode.skip_duplicates:
            return self.collection.shards
        # With nothing to store, one shard is still asked, to learn if the settings that refused it all are current.
        return list(rows_by_shard) or self.collection.shards[:1]

    async def _stored_matches(self, batch: WriteBatch, replaced: int) -> list[Answer]:
        if not self._mode.looks_for_matches:
            return []
        threshold = self.collection.settings.threshold
        limit = max(1, self._mode.limit)
        # Stored documents that the batch replaces drop out of the matches, so as many more are asked for.
        criteria = [Criteria(threshold, limit + replaced, candidate_cap(limit), record.id) for record in batch.records]
        if self._explains:
            criteria = [replace(each, keeps_records=True) for each in criteria]
        return await find_matches(self.collection, batch.signed, criteria)

    async def _commit(
        self,
        batch: WriteBatch,
        decision: Decision,
        existing: dict[bytes, StoredRecord],
        rows_by_transaction: dict[Transaction, list[int]],
    ) -> None:
        committed_rows: list[int] = []

        async def commit_shard(transaction: Transaction, rows: list[int]) -> None:
            added = [batch.records[row] for row in rows if decision.row_to_store.get(batch.records[row].id) == row]
            replaced = [existing[record.id] for record in added if record.id in existing]
            try:
                if change := await transaction.write(added, replaced):
                    self.commits.append((transaction.shard, change))
                await self._context.redis.replicate(transaction.shard.keys.barrier)
            except Problem as problem:
                if problem.code in _MAYBE_STORED:
                    self.has_stored_some = True
                    for row in rows:
                        batch.submissions[row].outcome = Outcome.failed(problem)
                raise
            finally:
                await transaction.release()  # at once, since another shard may still wait for its own lock
            committed_rows.extend(rows)
            self.has_stored_some |= bool(added)

        try:
            await gather_all(commit_shard(transaction, rows) for transaction, rows in rows_by_transaction.items())
        except (WriteConflict, StaleCollection, Problem):
            # A skip is not final, since the document that the row was skipped for may be one that was not stored.
            final_rows = [row for row in committed_rows if decision.outcomes[row].status != "skipped"]
            await self._finish(batch, decision, final_rows)
            if committed_rows:
                self._batch = None
            raise
        await self._finish(batch, decision, committed_rows)

    async def _finish(self, batch: WriteBatch, decision: Decision, rows: list[int]) -> None:
        """Give the submissions of some rows their outcomes, and note them in the statistics."""
        rows = sorted(rows)
        outcomes = decision.outcomes
        for row in rows:
            batch.submissions[row].outcome = outcomes[row]
        if self._explains and (matching := [row for row in rows if outcomes[row].matches]):
            records = [batch.records[row] for row in matching]
            self.unexplained.append(Unexplained(batch.collection, [outcomes[row] for row in matching], records))

        stats_buffer = self._context.stats_buffer
        stats_buffer.note_offered(self.collection, batch.signed.keys[rows, 0])
        if self._mode.looks_for_matches:
            stats_buffer.note_checked_writes(self.collection, [bool(outcomes[row].matches) for row in rows])
            for row in rows:
                if outcomes[row].matches and outcomes[row].status != "skipped":
                    pairs = ids_and_similarities(outcomes[row].matches)
                    stats_buffer.note_pairs(self.collection, batch.records[row].id, pairs)
        new_rows = [row for row in rows if outcomes[row].status in ("created", "updated")]
        await batch.count_shingles(stats_buffer, new_rows)


async def _begin_all(
    shards: list[Shard], lock_seconds: float, beside_others: bool, transactions: dict[Shard, Transaction]
) -> None:
    """Begin a transaction on each shard. They go into `transactions` at once, to be released even if one fails."""

    async def begin(shard: Shard) -> None:
        if beside_others:
            transactions[shard] = await Transaction.begin_beside_others(shard)
        else:
            transactions[shard] = await Transaction.begin(shard, lock_seconds)

    if lock_seconds:
        # Every writer locks shards in the same order, so no two can deadlock.
        for shard in shards:
            await begin(shard)
    else:
        await gather_all(begin(shard) for shard in shards)


async def _load_bodies_to_compare(
    batch: WriteBatch, rows_by_shard: dict[Shard, list[int]], existing: dict[bytes, StoredRecord]
) -> None:
    """Read the long bodies of the stored documents that the batch may bring again unchanged."""
    for shard, rows in rows_by_shard.items():
        maybe_unchanged = []
        for row in rows:
            new = batch.records[row]
            old = existing.get(new.id)
            if old and old.content_length == new.content_length:
                maybe_unchanged.append(old)
        await shard.with_bodies(maybe_unchanged)
