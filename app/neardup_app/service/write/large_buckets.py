"""Notice the buckets that have grown large, and see to it that their members get anchors.

Redis holds no note of what is left to do, and any document may have anchors or not. Each process remembers how far it
has got in each bucket, and goes through one that is new to it from the start. That makes up for a crash, and for what
release 1 wrote.
"""

import asyncio
import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import ODD
from neardup.lsh.candidates import BUCKET_SIZE
from neardup_app.errors import Problem
from neardup_app.service.context import LongBucket
from neardup_app.service.write.anchoring import DOCUMENTS_IN_A_STEP, Newcomers, anchor, can_anchor, in_steps
from neardup_app.store.collection import Collection
from neardup_app.store.index.overflow import CHUNK_SIZE
from neardup_app.store.shard import UNCAPPED, Shard
from neardup_app.store.state import StaleCollection
from neardup_app.store.transactions.changes import Change
from neardup_app.threads import in_thread

LARGE_BUCKET = 192
"""A query reads at least 256 members of a bucket. Anchoring starts earlier, because it may notice a bucket late."""
MEMBERS_FOR_A_WRITER = 8192
"""Before it replies, a writer sees to this many of a bucket's newest members. The janitor takes the older ones."""

_SAMPLED_SHARE = 1 / 32
"""A commit to the log learns nothing of its buckets, so those of this share of its documents are looked up."""
_MAX_REMEMBERED_BUCKETS = 1 << 16
_LOW_BITS = (1 << 18) - 1


class _Bucket(NamedTuple):
    key: int
    size: int
    members: Ints
    """The newest, which may not be all."""


async def anchor_new_members(collection: Collection, shard: Shard, change: Change, backlog: set[LongBucket]) -> None:
    """Anchor the members of the large buckets that a commit has added to."""
    keys = _keys_of_interest(shard, change) if can_anchor(collection) else None
    if not keys:
        return
    first_new_number = change.state.next_number - len(change.band_keys) // shard.keys_per_document

    def first_unseen(key: int) -> int:
        return min(first_new_number, shard.anchored_below.get(key, 0))

    def has_unread_newcomers(bucket: _Bucket) -> bool:
        return bucket.size > len(bucket.members) and bool(bucket.members[0] > first_unseen(bucket.key))

    buckets = await _read_large_buckets(shard, keys, CHUNK_SIZE)
    longer_keys = {key for key, bucket in buckets.items() if has_unread_newcomers(bucket)}
    buckets |= await _read_large_buckets(shard, longer_keys, MEMBERS_FOR_A_WRITER)
    for key in longer_keys:
        if has_unread_newcomers(buckets[key]):
            _leave_to_janitor(backlog, LongBucket(collection, shard, key), first_unseen(key))

    # A document in several large buckets is compared with the members of the largest.
    groups = []
    taken: set[int] = set()
    for key, _, members in sorted(buckets.values(), key=lambda bucket: -bucket.size):
        numbers = [number for number in members[members >= first_unseen(key)].tolist() if number not in taken]
        taken.update(numbers)
        if numbers:
            groups.append(Newcomers.among(members, numbers))
    for step in in_steps(groups):
        await anchor(collection, shard, step)

    if len(shard.anchored_below) > _MAX_REMEMBERED_BUCKETS:
        shard.anchored_below.clear()
    for key in keys - buckets.keys():
        shard.anchored_below.pop(key, None)
    for key, _, members in buckets.values():
        shard.anchored_below[key] = int(members[-1]) + 1


def _leave_to_janitor(backlog: set[LongBucket], bucket: LongBucket, first_number: int) -> None:
    backlog_from = bucket.shard.backlog_from
    backlog_from[bucket.key] = min(first_number, backlog_from.get(bucket.key, first_number))
    backlog.add(bucket)


async def work_off(backlog: set[LongBucket]) -> None:
    """Go through the buckets that writers have left, in the background. A `Problem` leaves the rest for next time."""
    # The bands of one template have much the same members, and those that get no anchors are costly to look at again.
    seen: dict[Shard, Ints] = {}
    for bucket in list(backlog):
        collection, shard, key = bucket
        backlog.discard(bucket)  # now, because a writer may leave more of it meanwhile
        first_number = shard.backlog_from.pop(key, 0)
        try:
            members = (await shard.buckets(np.array([key], np.uint64), UNCAPPED)).numbers
            seen_before = seen.get(shard, members[:0])
            unseen = await in_thread(_unseen_members, members, first_number, seen_before)
            await _anchor_at_leisure(collection, shard, members, unseen)
            seen[shard] = np.concatenate((seen_before, unseen))
        except StaleCollection:
            pass
        except Problem:
            _leave_to_janitor(backlog, bucket, first_number)
            raise


def _unseen_members(members: Ints, first_number: int, seen: Ints) -> Ints:
    return members[(members >= first_number) & ~np.isin(members, seen)]


async def _anchor_at_leisure(collection: Collection, shard: Shard, members: Ints, numbers: Ints) -> None:
    for start in range(0, len(numbers), DOCUMENTS_IN_A_STEP):
        began = time.monotonic()
        newcomers = Newcomers.among(members, numbers[start : start + DOCUMENTS_IN_A_STEP].tolist())
        await anchor(collection, shard, [newcomers])
        await asyncio.sleep(time.monotonic() - began)  # requests keep at least half of the time


def _keys_of_interest(shard: Shard, change: Change) -> set[int]:
    """Return those band keys of a commit whose buckets are known to be large, or may have become so."""
    band_keys = change.band_keys.reshape(-1, shard.keys_per_document)[:, 1:]  # exact copies need no telling apart
    if change.is_logged:
        sampled_keys = _sample_of(band_keys, change.state.next_number).reshape(-1).tolist()
        return {*sampled_keys, *(shard.anchored_below.keys() & _perhaps_among(band_keys, shard.anchored_below))}
    keys = {key for key, size in change.crowded_sizes.items() if size > LARGE_BUCKET}
    if not keys and not shard.anchored_below:
        return keys
    written_keys = band_keys.reshape(-1).tolist()
    return keys.intersection(written_keys) | (shard.anchored_below.keys() & written_keys)


def _perhaps_among(keys: U64, known_keys: Iterable[int]) -> list[int]:
    """Rule most keys out by their low bits, which is ten times quicker than looking each up."""
    has_known_key = np.zeros(_LOW_BITS + 1, np.bool_)
    has_known_key[np.fromiter(known_keys, np.int64) & _LOW_BITS] = True
    remaining: list[int] = keys[has_known_key[keys.view(np.int64) & _LOW_BITS]].tolist()
    return remaining


def _sample_of(band_keys: U64, next_number: int) -> U64:
    """Choose rows by a hash of the document number, so that no regular pattern in the input can avoid the sample."""
    numbers = np.arange(next_number - len(band_keys), next_number, dtype=np.uint64)
    chosen: U64 = band_keys[numbers * ODD < np.uint64(_SAMPLED_SHARE * 2**64)]
    return chosen


async def _read_large_buckets(shard: Shard, keys: set[int], cap: int) -> dict[int, _Bucket]:
    if not keys:
        return {}
    key_array = np.fromiter(keys, np.uint64, len(keys))
    numbers, spans = await shard.buckets(key_array, cap)
    is_large = spans[:, BUCKET_SIZE] > LARGE_BUCKET
    return {
        key: _Bucket(key, size, numbers[max(start, end - cap) : end])
        for key, (start, end, size) in zip(key_array[is_large].tolist(), spans[is_large].tolist(), strict=True)
        if end > start
    }
