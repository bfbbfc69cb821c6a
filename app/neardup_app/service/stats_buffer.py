"""Collect statistics in this process, and merge them into Redis in bulk, about once a second."""

import asyncio
import contextlib
import random
import time
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

import numpy as np

from neardup.kernels.arrays import U64, Ints, Sets
from neardup_app.errors import Problem
from neardup_app.store.collection import Collection
from neardup_app.store.statistics.activity import Activity, stored_activity
from neardup_app.store.statistics.distinct_texts import add_offered
from neardup_app.store.statistics.shingle_counts import ShingleCounts, stored_counts
from neardup_app.threads import Workload, run_stage

_PAIRS_PER_DOCUMENT = 10


class StatsBuffer:
    def __init__(self) -> None:
        self._digests: defaultdict[Collection, list[U64]] = defaultdict(list)
        self._activity: defaultdict[Collection, Activity] = defaultdict(Activity)
        self._counts: dict[Collection, ShingleCounts] = {}
        self._counts_lock = asyncio.Lock()
        """Counting runs in a thread, and its sketch must not be sent or merged meanwhile."""
        self._flush_lock = asyncio.Lock()
        self._random = random.Random()

    def note_offered(self, collection: Collection, digests: U64) -> None:
        """Note contents that were sent to a collection, whether or not they were stored."""
        self._digests[collection].append(digests)

    def note_checked_writes(self, collection: Collection, had_match: Iterable[bool]) -> None:
        """Note, for some writes that looked for matches, whether each found one."""
        self._activity[collection].uncounted_writes.extend(had_match)

    def note_pairs(self, collection: Collection, document_id: bytes, matches: Iterable[tuple[bytes, float]]) -> None:
        """Offer a document's best matches, each as an id and a similarity, to the sample of pairs."""
        for other_id, similarity in islice(matches, _PAIRS_PER_DOCUMENT):
            sample = self._activity[collection].pairs
            sample.offer(document_id.decode(), other_id.decode(), similarity, time.time(), self._random)

    async def count_shingles(
        self, collection: Collection, shingles: Sets, fingerprints: Sets | None, rows: Ints
    ) -> None:
        """Count the shingles and fingerprints in some rows of a batch."""

        def values_in_rows(sets: Sets) -> U64:
            has_every_row = len(rows) == len(sets.bounds) - 1
            return sets.values if has_every_row else sets.take(rows).values

        def add_to(counts: ShingleCounts) -> None:
            counts.add(len(rows), values_in_rows(shingles), values_in_rows(fingerprints) if fingerprints else None)

        async with self._counts_lock:
            if collection not in self._counts:
                self._counts[collection] = ShingleCounts.empty(collection)
            await run_stage(Workload(entries=len(shingles.values)), add_to, self._counts[collection])

    async def read_counts(self, collection: Collection) -> ShingleCounts:
        await self.flush()
        return ShingleCounts.decode(collection, [await stored_counts(collection).read()])

    async def read_activity(self, collection: Collection) -> Activity:
        await self.flush()
        return Activity.decode([await stored_activity(collection).read()])

    async def flush(self) -> None:
        """Send everything to Redis. What it does not take now is kept for the next time."""
        async with self._flush_lock:
            for collection in {*self._digests, *self._activity, *self._counts}:
                with contextlib.suppress(Problem):
                    await self._flush_digests(collection)
                    await self._flush_activity(collection)
                    await self._flush_counts(collection)

    async def _flush_digests(self, collection: Collection) -> None:
        if not (unsent := self._digests.pop(collection, None)):
            return
        try:
            await add_offered(collection, np.concatenate(unsent))
        except Problem:
            self._digests[collection] += unsent
            raise

    async def _flush_activity(self, collection: Collection) -> None:
        if not (unsent := self._activity.pop(collection, None)):
            return
        stored = stored_activity(collection)
        try:
            await stored.add(unsent.encode())
        except Problem:
            self._activity[collection].merge_earlier(unsent)
            raise
        await stored.merge_if_many()

    async def _flush_counts(self, collection: Collection) -> None:
        async with self._counts_lock:
            unsent = self._counts.pop(collection, None)
        if not unsent:
            return
        stored = stored_counts(collection)
        try:
            await stored.add(unsent.encode())
        except Problem:
            async with self._counts_lock:
                if newer := self._counts.get(collection):
                    unsent.merge(newer)
                self._counts[collection] = unsent
            raise
        await stored.merge_if_many()
