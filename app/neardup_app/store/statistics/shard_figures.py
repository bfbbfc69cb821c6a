"""Read a shard's use of memory, the size of its log, and its most crowded buckets."""

import heapq
from typing import Literal, NamedTuple

import numpy as np

from neardup_app.store.anchor_lists import read_anchor_lists
from neardup_app.store.index.entries import MAX_IN_PAGE
from neardup_app.store.index.log import PARTITIONS
from neardup_app.store.index.log_view import LogView, read_log
from neardup_app.store.records import StoredRecord, id_keys, unpack_keys
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState
from neardup_app.threads import gather_all, in_thread

MEMORY_SAMPLES = 10_000

_PARTITIONS_AT_ONCE = 32
_CONTENDERS = 256
"""A bucket may lie partly in the log and partly in overflow. This many of the largest in each are measured whole."""
_SPARE_BUCKETS = 30
"""This many more buckets than are wanted are looked at, because those of ids and anchors are left out."""

KeyKind = Literal["same_text", "band", "passage"]


class MemoryUsage(NamedTuple):
    bytes: int
    is_exact: bool
    """Whether Redis looked at every field, rather than at a sample."""


class LogFigures(NamedTuple):
    state: ShardState
    """The shard just before its log was read."""
    entries: int
    """Those of removed documents do not count."""
    commonest_keys: list[int]


class CrowdedBucket(NamedTuple):
    size: int
    kind: KeyKind
    newest: StoredRecord


async def memory_usage(shard: Shard) -> MemoryUsage:
    sizes = await gather_all(shard.redis.call("MEMORY", "USAGE", key, "SAMPLES", MEMORY_SAMPLES) for key in shard.keys)
    index_fields = await shard.redis.call("HLEN", shard.keys.pages)  # overflow, log and anchors are there too
    state = await shard.refresh()
    return MemoryUsage(sum(size or 0 for size in sizes), is_exact=max(state.documents, index_fields) <= MEMORY_SAMPLES)


async def log_figures(shard: Shard) -> LogFigures:
    """Read through the log, some partitions at a time. Nothing else tells which buckets have grown there."""
    state = await shard.refresh()
    entry_count = 0
    counts_and_keys: list[tuple[int, int]] = []
    if state.has_log_entries:
        for first in range(0, PARTITIONS, _PARTITIONS_AT_ONCE):
            view = await read_log(shard, partitions=range(first, first + _PARTITIONS_AT_ONCE))
            count, commonest = await in_thread(_count_keys, view)
            entry_count += count
            counts_and_keys += commonest
    return LogFigures(state, entry_count, [key for _, key in heapq.nlargest(_CONTENDERS, counts_and_keys)])


async def most_crowded_buckets(shard: Shard, log: LogFigures, limit: int) -> list[CrowdedBucket]:
    most = limit + _SPARE_BUCKETS
    fields = await shard.redis.call("ZREVRANGE", shard.keys.crowds, 0, (_CONTENDERS if log.entries else most) - 1)
    keys = list(dict.fromkeys([*(int.from_bytes(field, "little") for field in fields), *log.commonest_keys]))
    buckets = await shard.buckets(np.array(keys, np.uint64), cap=1)
    sizes, newest_numbers = {}, {}
    for key, (start, end, size) in zip(keys, buckets.spans.tolist(), strict=True):
        if end > start and size > MAX_IN_PAGE:
            sizes[key] = size
            newest_numbers[key] = int(buckets.numbers[end - 1])
    largest_keys = heapq.nlargest(most, sizes, key=sizes.__getitem__)

    numbers = sorted({newest_numbers[key] for key in largest_keys})
    records = {record.number: record for record in await shard.fetch_by_number(numbers)}
    anchor_lists = await read_anchor_lists(shard, numbers)
    crowded = []
    for key in largest_keys:
        newest = records.get(newest_numbers[key])
        if newest and (kind := _kind_of_key(shard, key, newest, anchor_lists.get(newest.number, b""))):
            crowded.append(CrowdedBucket(sizes[key], kind, newest))
    return crowded[:limit]


def _count_keys(view: LogView) -> tuple[int, list[tuple[int, int]]]:
    """Return the number of a view's entries, and its commonest index keys, each after its count."""
    keys, counts = np.unique(view.entries(np.arange(PARTITIONS)).keys, return_counts=True)
    commonest = np.argsort(counts, kind="stable")[-_CONTENDERS:]
    return int(counts.sum()), list(zip(counts[commonest].tolist(), keys[commonest].tolist(), strict=True))


def _kind_of_key(shard: Shard, key: int, member: StoredRecord, packed_anchors: bytes) -> KeyKind | None:
    """Tell what an index key stands for, from a document that is indexed under it. None means an id or an anchor."""
    digest, *band_keys = shard.layout.band_keys([member])[0].tolist()
    if key == id_keys([member.id])[0] or key in unpack_keys(packed_anchors).tolist():
        return None
    if key == digest:
        return "same_text"
    return "band" if key in band_keys else "passage"
