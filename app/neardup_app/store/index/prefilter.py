"""Bloom filters over band keys, in this process, that spare Redis the look-ups which cannot hit.

A filter vouches only for the one version of its shard that it has caught up with, and is used only if Redis has
named that version since the look-up began. So it cannot hide a write that was acknowledged before then.
"""

import asyncio
import contextlib
from collections import OrderedDict
from typing import TYPE_CHECKING

from neardup.kernels.arrays import U64
from neardup.sketches.bloom import BloomFilter
from neardup_app.errors import Problem
from neardup_app.store.records import HEADER, KEY_BYTES, unpack_keys
from neardup_app.store.redis import scripts
from neardup_app.store.state import ShardState, StaleCollection

if TYPE_CHECKING:
    from neardup_app.store.shard import Shard

_MIN_CAPACITY = 1 << 16
_STEP = 2000
_BYTES_PER_KEY = 3  # a rough figure for deciding whether a filter is worth starting


class Prefilter:
    def __init__(self, shard: "Shard", state: ShardState, first_number: int, rate: float) -> None:
        self._shard = shard
        self.bloom = BloomFilter(max(_MIN_CAPACITY, 3 * state.documents * shard.layout.key_count // 2), rate)
        self._version, self._next_number, self._documents = state.version, first_number, 0
        self.warming: asyncio.Task[None] | None = None

    def vouches_for(self, state: ShardState) -> bool:
        return self._version == state.version and self._next_number == state.next_number

    def is_mostly_deleted(self, state: ShardState) -> bool:
        return self._documents > 2 * state.documents + _STEP

    def record(self, before: ShardState, after: ShardState, keys: U64) -> None:
        """Take in a commit of this process, which saves reading it back."""
        if self.vouches_for(before):
            self._add(keys, after.version, after.next_number)

    async def step(self) -> ShardState | None:
        """Read some of the documents that others have written. Returns the shard's state, or None to start over."""
        shard, version, first = self._shard, self._version, self._next_number
        count = max(0, min(_STEP, shard.state.next_number - first))
        span = (HEADER.size, HEADER.size + KEY_BYTES * shard.layout.key_count)
        keys = (shard.keys.pages, shard.keys.history, shard.keys.documents)
        reply = await shard.redis.run(scripts.FOLLOW, keys, (version, first, count, *span))
        if not reply:
            return None
        state = shard.state = ShardState.decode(reply[0])
        if (version, first) == (self._version, self._next_number):
            self._add(unpack_keys(reply[1]), state.version, min(first + count, state.next_number))
        return state

    def _add(self, keys: U64, version: bytes, next_number: int) -> None:
        self.bloom.add(keys)
        self._documents += len(keys) // self._shard.layout.key_count
        self._version, self._next_number = version, next_number


class Prefilters:
    """This process's filters. Over the budget of memory, the one least recently used goes."""

    def __init__(self, max_bytes: int, rate: float) -> None:
        self._max_bytes, self._rate = max_bytes, rate
        self._filters: OrderedDict[Shard, Prefilter] = OrderedDict()

    def of(self, shard: "Shard") -> Prefilter | None:
        return self._filters.get(shard)

    def record(self, shard: "Shard", before: ShardState, after: ShardState, keys: U64) -> None:
        if prefilter := self.of(shard):
            prefilter.record(before, after, keys)
            self._trim(shard)

    async def prepare(self, shard: "Shard") -> Prefilter | None:
        """The shard's filter if it is up to date or nearly. One that is further behind catches up in the background."""
        if not self._max_bytes:
            return None
        state = await shard.refresh()
        prefilter = self.of(shard) or await self._start(shard)
        if prefilter is None or prefilter.warming:
            return None
        latest = state if prefilter.vouches_for(state) else await prefilter.step()
        self._trim(shard)
        if latest is None:
            self.forget(shard)
        elif prefilter.vouches_for(latest):
            return prefilter
        elif not prefilter.warming:
            prefilter.warming = asyncio.create_task(self._warm(shard, prefilter))
        return None

    def forget(self, shard: "Shard") -> None:
        self._filters.pop(shard, None)

    async def close(self) -> None:
        tasks = [prefilter.warming for prefilter in self._filters.values() if prefilter.warming]
        self._filters.clear()
        await asyncio.gather(*tasks)

    async def _start(self, shard: "Shard") -> Prefilter | None:
        if shard.state.documents * shard.layout.key_count * _BYTES_PER_KEY > self._max_bytes:
            return None
        earlier = shard.state.next_number
        blocks = await shard.blocks()
        state = await shard.refresh()
        first = min(blocks[0].start if blocks else earlier, earlier, state.next_number)
        return self._filters.setdefault(shard, Prefilter(shard, state, first, self._rate))

    async def _warm(self, shard: "Shard", prefilter: Prefilter) -> None:
        with contextlib.suppress(Problem, StaleCollection):
            while self.of(shard) is prefilter and not prefilter.vouches_for(shard.state):
                if not await prefilter.step():
                    self.forget(shard)
                self._trim(shard)
        prefilter.warming = None

    def _trim(self, used: "Shard") -> None:
        """Bits cannot be unset, so a filter sheds deleted keys by being dropped and built again when next needed."""
        if prefilter := self.of(used):
            self._filters.move_to_end(used)
            if prefilter.is_mostly_deleted(used.state):
                self.forget(used)
        while sum(prefilter.bloom.nbytes for prefilter in self._filters.values()) > self._max_bytes:
            self._filters.popitem(last=False)
