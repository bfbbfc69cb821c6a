"""Spare Redis the look-ups that cannot hit, with a Bloom filter over each shard's band keys, kept in this process.

A prefilter is valid only for the one version of its shard that it has caught up with, and is used only if Redis has
named that version since the look-up began. So it cannot hide a write that was acknowledged before then.
"""

import asyncio
import contextlib
from collections import OrderedDict
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

from neardup.kernels.arrays import U64
from neardup.sketches.bloom import BloomFilter
from neardup_app.errors import Problem
from neardup_app.store.state import ShardState, StaleCollection

_MIN_CAPACITY = 1 << 10
_SMALL_CAPACITY = 1 << 16
"""A smaller filter is built anew when it is outgrown. That is cheap, and growing would add stages to every look-up."""
_ROOM_TO_GROW = 1.5
_ROOM_TO_GROW_WHILE_SMALL = 4
_OVERHEAD_BYTES = 1024
"""What the objects around a filter's bits take."""
_DOCUMENTS_PER_STEP = 2000
"""How many documents a prefilter reads in one round trip while it catches up."""
_BYTES_PER_KEY = 3
"""A rough figure, for deciding whether a prefilter is worth starting."""
_READS_THAT_COST_A_DOCUMENT = 2
"""Putting one stored document in a prefilter takes about as long as reading this many pages."""


class BandKeys(NamedTuple):
    """The digests and band keys of a run of documents, and the shard's state when they were read."""

    keys: U64
    state: ShardState


class FilteredShard(Protocol):
    """What a prefilter needs of its shard. `Shard` documents each member."""

    state: ShardState

    @property
    def keys_per_document(self) -> int: ...

    async def refresh(self) -> ShardState: ...

    async def blocks(self) -> list[range]: ...

    async def read_band_keys(self, known_version: bytes, first_number: int, count: int) -> BandKeys | None: ...


class Prefilter:
    """The Bloom filter of one shard. Document numbers only rise, so it catches up by reading the numbers it lacks."""

    def __init__(self, shard: FilteredShard, state: ShardState, first_number: int, false_positive_rate: float) -> None:
        self._capacity = _capacity_for(state.documents * shard.keys_per_document)
        self.bloom = BloomFilter(self._capacity, false_positive_rate)
        self.booked_bytes = 0
        """This filter's share of the total that `Prefilters` keeps."""
        self.catch_up_task: asyncio.Task[None] | None = None
        """Set while the prefilter catches up in the background."""
        self._shard = shard
        self._version = state.version
        self._next_number = first_number
        """Every stored document with a lower number is in the filter."""
        self._documents_added = 0

    def is_valid_for(self, state: ShardState) -> bool:
        """Tell whether the filter holds every band key that the shard had in this state."""
        return self._version == state.version and self._next_number == state.next_number

    def is_mostly_deleted(self, state: ShardState) -> bool:
        """Tell whether clearly more than half of the documents in the filter have left the shard."""
        return self._documents_added > 2 * state.documents + _DOCUMENTS_PER_STEP

    def is_outgrown(self, state: ShardState) -> bool:
        """Tell whether the filter was made for a small shard, which now holds more keys than it has room for."""
        return self._capacity < min(_SMALL_CAPACITY, state.documents * self._shard.keys_per_document)

    def note_commit(self, before: ShardState, after: ShardState, added_keys: U64) -> None:
        """Take in a commit of this process, which saves reading it back."""
        if self.is_valid_for(before):
            self._add(added_keys, after.version, after.next_number)

    async def catch_up_one_step(self) -> ShardState | None:
        """Read some of the documents that others have written, and return the shard's state.

        Return None if the shard does not descend from the version last seen. The prefilter must then start over.
        """
        version = self._version
        first_number = self._next_number
        missing_count = max(0, self._shard.state.next_number - first_number)
        count = min(_DOCUMENTS_PER_STEP, missing_count)
        read = await self._shard.read_band_keys(version, first_number, count)
        if read is None:
            return None
        # A commit or another step may have moved the filter on during the read, and must not be undone.
        if self._version == version and self._next_number == first_number:
            self._add(read.keys, read.state.version, min(first_number + count, read.state.next_number))
        return read.state

    def _add(self, keys: U64, version: bytes, next_number: int) -> None:
        self.bloom.add(keys)
        self._documents_added += len(keys) // self._shard.keys_per_document
        self._version = version
        self._next_number = next_number


def _capacity_for(key_count: int) -> int:
    while_small = min(_SMALL_CAPACITY, _ROOM_TO_GROW_WHILE_SMALL * key_count)
    return max(_MIN_CAPACITY, while_small, int(_ROOM_TO_GROW * key_count))


class Prefilters:
    """The prefilters of this process. Beyond `max_bytes` in all, the least recently used is dropped."""

    def __init__(self, max_bytes: int, rate: float) -> None:
        """`rate` is the false-positive rate of each filter. A `max_bytes` of 0 turns prefilters off."""
        self._max_bytes = max_bytes
        self._false_positive_rate = rate
        self._by_shard: OrderedDict[FilteredShard, Prefilter] = OrderedDict()
        """The least recently used comes first."""
        self._total_bytes = 0
        self._needless_reads: WeakKeyDictionary[FilteredShard, int] = WeakKeyDictionary()

    def note_needless_reads(self, shard: FilteredShard, count: int) -> None:
        """Count reads of empty buckets, which a prefilter would have spared."""
        self._needless_reads[shard] = self._needless_reads.get(shard, 0) + count

    def of(self, shard: FilteredShard) -> Prefilter | None:
        """Return the shard's prefilter, if it has one. It may be behind: look-ups use `up_to_date`."""
        return self._by_shard.get(shard)

    def note_commit(self, shard: FilteredShard, before: ShardState, after: ShardState, added_keys: U64) -> None:
        """Tell the shard's prefilter, if it has one, of a commit that this process has made."""
        prefilter = self.of(shard)
        if prefilter:
            prefilter.note_commit(before, after, added_keys)
            self._note_use(shard)

    async def up_to_date(self, shard: FilteredShard) -> Prefilter | None:
        """Return the shard's prefilter if it is valid, or becomes so in one step, and otherwise None.

        A prefilter that is further behind catches up in the background, for later look-ups.
        """
        if not self._max_bytes:
            return None
        state = await shard.refresh()
        if (existing := self.of(shard)) and existing.is_outgrown(state):
            self.forget(shard)
        prefilter = self.of(shard) or await self._create(shard)
        if prefilter is None or prefilter.catch_up_task:
            return None

        latest_state = state if prefilter.is_valid_for(state) else await prefilter.catch_up_one_step()
        self._note_use(shard)
        if latest_state is None:
            self.forget(shard)
            return None
        if prefilter.is_valid_for(latest_state):
            return prefilter
        if not prefilter.catch_up_task:  # another look-up may have started one during the step
            prefilter.catch_up_task = asyncio.create_task(self._catch_up(shard, prefilter))
        return None

    def forget(self, shard: FilteredShard) -> None:
        prefilter = self._by_shard.pop(shard, None)
        if prefilter:
            self._total_bytes -= prefilter.booked_bytes

    async def close(self) -> None:
        """Drop every prefilter, and wait for the background tasks, which end when they find theirs dropped."""
        tasks = [prefilter.catch_up_task for prefilter in self._by_shard.values() if prefilter.catch_up_task]
        self._by_shard.clear()
        self._total_bytes = 0
        await asyncio.gather(*tasks)

    async def _create(self, shard: FilteredShard) -> Prefilter | None:
        """Give a shard an empty prefilter that starts at its oldest document. Return None if it would not fit or pay.

        Building one reads the whole shard. For a large shard that waits until going without has cost as much.
        """
        expected_bytes = shard.state.documents * shard.keys_per_document * _BYTES_PER_KEY
        if expected_bytes > self._max_bytes:
            return None
        building_cost = _READS_THAT_COST_A_DOCUMENT * shard.state.documents
        if shard.state.documents > _DOCUMENTS_PER_STEP and self._needless_reads.get(shard, 0) < building_cost:
            return None
        # A document that is written while the blocks are read may be in none of them, but has at least this number.
        next_number_before = shard.state.next_number
        blocks = await shard.blocks()
        state = await shard.refresh()
        first_number = min(next_number_before, state.next_number)
        if blocks:
            first_number = min(first_number, blocks[0].start)
        prefilter = Prefilter(shard, state, first_number, self._false_positive_rate)
        return self._by_shard.setdefault(shard, prefilter)  # another look-up may have been quicker

    async def _catch_up(self, shard: FilteredShard, prefilter: Prefilter) -> None:
        """Take steps until the prefilter is valid or has been dropped. After a failure, a later look-up resumes."""
        with contextlib.suppress(Problem, StaleCollection):
            while self.of(shard) is prefilter and not prefilter.is_valid_for(shard.state):
                if await prefilter.catch_up_one_step() is None:
                    self.forget(shard)
                self._note_use(shard)
        prefilter.catch_up_task = None

    def _note_use(self, shard: FilteredShard) -> None:
        """Mark a shard's prefilter as the most recently used, and drop the prefilters that are not worth keeping."""
        prefilter = self.of(shard)
        if prefilter:
            self._by_shard.move_to_end(shard)
            nbytes = _OVERHEAD_BYTES + prefilter.bloom.nbytes
            self._total_bytes += nbytes - prefilter.booked_bytes
            prefilter.booked_bytes = nbytes
            # Bits cannot be unset, so a filter sheds deleted keys by being dropped and built again when next needed.
            if prefilter.is_mostly_deleted(shard.state):
                self.forget(shard)
        while self._total_bytes > self._max_bytes:
            least_recently_used = next(iter(self._by_shard))
            self.forget(least_recently_used)
