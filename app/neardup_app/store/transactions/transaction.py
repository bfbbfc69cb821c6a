"""Writing one shard: read the pages concerned, rewrite them here, and commit if nobody else has written.

A writer that loses the race holds the shard for its next try, so that it cannot lose for ever.
"""

import asyncio
import contextlib
import random
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

import numpy as np

from neardup.kernels.arrays import Ints
from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.store.index import pages
from neardup_app.store.index.overflow import OverflowBuckets, by_key
from neardup_app.store.index.pages import CROWDED, Entries
from neardup_app.store.records import MAX_INLINE_BODY, StoredRecord, number_fields
from neardup_app.store.redis import scripts
from neardup_app.store.redis.edits import MAX_ARGUMENTS, Edits
from neardup_app.store.shard import BLOCK, Shard
from neardup_app.store.state import NO_WATCHER, ShardState, StaleCollection, new_token
from neardup_app.store.transactions.commit import commit
from neardup_app.threads import HEAVY, gather_all, offload

Result = TypeVar("Result")

HOLD_SECONDS = 2
MAX_WAIT_SECONDS = 20
MAX_ATTEMPTS = 6


class WriteConflict(Exception):
    """Another writer came first, and nothing was written."""


class Transaction:
    def __init__(self, shard: Shard, state: ShardState, fence: bytes, holds: bool) -> None:
        self.shard, self.state, self._fence, self._holds = shard, state, fence, holds

    @classmethod
    async def begin(cls, shard: Shard, hold_seconds: float = 0, *, despite_seal: bool = False) -> "Transaction":
        token, deadline = new_token(), time.monotonic() + MAX_WAIT_SECONDS
        while time.monotonic() < deadline:
            status, *found = await shard.redis.run(scripts.BEGIN, [shard.keys.pages], (token, int(hold_seconds * 1e3)))
            if status == b"gone":
                raise StaleCollection
            if status == b"ready":
                state = shard.state = ShardState.decode(found[0])
                transaction = cls(shard, state, found[1], hold_seconds > 0)
                if despite_seal or not state.sealed or not await shard.is_switching():
                    return transaction
                await transaction.release()
            await asyncio.sleep(random.uniform(0.001, 0.01))
        raise Problem("overloaded", f"Other writers held the collection for {MAX_WAIT_SECONDS} s. Try again.")

    async def release(self) -> None:
        """End without writing. If Redis is away, the hold runs out by itself."""
        if self._holds:
            self._holds = False
            with contextlib.suppress(Problem):
                await self.shard.redis.run(scripts.RELEASE, [self.shard.keys.pages], [self._fence])

    async def write(self, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]) -> None:
        """Give `added` their numbers and store them in place of `removed`, which were read since `begin`."""
        shard, before = self.shard, self.state
        if not added and not removed:
            return
        if before.next_number + len(added) >= CROWDED:
            raise Problem("shard_exhausted", "A shard has used its four billion document numbers. Run a rebuild job.")
        if shard.layout.has_fingerprints and len(await shard.with_bodies(removed)) < len(removed):
            raise WriteConflict
        edits, size = Edits(), 512 * (len(added) + len(removed)) + sum(len(r.body) for r in added[:64])
        new, old = await offload(size, self._edit_documents, edits, added, removed)
        entries, page_count = await self._edit_index(edits, new, old)
        after = before._replace(
            next_number=before.next_number + len(added),
            documents=before.documents + len(added) - len(removed),
            entries=entries,
            pages=page_count,
            sealed=False,  # `begin` has found that the seal, if any, is of a rebuild that was given up
        )
        after = await self._commit(edits, after, needs_memory=bool(added))
        shard.prefilters.record(shard, before, after, new.keys[: len(added) * shard.layout.key_count])

    async def mark(self, watcher: bytes, *, sealed: bool) -> None:
        """Set the flags by which a rebuild follows this shard. A change of watcher clears the list of changes."""
        edits = Edits()
        if watcher != self.state.watcher:
            edits.add("LTRIM", self.shard.keys.changes, (1, 0))
        await self._commit(edits, self.state._replace(watcher=watcher, sealed=sealed), needs_memory=False)

    def _edit_documents(
        self, edits: Edits, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
    ) -> tuple[Entries, Entries]:
        keys, layout = self.shard.keys, self.shard.layout
        for number, record in enumerate(added, self.state.next_number):
            record.number = number
        new = number_fields([record.number for record in added])
        old = number_fields([record.number for record in removed])
        edits.add("HDEL", keys.documents, old)
        edits.set_fields(keys.documents, new, list(map(layout.encode, added)))
        edits.add("ZREM", keys.expiry, [field for field, record in zip(old, removed, strict=True) if record.expires_ms])
        expiring = [(record.expires_ms, field) for field, record in zip(new, added, strict=True) if record.expires_ms]
        edits.add("ZADD", keys.expiry, [part for pair in expiring for part in pair])
        if layout.stores_content:
            apart = [field for field, r in zip(old, removed, strict=True) if not 0 < len(r.body) <= MAX_INLINE_BODY]
            edits.add("HDEL", keys.bodies, apart)
            long = {field: r.body for field, r in zip(new, added, strict=True) if len(r.body) > MAX_INLINE_BODY}
            edits.set_fields(keys.bodies, list(long), list(long.values()))
        blocks = Counter([record.number // BLOCK for record in added])
        blocks.subtract([record.number // BLOCK for record in removed])
        for block, change in blocks.items():
            edits.add("ZINCRBY", keys.blocks, (change, block))
        if removed:
            edits.add("ZREMRANGEBYSCORE", keys.blocks, (0, 0))
        if self.state.watcher != NO_WATCHER:
            edits.add("RPUSH", keys.changes, list({record.id for record in (*added, *removed)}))
        return layout.entries(added), layout.entries(removed)

    async def _edit_index(self, edits: Edits, new: Entries, old: Entries) -> tuple[int, int]:
        """Returns the new numbers of entries and of pages."""
        before, size = self.state, 256 * (len(new.keys) + len(old.keys))
        # Entries that leave crowds were never in pages, so shrinking waits for the true count of the next write.
        count = pages.fitting_count(before.pages, before.entries + max(0, len(new.keys) - len(old.keys)))
        touched = await offload(size, pages.touched_pages, np.concatenate((new.keys, old.keys)), before.pages, count)
        current = await self._read(touched)
        crowds = OverflowBuckets(self.shard.redis, self.shard.keys)
        if len(old.keys):
            old = await self._leave_crowds(crowds, old, current, touched)
        rewritten, spilled = await offload(size, pages.rewrite, current, touched, count, new, old)
        joining = await offload(32 * len(spilled.keys), by_key, spilled)
        await crowds.read_directories(joining)
        await crowds.read_chunks((crowds[key], crowds[key].newest_chunks(1)) for key in joining)

        def write_back() -> None:
            crowds.append(joining)
            crowds.write(edits)
            edits.set_fields(self.shard.keys.pages, number_fields(touched), rewritten.row_bytes())

        await offload(size, write_back)
        return before.entries + len(rewritten.values) - len(current.values), count

    async def _read(self, numbers: Ints) -> pages.Pages:
        """In pieces, so that one is unpacked here while Redis looks up the next."""

        async def read(start: int) -> pages.Pages:
            seen, stored = await self.shard.read_pages(numbers[start : start + MAX_ARGUMENTS])
            if seen.version != self.state.version:
                raise WriteConflict
            return pages.join_pages(stored)

        pieces = await gather_all(map(read, range(0, len(numbers), MAX_ARGUMENTS)))
        return pieces[0] if len(pieces) == 1 else await offload(HEAVY, pages.concatenate, pieces)

    async def _leave_crowds(
        self, crowds: OverflowBuckets, old: Entries, current: pages.Pages, touched: Ints
    ) -> Entries:
        """Take entries out of their crowds. Returns them with the page entries of the crowds that are now empty."""
        rows = pages.places_of(touched, pages.addresses(old.keys, self.state.pages))
        crowded = pages.find(*current, rows, old.keys)[1][:, 2] < 0
        if not crowded.any():
            return old
        leaving = by_key(Entries(old.keys[crowded], old.numbers[crowded]))
        await crowds.read_directories(leaving)
        if (await self.shard.refresh()).version != self.state.version:
            raise WriteConflict
        await crowds.read_chunks((crowds[key], crowds[key].chunks_holding(gone)) for key, gone in leaving.items())
        await offload(256 * int(crowded.sum()), crowds.remove, leaving)
        emptied = np.array([key for key, crowd in crowds.items() if not len(crowd)], np.uint64)
        return Entries(
            np.concatenate((old.keys, emptied)), np.concatenate((old.numbers, np.full(len(emptied), CROWDED)))
        )

    async def _commit(self, edits: Edits, after: ShardState, *, needs_memory: bool) -> ShardState:
        after = after._replace(version=new_token())
        if not await commit(self.shard, (self.state.encode(), self._fence), after, edits, needs_memory=needs_memory):
            raise WriteConflict
        self._holds = False
        self.state = self.shard.state = after
        return after


async def retry_on_conflict(attempt: Callable[[float], Awaitable[Result]], *, hold_at_once: bool = False) -> Result:
    """Call `attempt` with the seconds to hold shards for, ever longer, until it ends without a conflict."""
    for tries in range(int(hold_at_once), MAX_ATTEMPTS):
        try:
            return await attempt(HOLD_SECONDS * 2 ** (tries - 1) if tries else 0)
        except WriteConflict:
            metrics.write_conflicts.inc()
    raise Problem("overloaded", "The write lost to other writers again and again. Try again.")


async def transact(
    shard: Shard, work: Callable[[Transaction], Awaitable[Result]], *, despite_seal: bool = False
) -> Result:
    """Run `work` as one transaction on one shard."""

    async def attempt(hold_seconds: float) -> Result:
        transaction = await Transaction.begin(shard, hold_seconds, despite_seal=despite_seal)
        try:
            return await work(transaction)
        finally:
            await transaction.release()

    return await retry_on_conflict(attempt)
