"""Write to one shard with optimistic concurrency: read, work out the edits, and commit if nobody else has written.

After a conflict, the writer locks the shard before it retries, so that it cannot lose for ever. A lock runs out by
itself. Taking one changes the shard's fencing token, which every commit is checked against, so a writer that stalls
past its lock can do no harm.
"""

import asyncio
import contextlib
import random
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.store.index.entries import CROWDED
from neardup_app.store.index.pages import Entries
from neardup_app.store.records import StoredRecord
from neardup_app.store.redis import scripts
from neardup_app.store.redis.edits import Edits
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState, StaleCollection, new_token
from neardup_app.store.transactions.commit import Precondition, WriteConflict, commit
from neardup_app.store.transactions.shard_edits import edit_documents, edit_index
from neardup_app.threads import Workload, run_stage

__all__ = ["Transaction", "WriteConflict", "retry_on_conflict", "transact"]

Result = TypeVar("Result")

LOCK_SECONDS = (2, 4, 8, 16, 32)
"""How long a writer locks the shard for at each retry. The times grow so that even a slow write can finish."""
MAX_WAIT_SECONDS = 20
"""How long a writer waits for another's lock, or for a rebuild's switch."""

_NO_LOCK = 0
_MIN_PAUSE_SECONDS = 0.001
_MAX_PAUSE_SECONDS = 0.01


class Transaction:
    """One attempt to write to a shard. `begin` it, read from the shard, `write`, and always `release`."""

    def __init__(self, shard: Shard, state: ShardState, fencing_token: bytes, has_lock: bool) -> None:
        self.shard = shard
        self.state = state
        """The state that the next commit expects to find."""
        self._fencing_token = fencing_token
        self._has_lock = has_lock

    @classmethod
    async def begin(cls, shard: Shard, lock_seconds: float = _NO_LOCK, *, despite_seal: bool = False) -> "Transaction":
        """Wait until the shard may be written, and begin. With `lock_seconds`, also lock it for that long.

        A writer waits while another has the lock, and while a rebuild is switching. The rebuild itself passes
        `despite_seal`.
        """
        writer_token = new_token()
        deadline = time.monotonic() + MAX_WAIT_SECONDS
        while time.monotonic() < deadline:
            transaction = await cls._begin_unless_locked(shard, writer_token, lock_seconds)
            if transaction:
                must_wait = transaction.state.sealed and not despite_seal and await shard.is_switching()
                if not must_wait:
                    return transaction
                await transaction.release()
            await asyncio.sleep(random.uniform(_MIN_PAUSE_SECONDS, _MAX_PAUSE_SECONDS))
        raise Problem("overloaded", f"Other writers held the collection for {MAX_WAIT_SECONDS} s. Try again.")

    @classmethod
    async def _begin_unless_locked(cls, shard: Shard, writer_token: bytes, lock_seconds: float) -> "Transaction | None":
        lock_ms = int(lock_seconds * 1000)
        status, *details = await shard.redis.run(scripts.BEGIN, [shard.keys.pages], (writer_token, lock_ms))
        if status == b"gone":
            raise StaleCollection
        if status == b"busy":
            return None
        stored_state, fencing_token = details
        shard.state = ShardState.decode(stored_state)
        return cls(shard, shard.state, fencing_token, has_lock=lock_seconds > 0)

    async def release(self) -> None:
        """Unlock the shard, unless a commit has done so. If Redis is away, the lock runs out by itself."""
        if not self._has_lock:
            return
        self._has_lock = False
        with contextlib.suppress(Problem):
            await self.shard.redis.run(scripts.RELEASE, [self.shard.keys.pages], [self._fencing_token])

    async def write(self, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]) -> None:
        """Give `added` their document numbers, store them, and delete `removed`, in one commit.

        `removed` must have been read since `begin`. Raise `WriteConflict` if another writer came first.
        """
        if not added and not removed:
            return
        shard = self.shard
        before = self.state
        if before.next_number + len(added) >= CROWDED:
            raise Problem("shard_exhausted", "A shard has used its four billion document numbers. Run a rebuild job.")
        if shard.layout.has_fingerprints:
            # A document's passage fingerprints are in its body, and must leave the index with it.
            still_stored = await shard.with_bodies(removed)
            if len(still_stored) < len(removed):
                raise WriteConflict

        edits = Edits()

        def edit_documents_and_list_entries() -> tuple[Entries, Entries]:
            edit_documents(edits, shard, before, added, removed)
            return shard.layout.entries(added), shard.layout.entries(removed)

        body_bytes = sum([len(record.body) for record in added])
        workload = Workload(text_bytes=body_bytes, documents=len(added) + len(removed))
        added_entries, removed_entries = await run_stage(workload, edit_documents_and_list_entries)
        index_size = await edit_index(edits, shard, before, added_entries, removed_entries)

        after = before._replace(
            version=new_token(),
            next_number=before.next_number + len(added),
            documents=before.documents + len(added) - len(removed),
            entries=index_size.entries,
            pages=index_size.pages,
            sealed=False,  # `begin` has found that the seal, if any, is of a rebuild that was given up
        )
        await self._commit(edits, after, needs_memory=bool(added))

        # `RecordLayout.entries` lists the digests and band keys first.
        added_band_keys = added_entries.keys[: len(added) * shard.keys_per_document]
        shard.prefilters.note_commit(shard, before, after, added_band_keys)

    async def set_rebuild_flags(self, watcher: bytes, *, sealed: bool) -> None:
        """Commit the flags by which a rebuild follows this shard. A change of watcher clears the list of changes."""
        edits = Edits()
        if watcher != self.state.watcher:
            edits.add("LTRIM", self.shard.keys.changes, (1, 0))  # an empty range keeps nothing
        after = self.state._replace(version=new_token(), watcher=watcher, sealed=sealed)
        await self._commit(edits, after, needs_memory=False)

    async def _commit(self, edits: Edits, new_state: ShardState, *, needs_memory: bool) -> None:
        precondition = Precondition(self.state.encode(), self._fencing_token)
        await commit(self.shard, precondition, new_state, edits, needs_memory=needs_memory)
        self._has_lock = False
        self.state = new_state
        self.shard.state = new_state


async def retry_on_conflict(attempt: Callable[[float], Awaitable[Result]], *, lock_at_once: bool = False) -> Result:
    """Call `attempt` until it ends without a `WriteConflict`, and return its result.

    Its argument is the seconds to lock shards for. That is 0 the first time, unless `lock_at_once` asks for locks
    from the start.
    """
    schedule = LOCK_SECONDS if lock_at_once else (_NO_LOCK, *LOCK_SECONDS)
    for lock_seconds in schedule:
        try:
            return await attempt(lock_seconds)
        except WriteConflict:
            metrics.write_conflicts.inc()
    raise Problem("overloaded", "The write lost to other writers again and again. Try again.")


async def transact(
    shard: Shard, work: Callable[[Transaction], Awaitable[Result]], *, despite_seal: bool = False
) -> Result:
    """Run `work` in a transaction on one shard, and again in a new one after each conflict."""

    async def attempt(lock_seconds: float) -> Result:
        transaction = await Transaction.begin(shard, lock_seconds, despite_seal=despite_seal)
        try:
            return await work(transaction)
        finally:
            await transaction.release()

    return await retry_on_conflict(attempt)
