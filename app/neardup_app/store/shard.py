"""Reading one shard: its buckets and its documents."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.lsh.candidates import Buckets
from neardup_app import metrics
from neardup_app.store import state
from neardup_app.store.index import pages
from neardup_app.store.index.overflow import OverflowBuckets
from neardup_app.store.index.prefilter import Prefilters
from neardup_app.store.keys import ShardKeys
from neardup_app.store.records import RecordLayout, StoredRecord, id_keys, number_fields
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.state import ShardState
from neardup_app.threads import offload

BLOCK = 1024
"""Documents are counted in blocks of this many numbers, so that a scan can skip what has been deleted."""
MAX_LOADED_BYTES = 16 << 20
UNCAPPED = 1 << 32
_MAX_FIELDS = 50_000
_PREFILTER_KEYS = 256
_FEW = 8

_keys_read, _keys_spared = metrics.band_lookups.labels("read"), metrics.band_lookups.labels("spared")


class Shard:
    def __init__(
        self,
        redis: Redis,
        tag: str,
        layout: RecordLayout,
        prefilters: Prefilters,
        is_switching: Callable[[], Awaitable[bool]],
    ) -> None:
        """`is_switching` is asked about a sealed shard, and raises `StaleCollection` if it has been replaced."""
        self.redis, self.layout, self.prefilters, self.is_switching = redis, layout, prefilters, is_switching
        self.keys = ShardKeys.of(tag)
        self.state = ShardState(b"")
        """As last seen. It is only ever a guess, which each read checks."""

    async def refresh(self) -> ShardState:
        return (await self.read_pages(np.empty(0, np.int64)))[0]

    async def read_pages(self, numbers: Ints) -> tuple[ShardState, list[bytes | None]]:
        """Some pages, and the state that they are from."""
        stored = await self.redis.call("HMGET", self.keys.pages, *number_fields(numbers), state.FIELD)
        seen = self.state = ShardState.decode(stored.pop())
        if seen.sealed:
            await self.is_switching()
        return seen, stored

    async def read_few_candidates(self, packed_keys: bytes) -> list[StoredRecord] | None:
        """The few short documents in some buckets, in one round trip. None if they are not few, or not short.

        Not on a cluster, where a command on two keys has to wait out the migration of their slot.
        """
        if await self.redis.is_cluster():
            return None
        reply = await self.redis.run(scripts.PEEK, (self.keys.pages, self.keys.documents), (packed_keys, _FEW))
        if not reply or ShardState.decode(reply[0]).sealed:
            return None
        _keys_read.inc(self.layout.key_count)
        records = self.layout.decode(range(1, len(reply)), reply[1:])
        return None if self.layout.stores_content and not all(record.body for record in records) else records

    async def band_buckets(self, keys: U64, cap: int) -> Buckets:
        """Like `buckets`, for band keys alone, which the prefilter knows. It pays on batches, not on single queries."""
        prefilter = await self.prefilters.prepare(self) if len(keys) >= _PREFILTER_KEYS else None
        if prefilter is None:
            _keys_read.inc(len(keys))
            return await self.buckets(keys, cap)
        maybe = np.flatnonzero(prefilter.bloom.contains(keys))
        _keys_read.inc(len(maybe))
        _keys_spared.inc(len(keys) - len(maybe))
        nothing = Buckets(np.empty(0, np.int64), np.zeros((len(keys), 3), np.int64))
        return _filled(nothing, maybe, await self.buckets(keys[maybe], cap))

    async def buckets(self, keys: U64, cap: int, *, whole_only: bool = False) -> Buckets:
        """Of a bucket larger than `cap`, about the newest `cap` are read, or with `whole_only` none."""
        found = await self._inline_buckets(keys[:_MAX_FIELDS])
        for start in range(_MAX_FIELDS, len(keys), _MAX_FIELDS):
            more = await self._inline_buckets(keys[start : start + _MAX_FIELDS])
            more.spans[:, :2] += len(found.numbers)
            found = Buckets(np.concatenate((found.numbers, more.numbers)), np.concatenate((found.spans, more.spans)))
        (crowded,) = (found.spans[:, 2] < 0).nonzero()
        if len(crowded):
            found = _filled(found, crowded, await self._crowded_buckets(keys[crowded], cap, whole_only))
        return found

    async def find(self, ids: Sequence[bytes]) -> dict[bytes, StoredRecord]:
        """The records of those ids that are stored, expired or not."""
        while True:
            numbers = sorted(set((await self.buckets(id_keys(ids), UNCAPPED)).numbers.tolist()))
            version = self.state.version
            records = await self.fetch(numbers)
            # A record that is missing was deleted, or replaced under a new number, between the two reads.
            if len(records) == len(numbers) or (await self.refresh()).version == version:
                wanted = set(ids)
                return {record.id: record for record in records if record.id in wanted}

    async def fetch(self, numbers: Sequence[int]) -> list[StoredRecord]:
        """The records that exist, in the order asked for, without their long bodies."""
        if not numbers:
            return []
        stored = await self.redis.call("HMGET", self.keys.documents, *number_fields(numbers))
        return await offload(256 * len(numbers), self.layout.decode, numbers, stored)

    async def with_bodies(self, records: Sequence[StoredRecord]) -> list[StoredRecord]:
        """Read the long bodies of some records. One that has been deleted meanwhile is left out."""
        if not self.layout.stores_content or not (apart := [record for record in records if not record.body]):
            return list(records)
        fields = number_fields([record.number for record in apart])
        for record, body in zip(apart, await self.redis.call("HMGET", self.keys.bodies, *fields), strict=True):
            record.body = body or b""
        return [record for record in records if record.body]

    async def blocks(self) -> list[range]:
        """The ranges of document numbers that are in use, in order."""
        blocks = sorted(map(int, await self.redis.call("ZRANGE", self.keys.blocks, 0, -1)))
        return [range(block * BLOCK, (block + 1) * BLOCK) for block in blocks]

    async def scan(
        self, start: int = 0, stop: int | None = None, step: int = BLOCK
    ) -> AsyncIterator[list[StoredRecord]]:
        """The records from number `start` on, in order, up to `stop` or to the newest when the scan began."""
        stop = (await self.refresh()).next_number if stop is None else stop
        for block in await self.blocks():
            numbers = range(max(start, block.start), min(stop, block.stop))
            for at in range(0, len(numbers), step):
                if records := await self.fetch(numbers[at : at + step]):
                    yield records
        await self.refresh()  # a shard that was dropped under the scan must not pass for an empty one

    async def expired(self, now_ms: int, limit: int) -> list[StoredRecord]:
        fields = await self.redis.call("ZRANGEBYSCORE", self.keys.expiry, 0, now_ms, "LIMIT", 0, limit)
        return await self.fetch([int.from_bytes(field, "little") for field in fields])

    async def change_count(self) -> int:
        return int(await self.redis.call("LLEN", self.keys.changes))

    async def changes(self, start: int, stop: int) -> list[bytes]:
        """Part of the list of ids written or deleted since a rebuild began to watch."""
        return list(await self.redis.call("LRANGE", self.keys.changes, start, stop - 1))

    async def count(self, now_ms: int) -> int:
        """Documents that have not expired."""
        expired = await self.redis.call("ZCOUNT", self.keys.expiry, 0, now_ms)
        return max(0, (await self.refresh()).documents - int(expired))

    async def _inline_buckets(self, keys: U64) -> Buckets:
        count = self.state.pages
        addresses = pages.addresses(keys, count)
        if len(keys) < _PREFILTER_KEYS:
            distinct, rows = addresses, np.arange(len(keys))
        else:
            rows = pages.places_of(distinct := pages.distinct_pages(addresses), addresses)
        seen, stored = await self.read_pages(distinct)
        found = await offload(64 * len(keys), lambda: Buckets(*pages.find(*pages.join_pages(stored), rows, keys)))
        if seen.pages != count and len(moved := np.flatnonzero(pages.addresses(keys, seen.pages) != addresses)):
            return _filled(found, moved, await self._inline_buckets(keys[moved]))
        return found

    async def _crowded_buckets(self, keys: U64, cap: int, whole_only: bool) -> Buckets:
        distinct, rows = np.unique(keys, return_inverse=True)
        crowds = OverflowBuckets(self.redis, self.keys)
        await crowds.read_directories(distinct.tolist())
        readable = [crowd for crowd in crowds.values() if not whole_only or len(crowd) <= cap]
        await crowds.read_chunks((crowd, crowd.newest_chunks(cap)) for crowd in readable)
        numbers, spans = bytearray(), []
        for crowd in crowds.values():
            start = len(numbers) // 4
            numbers += b"".join(crowd.chunks.values())
            spans.append((start, len(numbers) // 4, len(crowd)))
        return Buckets(np.frombuffer(numbers, np.uint32).astype(np.int64), np.array(spans, np.int64)[rows])


def _filled(found: Buckets, rows: Ints, more: Buckets) -> Buckets:
    """`found`, with the buckets of `more` in the given rows."""
    more.spans[:, :2] += len(found.numbers)
    found.spans[rows] = more.spans
    return Buckets(np.concatenate((found.numbers, more.numbers)), found.spans)


def split_by_size(
    records: Sequence[StoredRecord], most_bytes: int = MAX_LOADED_BYTES
) -> Iterator[Sequence[StoredRecord]]:
    """Runs of records whose contents fit in memory together."""
    start = size = 0
    for index, record in enumerate(records):
        if size and size + record.content_length > most_bytes:
            yield records[start:index]
            start, size = index, 0
        size += record.content_length
    if records:
        yield records[start:]
