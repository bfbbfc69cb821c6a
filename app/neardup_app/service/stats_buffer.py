"""Collect statistics in this process, and merge them into Redis in bulk, about once a second.

The buffer is bounded over all collections. When it is half full, writers wait for a flush. What Redis refuses is kept
only while the buffer is less than half full, which leaves room for the collections that Redis does accept.
"""

import asyncio
import contextlib
import logging
import random
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from weakref import WeakValueDictionary

import numpy as np

from neardup.kernels.arrays import U64, Ints, Sets
from neardup_app.errors import Problem
from neardup_app.store.collection import Collection
from neardup_app.store.statistics.activity import Activity, stored_activity
from neardup_app.store.statistics.distinct_texts import add_offered
from neardup_app.store.statistics.shingle_counts import NewCounts, ShingleCounts, stored_counts
from neardup_app.threads import Workload, gather_all, in_thread, run_stage

MAX_BYTES = 64 << 20

_PAIRS_PER_DOCUMENT = 10
_COLLECTIONS_AT_ONCE = 16
_ENTRY_OVERHEAD_BYTES = 1024
_QUIET_SECONDS = 60
"""The least time between two warnings of lost statistics."""

log = logging.getLogger(__name__)


@dataclass
class _Unsent:
    """The statistics of one generation that have not reached Redis."""

    collection: Collection
    digests: bytearray = field(default_factory=bytearray)
    activity: Activity | None = None
    counts: NewCounts | None = None
    counts_lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """Counting runs in a thread, and its sketch must not be sent or merged meanwhile."""
    sending_lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """A reader waits for what is on its way to Redis."""
    booked_bytes: int = 0
    """This entry's share of the buffer's total."""

    @property
    def nbytes(self) -> int:
        if not (self.digests or self.activity or self.counts):
            return 0
        summary_bytes = sum(summary.nbytes for summary in (self.activity, self.counts) if summary)
        return _ENTRY_OVERHEAD_BYTES + len(self.digests) + summary_bytes

    def ensure_activity(self) -> Activity:
        self.activity = self.activity or Activity()
        return self.activity

    async def send(self) -> None:
        """Send everything. If Redis refuses something, that and the rest stay here."""
        await self._send_digests()
        await self._send_activity()
        await self._send_counts()

    async def discard(self) -> None:
        async with self.counts_lock:
            self.digests = bytearray()
            self.activity = None
            self.counts = None

    async def _send_digests(self) -> None:
        digests, self.digests = self.digests, bytearray()
        try:
            await add_offered(self.collection, np.frombuffer(bytes(digests), np.uint64))
        except Problem:
            self.digests += digests
            raise

    async def _send_activity(self) -> None:
        activity, self.activity = self.activity, None
        if activity is None:
            return
        stored = stored_activity(self.collection)
        try:
            await stored.add(activity.encode())
        except Problem:
            self.ensure_activity().merge_earlier(activity)
            raise
        await stored.merge_if_many()

    async def _send_counts(self) -> None:
        async with self.counts_lock:
            counts, self.counts = self.counts, None
        if counts is None:
            return
        stored = stored_counts(self.collection)
        try:
            await stored.add(await run_stage(counts.encoding_workload, counts.encode))
        except Problem:
            async with self.counts_lock:
                if self.counts:
                    counts.merge(self.counts)
                self.counts = counts
            raise
        await stored.merge_if_many()


class StatsBuffer:
    """Each method but `flush` concerns one collection, and costs the same however many others there are."""

    def __init__(self) -> None:
        self._entries: WeakValueDictionary[str, _Unsent] = WeakValueDictionary()
        """By generation id. An entry lives while it is waiting, or while a task is using it."""
        self._waiting: dict[str, _Unsent] = {}
        """The entries that hold something, in the order in which they will be sent."""
        self.nbytes = 0
        """About how much memory the waiting entries take."""
        self._flush_lock = asyncio.Lock()
        self._random = random.Random()
        self._quiet_until = 0.0

    def note_offered(self, collection: Collection, digests: U64) -> None:
        """Note contents that were sent to a collection, whether or not they were stored."""
        if self._has_room():
            with self._changing(collection) as unsent:
                unsent.digests += digests.tobytes()

    def note_checked_writes(self, collection: Collection, had_match: Iterable[bool]) -> None:
        """Note, for some writes that looked for matches, whether each found one."""
        if self._has_room():
            with self._changing(collection) as unsent:
                unsent.ensure_activity().note_writes(had_match)

    def note_pairs(self, collection: Collection, document_id: bytes, matches: Iterable[tuple[bytes, float]]) -> None:
        """Offer a document's best matches, each as an id and a similarity, to the sample of pairs."""
        best = list(islice(matches, _PAIRS_PER_DOCUMENT))
        if best and self._has_room():
            with self._changing(collection) as unsent:
                activity = unsent.ensure_activity()
                for other_id, similarity in best:
                    activity.pairs.offer(document_id.decode(), other_id.decode(), similarity, time.time(), self._random)

    async def count_shingles(
        self, collection: Collection, shingles: Sets, fingerprints: Sets | None, rows: Ints
    ) -> None:
        """Count the shingles and fingerprints in some rows of a batch."""

        def values_in_rows(sets: Sets) -> U64:
            has_every_row = len(rows) == len(sets.bounds) - 1
            return sets.values if has_every_row else sets.take(rows).values

        def add_to(counts: NewCounts) -> None:
            counts.add(len(rows), values_in_rows(shingles), values_in_rows(fingerprints) if fingerprints else None)

        if self._is_half_full():
            await asyncio.shield(self._make_room())
        if self._has_room():
            with self._changing(collection) as unsent:
                async with unsent.counts_lock:
                    unsent.counts = unsent.counts or NewCounts(collection)
                    await run_stage(Workload(entries=len(shingles.values)), add_to, unsent.counts)

    async def read_counts(self, collection: Collection) -> ShingleCounts:
        await asyncio.shield(self._send(collection))  # a reader that gives up must not lose what is on its way
        return await in_thread(ShingleCounts.decode, collection, await stored_counts(collection).read())

    async def read_activity(self, collection: Collection) -> Activity:
        await asyncio.shield(self._send(collection))
        return await in_thread(Activity.decode, await stored_activity(collection).read())

    async def flush(self) -> None:
        """Send everything to Redis. What it does not take now is kept for the next time, if there is room."""
        async with self._flush_lock:
            await self._send_waiting()

    async def _make_room(self) -> None:
        async with self._flush_lock:
            if self._is_half_full():  # unless the flush that held the lock has made room
                await self._send_waiting()

    async def _send_waiting(self) -> None:
        # Entries that a reader is sending are among these, so that a flush ends only when they have arrived too.
        entries = self._waiting | dict(self._entries.items())
        collections = [unsent.collection for unsent in entries.values()]
        for start in range(0, len(collections), _COLLECTIONS_AT_ONCE):
            accepted = await gather_all(map(self._send, collections[start : start + _COLLECTIONS_AT_ONCE]))
            if not any(accepted):
                return  # Redis seems to refuse everything. These are now last in line, so others get the next try.

    async def _send(self, collection: Collection) -> bool:
        """Send one collection's statistics, and return whether Redis took them."""
        with self._changing(collection) as unsent:
            async with unsent.sending_lock:
                self._waiting.pop(collection.generation.id, None)
                try:
                    await unsent.send()
                except Problem:
                    if self._is_half_full():
                        self._warn_of_loss()
                        await unsent.discard()
                    return False
        return True

    @contextlib.contextmanager
    def _changing(self, collection: Collection) -> Iterator[_Unsent]:
        """Lend out a collection's entry, and afterwards bring the total and the waiting line up to date."""
        generation_id = collection.generation.id
        unsent = self._entries.get(generation_id)
        if unsent is None:
            unsent = self._entries[generation_id] = _Unsent(collection)
        try:
            yield unsent
        finally:
            nbytes = unsent.nbytes
            self.nbytes += nbytes - unsent.booked_bytes
            unsent.booked_bytes = nbytes
            if nbytes:
                self._waiting[generation_id] = unsent
            else:
                self._waiting.pop(generation_id, None)

    def _is_half_full(self) -> bool:
        return self.nbytes >= MAX_BYTES // 2

    def _has_room(self) -> bool:
        if self.nbytes < MAX_BYTES:
            return True
        self._warn_of_loss()
        return False

    def _warn_of_loss(self) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            log.warning("Redis is not taking statistics, and some are left out. No document is affected.")
