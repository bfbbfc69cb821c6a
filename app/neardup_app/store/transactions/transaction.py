"""Write to one shard with optimistic concurrency: read, work out the edits, and commit if nobody else has written.

After a conflict, the writer locks the shard before it retries, so that it cannot lose for ever. A lock runs out by
itself. Taking one changes the shard's fencing token, which every commit is checked against, so a writer that stalls
past its lock can do no harm.

A large write would lose too often, and too much. So it reads without regard to other writers, locks the shard only to
commit, and starts over only if they have written one of its own ids.
"""

import asyncio
import contextlib
import random
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.store.anchor_lists import AnchorLists
from neardup_app.store.records import StoredRecord
from neardup_app.store.redis import scripts
from neardup_app.store.redis.edits import Edits
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState, StaleCollection, new_token
from neardup_app.store.transactions import changes
from neardup_app.store.transactions.changes import Change
from neardup_app.store.transactions.commit import Precondition, WriteConflict, commit
from neardup_app.store.transactions.interference import has_interference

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

    def __init__(self, shard: Shard, state: ShardState, fencing_token: bytes | None, has_lock: bool) -> None:
        self.shard = shard
        self.state = state
        """The state that the next commit expects to find."""
        self._fencing_token = fencing_token
        """None until a transaction that began `beside_others` locks the shard."""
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
    async def begin_beside_others(cls, shard: Shard) -> "Transaction":
        """Begin without waiting, for a `write` that depends on nothing but what is stored under its own ids."""
        return cls(shard, await shard.refresh(), None, has_lock=False)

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
        assert self._fencing_token is not None
        self._has_lock = False
        with contextlib.suppress(Problem):
            await self.shard.redis.run(scripts.RELEASE, [self.shard.keys.pages], [self._fencing_token])

    async def write(self, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]) -> Change | None:
        """Give `added` their document numbers, store them, and delete `removed`, in one commit, which is returned.

        `removed` must have been read since `begin`. Raise `WriteConflict` if another writer came first.
        """
        if not added and not removed:
            return None
        if self._fencing_token is None:
            await self._lock_unless_disturbed(added, removed)
        change = await changes.write_documents(self.shard, self.state, added, removed)
        await self._commit(change, needs_memory=bool(added))
        if change.is_logged:
            self.shard.mirrors.watch(self.shard)
        return change

    async def merge_step(self) -> None:
        """Move the next partitions of the log into the pages. It is allowed on a full Redis, where it adds little."""
        await self._commit(await changes.merge_partitions(self.shard, self.state), needs_memory=False)

    async def add_anchors(self, lists: AnchorLists) -> None:
        """Index documents under anchors. They must have been found stored, and without any, since `begin`."""
        await self._commit(await changes.add_anchors(self.shard, self.state, lists), needs_memory=True)

    async def set_rebuild_flags(self, watcher: bytes, *, sealed: bool) -> None:
        """Commit the flags by which a rebuild follows this shard. A change of watcher clears the list of changes."""
        edits = Edits()
        if watcher != self.state.watcher:
            edits.add("LTRIM", self.shard.keys.changes, (1, 0))  # an empty range keeps nothing
        await self._commit(Change(edits, self.state._replace(watcher=watcher, sealed=sealed)), needs_memory=False)

    async def _lock_unless_disturbed(self, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]) -> None:
        """Lock the shard, and go on from its latest state if what was read of these documents still holds."""
        before, last_read = self.state, self.shard.state
        locked = await Transaction.begin(self.shard, LOCK_SECONDS[0])
        self.state, self._fencing_token, self._has_lock = locked.state, locked._fencing_token, True
        # A failover may have lost commits that came after `before`, and that the writer's reads have seen.
        for version in {before.version, last_read.version} - {self.state.version}:
            if not await self.shard.descends_from(version):
                raise WriteConflict
        if await has_interference(self.shard, before, self.state, added, removed):
            raise WriteConflict

    async def _commit(self, change: Change, *, needs_memory: bool) -> None:
        assert self._fencing_token is not None
        before, after = self.state, change.state._replace(version=new_token())
        precondition = Precondition(before, self._fencing_token)
        await commit(self.shard, precondition, after, change.edits, needs_memory=needs_memory)
        self._has_lock = False
        self.state = after
        self.shard.state = after
        self.shard.prefilters.note_commit(self.shard, before, after, change.band_keys)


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
    shard: Shard,
    work: Callable[[Transaction], Awaitable[Result]],
    *,
    despite_seal: bool = False,
    lock_at_once: bool = False,
) -> Result:
    """Run `work` in a transaction on one shard, and again in a new one after each conflict."""

    async def attempt(lock_seconds: float) -> Result:
        transaction = await Transaction.begin(shard, lock_seconds, despite_seal=despite_seal)
        try:
            return await work(transaction)
        finally:
            await transaction.release()

    return await retry_on_conflict(attempt, lock_at_once=lock_at_once)
