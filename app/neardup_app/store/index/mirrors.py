"""Keep a copy of each shard's log in this process, so that a look-up need not read every segment from Redis.

A mirror is only a cache. Segments never change and have names that never recur, and each look-up compares the mirror's
directory with the one in Redis. So a mirror cannot hide a write, whoever made it, and survives any failover.
"""

import asyncio
import time
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from neardup.kernels.arrays import U64
from neardup_app.store.index.entries import ENTRY_BYTES
from neardup_app.store.index.log import PARTITIONS, Directory
from neardup_app.store.index.log_view import EMPTY_LOG, LogSource, LogView, read_log
from neardup_app.store.state import ShardState

Source = TypeVar("Source", bound=LogSource)


@dataclass
class _Mirror:
    view: LogView = EMPTY_LOG
    """It stays empty while the log does not fit."""
    booked_bytes: int = 0
    """This mirror's share of the total."""
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    """One task catches up at a time, so that no segment is read twice."""
    newest_segment: bytes = b""
    newest_since: float = 0.0


class Mirrors(Generic[Source]):
    """The mirrors of this process, for the shards in which it has seen a log.

    A log that does not fit in `max_bytes` beside the others is not kept. Each look-up then reads the partitions of its
    keys. No mirror is dropped for another, since shards that took turns would each be read whole again and again.
    """

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._by_shard: dict[Source, _Mirror] = {}
        self.total_bytes = 0

    @property
    def shards(self) -> list[Source]:
        return list(self._by_shard)

    def last_view(self, shard: Source) -> LogView:
        """Return what is known of a shard's log. It may be out of date."""
        mirror = self._by_shard.get(shard)
        return mirror.view if mirror else EMPTY_LOG

    async def fresh_view(self, shard: Source, state: ShardState, keys: U64) -> LogView:
        """Return a view that is no older than this call, and is good at least for `keys`. `state` gives the size."""
        mirror = self._by_shard.setdefault(shard, _Mirror())
        needed_bytes = ENTRY_BYTES * Directory.decode(state.log).estimated_entries
        if self.total_bytes - mirror.booked_bytes + needed_bytes >= self._max_bytes:
            mirror.view = EMPTY_LOG
            self._book(shard, mirror, 0)
            return await read_log(shard, partitions=np.unique(keys % np.uint64(PARTITIONS)).tolist())

        self._book(shard, mirror, needed_bytes)  # before the read, during which other shards may ask
        async with mirror.lock:
            mirror.view = view = await read_log(shard, mirror.view)
        self._book(shard, mirror, view.nbytes)
        return view

    def quiet_seconds(self, shard: Source, state: ShardState) -> float:
        """Note a state that has log entries, and return for how long its newest segment has been the newest."""
        mirror = self._by_shard.setdefault(shard, _Mirror())
        newest_segment = Directory.decode(state.log).segments[-1].name
        if newest_segment != mirror.newest_segment:
            mirror.newest_segment = newest_segment
            mirror.newest_since = time.monotonic()
        return time.monotonic() - mirror.newest_since

    def watch(self, shard: Source) -> None:
        """List a shard among `shards`, because it has been given a log."""
        self._by_shard.setdefault(shard, _Mirror())

    def forget(self, shard: Source) -> None:
        if mirror := self._by_shard.pop(shard, None):
            self.total_bytes -= mirror.booked_bytes

    def _book(self, shard: Source, mirror: _Mirror, nbytes: int) -> None:
        if self._by_shard.get(shard) is mirror:  # it may have been forgotten during a read
            self.total_bytes += nbytes - mirror.booked_bytes
            mirror.booked_bytes = nbytes
