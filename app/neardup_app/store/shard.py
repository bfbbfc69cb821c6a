"""Read one shard: its state, its buckets and its documents. `transactions/` writes it."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.lsh.candidates import BUCKET_SIZE, Buckets
from neardup_app import metrics
from neardup_app.store.index.log_view import EMPTY_LOG, LogView
from neardup_app.store.index.lookup import empty_buckets, read_buckets, replace_buckets
from neardup_app.store.index.mirrors import Mirrors
from neardup_app.store.index.prefilter import BandKeys, Prefilters
from neardup_app.store.keys import ShardKeys
from neardup_app.store.records import HEADER, KEY_BYTES, RecordLayout, StoredRecord, id_keys, number_fields, unpack_keys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.state import STATE_FIELDS, ShardState
from neardup_app.threads import Workload, run_stage

BLOCK_SIZE = 1024
"""Documents are counted in blocks of this many numbers, so that a scan can skip what has been deleted."""
MAX_LOADED_BYTES = 16 << 20
"""How much content one piece of work may hold in memory at a time."""
UNCAPPED = 1 << 32
"""A cap that no bucket reaches."""

_MAX_FEW_CANDIDATES = 16
_MIN_KEYS_FOR_PREFILTER = 256
"""Confirming that a prefilter is valid costs a round trip, which pays on batches and not on single queries."""

_keys_read = metrics.band_lookups.labels("read")
_keys_spared = metrics.band_lookups.labels("spared")


class Surroundings(NamedTuple):
    """What a shard needs of its process and of its collection's record."""

    prefilters: Prefilters
    mirrors: "Mirrors[Shard]"
    is_switching: Callable[[], Awaitable[bool]]
    """Asks, for a sealed shard, whether a rebuild is switching. Raises `StaleCollection` if it has switched."""
    announce_format_2: Callable[[], Awaitable[bool]]
    """Puts in the record that shards may have format 2. Returns False if the operator wants them to keep format 1."""


class Shard:
    """One shard of a generation. Every method that reads its state raises `StaleCollection` if the shard is gone."""

    def __init__(self, redis: Redis, tag: str, layout: RecordLayout, surroundings: Surroundings) -> None:
        self.redis = redis
        self.keys = ShardKeys.of(tag)
        self.layout = layout
        self.prefilters = surroundings.prefilters
        self.mirrors = surroundings.mirrors
        self.is_switching = surroundings.is_switching
        self.announce_format_2 = surroundings.announce_format_2
        self.state = ShardState(version=b"")
        """The state as last seen. It is only ever a guess, which each read checks."""
        self.anchored_below: dict[int, int] = {}
        """For the index key of each large bucket, the document number up to which this process has given anchors."""
        self.backlog_from: dict[int, int] = {}
        """For the index key of each bucket in the janitor's backlog, the document number at which its work begins."""

    @property
    def keys_per_document(self) -> int:
        """How many index keys a stored record begins with: its digest and its band keys."""
        return self.layout.key_count

    # The state and the index

    async def refresh(self) -> ShardState:
        """Read the state from Redis, remember it and return it."""
        state, _ = await self.read_fields(())
        return state

    async def has_changed_since(self, version: bytes) -> bool:
        """Ask Redis whether the shard has left a version."""
        state = await self.refresh()
        return state.version != version

    async def descends_from(self, version: bytes) -> bool:
        """Tell whether a version is among the shard's latest. One that a failover has lost is not."""
        return await self.redis.call("LPOS", self.keys.history, version) is not None

    async def read_pages(self, page_numbers: Ints) -> tuple[ShardState, list[bytes | None]]:
        return await self.read_fields(number_fields(page_numbers))

    async def read_fields(self, fields: Sequence[bytes]) -> tuple[ShardState, list[bytes | None]]:
        """Return the state and some fields of the index. One command reads both, so the fields belong to that state."""
        stored = await self.redis.call("HMGET", self.keys.pages, *fields, *STATE_FIELDS)
        of_format_2, of_format_1 = stored.pop(), stored.pop()
        state = ShardState.decode(of_format_1 or of_format_2)
        self.state = state
        if state.sealed:
            await self.is_switching()  # a reader may go on during a switch, but not after it
        return state, stored

    def known_log(self, state: ShardState) -> LogView | None:
        """Return the log as it is in a state, if this process knows it without asking Redis."""
        if not state.has_log_entries:
            return EMPTY_LOG
        view = self.mirrors.last_view(self)
        return view if view.encoded == state.log else None

    async def fresh_log(self, keys: U64) -> LogView:
        """Return a view of the log that is no older than this call, and is good at least for some index keys."""
        return await self.mirrors.fresh_view(self, self.state, keys)

    async def buckets(self, keys: U64, cap: int, *, whole_only: bool = False) -> Buckets:
        """Read the bucket of each index key.

        Of a crowded bucket larger than `cap`, about the newest `cap` members are read, or with `whole_only` none.
        """
        return await read_buckets(self, keys, cap, whole_only=whole_only)

    async def band_buckets(self, keys: U64, cap: int) -> Buckets:
        """Read the buckets of digests and band keys, and skip those that the prefilter knows to be empty."""
        prefilter = None
        if len(keys) >= _MIN_KEYS_FOR_PREFILTER:
            prefilter = await self.prefilters.up_to_date(self)
        if prefilter is None:
            _keys_read.inc(len(keys))
            buckets = await self.buckets(keys, cap)
            if len(keys) >= _MIN_KEYS_FOR_PREFILTER:
                self.prefilters.note_needless_reads(self, int(np.count_nonzero(buckets.spans[:, BUCKET_SIZE] == 0)))
            return buckets

        possible_rows = np.flatnonzero(prefilter.bloom.contains(keys))
        _keys_read.inc(len(possible_rows))
        _keys_spared.inc(len(keys) - len(possible_rows))
        found = await self.buckets(keys[possible_rows], cap)
        return replace_buckets(empty_buckets(len(keys)), possible_rows, found)

    async def read_few_candidates(self, packed_keys: bytes) -> list[StoredRecord] | None:
        """Read the documents in one query's buckets in a single round trip, if they are few and short.

        Return None if the caller must take the general path. That is always so on a cluster, where a command on two
        Redis keys has to wait out the migration of their slot. The records' numbers are only placeholders.
        """
        if await self.redis.is_cluster():
            return None
        assumed_log = self.state.log
        logged_numbers = self._few_logged_numbers(packed_keys) if self.state.has_log_entries else b""
        if logged_numbers is None:
            return None
        redis_keys = (self.keys.pages, self.keys.documents)
        arguments = (packed_keys, _MAX_FEW_CANDIDATES, logged_numbers)
        reply = await self.redis.run(scripts.READ_FEW_CANDIDATES, redis_keys, arguments)
        if not reply:
            return None
        state = ShardState.decode(reply[0])
        if state.sealed or state.log != assumed_log:
            self.state = state
            return None
        _keys_read.inc(self.layout.key_count)
        stored_records = reply[1:]
        records = self.layout.decode(range(1, len(reply)), stored_records)
        if self.layout.stores_content:
            for record in records:
                if not record.body:  # it is long, and stored apart
                    return None
        return records

    def _few_logged_numbers(self, packed_keys: bytes) -> bytes | None:
        """Return the packed numbers of one query's candidates in the log, or None if they are many or not known."""
        log = self.known_log(self.state)
        if log is None:
            return None
        numbers = set(log.buckets(unpack_keys(packed_keys), _MAX_FEW_CANDIDATES + 1).numbers.tolist())
        if len(numbers) > _MAX_FEW_CANDIDATES:
            return None
        return b"".join([number.to_bytes(4, "little") for number in numbers])

    async def read_band_keys(self, known_version: bytes, first_number: int, count: int) -> BandKeys | None:
        """Read the digests and band keys of the documents among `count` numbers from `first_number` on.

        Return None if `known_version` is not in the shard's recent history, as after a failover that lost writes.
        """
        keys_start = HEADER.size
        keys_end = keys_start + KEY_BYTES * self.keys_per_document
        reply = await self.redis.run(
            scripts.READ_BAND_KEYS,
            (self.keys.pages, self.keys.history, self.keys.documents),
            (known_version, first_number, count, keys_start, keys_end),
        )
        if not reply:
            return None
        stored_state, packed_keys = reply
        self.state = ShardState.decode(stored_state)
        return BandKeys(unpack_keys(packed_keys), self.state)

    # The documents

    async def find(self, ids: Sequence[bytes]) -> dict[bytes, StoredRecord]:
        """Return the stored records of some document ids, expired or not. An id that is not stored is left out."""
        while True:
            version = self.state.version  # from before the look-up, whose reads may see several
            buckets = await self.buckets(id_keys(ids), UNCAPPED)
            numbers = sorted(set(buckets.numbers.tolist()))
            records = await self.fetch_by_number(numbers)
            # A record that is missing was deleted, or replaced under a new number, between the two reads.
            if len(records) < len(numbers) and await self.has_changed_since(version):
                continue
            # Index keys collide, so a bucket may hold other documents too.
            wanted_ids = set(ids)
            return {record.id: record for record in records if record.id in wanted_ids}

    async def fetch_by_number(self, numbers: Sequence[int]) -> list[StoredRecord]:
        """Return the records that exist among some document numbers, in that order, without their long bodies."""
        if not numbers:
            return []
        stored = await self.redis.call("HMGET", self.keys.documents, *number_fields(numbers))
        if not any(stored):
            await self.refresh()  # a shard that was dropped since its index was read must not pass for an empty one
        return await run_stage(Workload(documents=len(numbers)), self.layout.decode, numbers, stored)

    async def with_bodies(self, records: Sequence[StoredRecord]) -> list[StoredRecord]:
        """Read the long bodies of some records into them. Return the records, less any that was deleted meanwhile."""
        if not self.layout.stores_content:
            return list(records)
        incomplete = [record for record in records if not record.body]
        if not incomplete:
            return list(records)
        fields = number_fields([record.number for record in incomplete])
        bodies = await self.redis.call("HMGET", self.keys.bodies, *fields)
        if not any(bodies):
            await self.refresh()  # as in `fetch_by_number`
        for record, body in zip(incomplete, bodies, strict=True):
            record.body = body or b""
        return [record for record in records if record.body]

    async def blocks(self) -> list[range]:
        """Return the ranges of document numbers that hold any document, in order."""
        members = await self.redis.call("ZRANGE", self.keys.blocks, 0, -1)
        block_numbers = sorted(int(member) for member in members)
        return [range(block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE) for block in block_numbers]

    async def scan(
        self, start: int = 0, stop: int | None = None, step: int = BLOCK_SIZE
    ) -> AsyncIterator[list[StoredRecord]]:
        """Yield the records from number `start` up to `stop`, in order and at most `step` at a time.

        Without `stop`, the scan ends with the document that was newest when it began.
        """
        if stop is None:
            state = await self.refresh()
            stop = state.next_number
        for block in await self.blocks():
            numbers = range(max(start, block.start), min(stop, block.stop))
            for offset in range(0, len(numbers), step):
                records = await self.fetch_by_number(numbers[offset : offset + step])
                if records:
                    yield records
        await self.refresh()  # a shard that was dropped under the scan must not pass for an empty one

    async def expired(self, now_ms: int, limit: int) -> list[StoredRecord]:
        """Return up to `limit` records that have expired, the earliest first."""
        fields = await self.redis.call("ZRANGEBYSCORE", self.keys.expiry, 0, now_ms, "LIMIT", 0, limit)
        return await self.fetch_by_number([int.from_bytes(field, "little") for field in fields])

    async def count(self, now_ms: int) -> int:
        """Count the documents that have not expired."""
        expired_count = int(await self.redis.call("ZCOUNT", self.keys.expiry, 0, now_ms))
        state = await self.refresh()
        return max(0, state.documents - expired_count)

    # The list of the document ids that were written or deleted since a rebuild began to watch

    async def change_count(self) -> int:
        return int(await self.redis.call("LLEN", self.keys.changes))

    async def changes(self, start: int, stop: int) -> list[bytes]:
        """Return the changed document ids from position `start` up to, but not including, `stop`."""
        return list(await self.redis.call("LRANGE", self.keys.changes, start, stop - 1))


def split_by_size(
    records: Sequence[StoredRecord], max_bytes: int = MAX_LOADED_BYTES
) -> Iterator[Sequence[StoredRecord]]:
    """Split records into runs whose contents fit in memory together. A larger record gets a run of its own."""
    run_start = 0
    run_bytes = 0
    for index, record in enumerate(records):
        if run_bytes and run_bytes + record.content_length > max_bytes:
            yield records[run_start:index]
            run_start = index
            run_bytes = 0
        run_bytes += record.content_length
    if records:
        yield records[run_start:]
