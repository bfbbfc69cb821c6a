"""Statistics are counted in this process and merged into Redis in bulk, about once a second."""

import asyncio
import contextlib
import random
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import orjson

from neardup.kernels.arrays import U64, Ints, Sets, split_rows
from neardup.kernels.hashing import ODD
from neardup.sketches.count_min import CountMin
from neardup.sketches.dgim import SlidingCount
from neardup.sketches.reservoir import PairSample
from neardup_app.errors import Problem
from neardup_app.store import statistics
from neardup_app.store.collection import Collection
from neardup_app.store.statistics import Parts
from neardup_app.threads import offload

if TYPE_CHECKING:
    from neardup_app.service.search.matching import Match
    from neardup_app.service.write.outcomes import Decision
    from neardup_app.service.write.preparing import Batch

RECENT_WRITES = 10_000
_PAIRS_PER_DOCUMENT = 10
_DOCUMENTS_BYTES = 8


@dataclass
class Counts:
    """How many documents hold each shingle and each passage fingerprint."""

    sketch: CountMin
    documents: int = 0

    @classmethod
    def merged(cls, collection: Collection, parts: Sequence[bytes] = ()) -> "Counts":
        size = collection.settings.count_min
        assert size
        counts = cls(CountMin(size.epsilon, size.delta))
        for part in parts:
            counts.documents += int.from_bytes(part[:_DOCUMENTS_BYTES], "little")
            counts.sketch.merge(np.frombuffer(part, "<u4", offset=_DOCUMENTS_BYTES))
        return counts

    def add(self, batch: "Batch", rows: Ints) -> None:
        def chosen(sets: Sets) -> U64:
            return sets.values if len(rows) == len(batch.records) else sets.take(rows).values

        assert batch.signed.sets
        self.sketch.add(chosen(batch.signed.sets))
        if batch.fingerprints:
            self.sketch.add(_apart_from_shingles(chosen(batch.fingerprints)))
        self.documents += len(rows)

    def of_fingerprints(self, fingerprints: U64) -> Ints:
        return self.sketch.estimate(_apart_from_shingles(fingerprints))

    def encode(self) -> bytes:
        return self.documents.to_bytes(_DOCUMENTS_BYTES, "little") + self.sketch.cells.tobytes()


def _apart_from_shingles(fingerprints: U64) -> U64:
    """A fingerprint may equal the shingle of the same words, which would then be counted twice."""
    return fingerprints * ODD


@dataclass
class Activity:
    """A worker's part holds its latest writes as `bits`. Merging feeds those, in order, to `duplicates`."""

    duplicates: SlidingCount = field(default_factory=lambda: SlidingCount(RECENT_WRITES))
    bits: list[bool] = field(default_factory=list)
    pairs: PairSample = field(default_factory=PairSample)

    @classmethod
    def merged(cls, parts: Sequence[bytes]) -> "Activity":
        total, decoded = cls(), [orjson.loads(part) for part in parts]
        for part in decoded:
            if part["duplicates"]["position"]:
                total.duplicates = SlidingCount(**part["duplicates"])
            total.pairs.merge(PairSample(**part["pairs"]))
        total.duplicates.extend([bit for part in decoded for bit in part["bits"]][-RECENT_WRITES:])
        return total

    def encode(self) -> bytes:
        return orjson.dumps(
            {"duplicates": asdict(self.duplicates), "bits": self.bits[-RECENT_WRITES:], "pairs": self.pairs}
        )


def _stored_counts(collection: Collection) -> Parts:
    return Parts(collection, collection.shards[0].keys.counts, lambda parts: Counts.merged(collection, parts).encode())


def _stored_activity(collection: Collection) -> Parts:
    return Parts(collection, collection.shards[0].keys.activity, lambda parts: Activity.merged(parts).encode())


class StatsBuffer:
    def __init__(self) -> None:
        self._counts: dict[Collection, Counts] = {}
        self._activity: dict[Collection, Activity] = {}
        self._digests: dict[Collection, list[bytes]] = {}
        self._counting, self._flushing = asyncio.Lock(), asyncio.Lock()
        self._random = random.Random()

    async def note_writes(self, batch: "Batch", decision: "Decision", rows: list[int], were_checked: bool) -> None:
        collection, outcomes = batch.collection, decision.outcomes
        self._digests.setdefault(collection, []).extend(split_rows(batch.signed.keys[rows, 0]))
        if were_checked:
            self._activity_of(collection).bits += [bool(outcomes[row].matches) for row in rows]
            for row in rows:
                if outcomes[row].matches and outcomes[row].status != "skipped":
                    self.note_pairs(collection, batch.records[row].id, outcomes[row].matches)
        await self.count(batch, [row for row in rows if outcomes[row].status in ("created", "updated")])

    async def count(self, batch: "Batch", rows: list[int]) -> None:
        collection = batch.collection
        if rows and collection.settings.count_min:
            async with self._counting:
                if collection not in self._counts:
                    self._counts[collection] = Counts.merged(collection)
                size = sum([batch.records[row].content_length for row in rows]) // 8
                await offload(size, self._counts[collection].add, batch, np.array(rows, np.int64))

    def note_pairs(self, collection: Collection, key: bytes, matches: Sequence["Match"]) -> None:
        for match in matches[:_PAIRS_PER_DOCUMENT]:
            pairs = self._activity_of(collection).pairs
            pairs.offer(key.decode(), match.id.decode(), match.similarity, time.time(), self._random)

    async def read_counts(self, collection: Collection) -> Counts:
        await self.flush()
        return Counts.merged(collection, [await _stored_counts(collection).read()])

    async def read_activity(self, collection: Collection) -> Activity:
        await self.flush()
        return Activity.merged([await _stored_activity(collection).read()])

    async def flush(self) -> None:
        """What Redis does not take now is kept for the next time."""
        async with self._flushing:
            for collection in {*self._digests, *self._activity, *self._counts}:
                with contextlib.suppress(Problem):
                    await self._flush(collection)

    async def _flush(self, collection: Collection) -> None:
        if digests := self._digests.get(collection, [])[:]:
            await statistics.add_offered(collection, digests)
            del self._digests[collection][: len(digests)]
        if not self._digests.get(collection):
            self._digests.pop(collection, None)
        if activity := self._activity.pop(collection, None):
            await _stored_activity(collection).add(activity.encode(), partial(self._put_back, collection, activity))
        async with self._counting:
            counts = self._counts.pop(collection, None)
        if counts:
            await _stored_counts(collection).add(counts.encode(), partial(self._put_back, collection, counts))

    async def _put_back(self, collection: Collection, unsent: Counts | Activity) -> None:
        if isinstance(unsent, Activity):
            activity = self._activity_of(collection)
            activity.bits = (unsent.bits + activity.bits)[-RECENT_WRITES:]
            activity.pairs.merge(unsent.pairs)
            return
        async with self._counting:
            newer = self._counts.get(collection)
            self._counts[collection] = Counts.merged(collection, [unsent.encode(), newer.encode()]) if newer else unsent

    def _activity_of(self, collection: Collection) -> Activity:
        if collection not in self._activity:
            self._activity[collection] = Activity()
        return self._activity[collection]
