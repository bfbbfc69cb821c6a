"""Keep the members of crowded buckets, which are too large for a page.

A bucket in overflow is a directory and some chunks of document numbers, oldest first. Each is one field of the
shard's `pages` hash. A reader takes only the newest chunks and a writer only those that it changes, so neither slows
as the bucket grows. A directory and its chunks are read in separate commands. Members that come late from the log can
split a chunk in between, so a reader gets the directory again with the chunks, and starts over if chunks were added.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from neardup_app.store.index.pages import Entries
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis.edits import Edits
from neardup_app.store.redis.wire import Argument
from neardup_app.store.state import ShardState

CHUNK_SIZE = 256
"""The most document numbers in one chunk."""

NumbersByKey = dict[int, list[int]]
"""Document numbers, grouped by index key."""

ReadFields = Callable[[Sequence[bytes]], Awaitable[tuple[ShardState, list[bytes | None]]]]
"""As `Shard.read_fields`."""

_U32 = "I"
_MAX_READS = 8


class OverflowBucket:
    """One crowded bucket: its directory, and those of its chunks that have been read.

    A chunk's id is the first document number that was put in it. It holds no lower number, and none as high as the
    next chunk's id. The directory is stored as pairs of u32: each chunk's id and its size.
    """

    def __init__(self, key: int, directory: bytes | None) -> None:
        self.directory_field = _directory_field(key)
        self.directory_as_read = directory
        ids_and_sizes = array(_U32, directory or b"")
        self._chunk_ids = ids_and_sizes[0::2]
        self._chunk_sizes = ids_and_sizes[1::2]
        self.chunks: dict[int, array[int]] = {}
        """The chunks that have been read or made, by id."""

    @property
    def size(self) -> int:
        """The number of members, read or not."""
        return sum(self._chunk_sizes)

    def chunk_field(self, chunk_id: int) -> bytes:
        return self.directory_field + chunk_id.to_bytes(4, "little")

    def newest_chunks(self, member_count: int) -> Sequence[int]:
        """Return the ids of the fewest chunks that hold the newest `member_count` members, oldest first."""
        start = len(self._chunk_ids)
        covered = 0
        while start > 0 and covered < member_count:
            start -= 1
            covered += self._chunk_sizes[start]
        return self._chunk_ids[start:]

    def chunks_holding(self, numbers: Iterable[int]) -> set[int]:
        """Return the ids of the chunks that some numbers fall in, whether or not they are members."""
        positions = {self._position_of(number) for number in numbers}
        return {self._chunk_ids[position] for position in positions if position >= 0}

    def has_chunks_of(self, other: "OverflowBucket") -> bool:
        return other._chunk_ids == self._chunk_ids or set(other._chunk_ids) <= set(self._chunk_ids)

    def packed_members(self) -> bytes:
        """Return the document numbers of the chunks that have been read, as u32."""
        return b"".join(self.chunks.values())

    def remove(self, numbers: list[int]) -> None:
        """Take members out. The chunks that hold them must have been read."""
        removed = set(numbers)
        for chunk_id in self.chunks_holding(removed):
            remaining = array(_U32, [number for number in self.chunks[chunk_id] if number not in removed])
            self.chunks[chunk_id] = remaining
            position = self._position_of(chunk_id)
            if remaining:
                self._chunk_sizes[position] = len(remaining)
            else:
                del self._chunk_ids[position]
                del self._chunk_sizes[position]

    def add(self, numbers: list[int]) -> None:
        """Add members, given in rising order. The chunks that they fall in must have been read."""
        end = len(numbers)
        while end:  # from the newest back, so that a new chunk moves none that is still to come
            position = self._position_of(numbers[end - 1])
            if position < 0:
                self._put_chunks(slice(0, 0), numbers[0], numbers[:end])
                return
            chunk_id = self._chunk_ids[position]
            start = bisect_left(numbers, chunk_id, hi=end)
            members = sorted([*self.chunks[chunk_id], *numbers[start:end]])
            self._put_chunks(slice(position, position + 1), chunk_id, members)
            end = start

    def stored_fields(self) -> Iterator[tuple[bytes, bytes]]:
        """Yield each hash field to write back, with its value. An empty value means that the field is deleted."""
        ids_and_sizes = array(_U32, [0]) * (2 * len(self._chunk_ids))
        ids_and_sizes[0::2] = self._chunk_ids
        ids_and_sizes[1::2] = self._chunk_sizes
        yield self.directory_field, ids_and_sizes.tobytes()
        for chunk_id, chunk in self.chunks.items():
            yield self.chunk_field(chunk_id), chunk.tobytes()

    def _position_of(self, number: int) -> int:
        """Return the position in the directory of the chunk that a document number falls in, or -1 before all."""
        return bisect_right(self._chunk_ids, number) - 1

    def _put_chunks(self, positions: slice, first_id: int, members: list[int]) -> None:
        """Cut members into chunks, and put those in place of a part of the directory."""
        chunks = [array(_U32, members[start : start + CHUNK_SIZE]) for start in range(0, len(members), CHUNK_SIZE)]
        chunk_ids = [first_id, *(chunk[0] for chunk in chunks[1:])]
        self._chunk_ids[positions] = array(_U32, chunk_ids)
        self._chunk_sizes[positions] = array(_U32, map(len, chunks))
        self.chunks.update(zip(chunk_ids, chunks, strict=True))


class Overflow:
    """The part of a shard's overflow that one read or one write has loaded."""

    def __init__(self, read_fields: ReadFields, shard_keys: ShardKeys) -> None:
        self._read_fields = read_fields
        self._shard_keys = shard_keys
        self.buckets: dict[int, OverflowBucket] = {}
        """By index key, in the order in which their directories were asked for."""

    @property
    def loaded_member_count(self) -> int:
        return sum(len(chunk) for bucket in self.buckets.values() for chunk in bucket.chunks.values())

    async def read_directories(self, keys: Iterable[int]) -> None:
        """Load the buckets of some index keys, without chunks. A key that has no directory gets an empty bucket."""
        unread_keys = [key for key in keys if key not in self.buckets]
        if not unread_keys:
            return
        _, directories = await self._read_fields([_directory_field(key) for key in unread_keys])
        for key, directory in zip(unread_keys, directories, strict=True):
            self.buckets[key] = OverflowBucket(key, directory)

    async def read_newest_members(self, keys: Iterable[int], member_count: int) -> None:
        """Load the chunks that hold the newest `member_count` members of some loaded buckets."""
        keys = list(keys)
        for reads_left in reversed(range(_MAX_READS)):
            latest = await self._read_chunks({key: self.buckets[key].newest_chunks(member_count) for key in keys})
            keys = [key for key, bucket in latest.items() if not self.buckets[key].has_chunks_of(bucket)]
            if not keys or not reads_left:
                return
            self.buckets.update({key: latest[key] for key in keys})

    async def read_chunks_holding(self, members: NumbersByKey) -> None:
        """Load the chunks that certain numbers fall in, of loaded buckets."""
        await self._read_chunks({key: self.buckets[key].chunks_holding(numbers) for key, numbers in members.items()})

    def remove(self, members: NumbersByKey) -> None:
        for key, numbers in members.items():
            self.buckets[key].remove(numbers)

    def add(self, members: NumbersByKey) -> None:
        for key, numbers in members.items():
            self.buckets[key].add(numbers)

    def write_back(self, edits: Edits) -> None:
        """Add the edits that store every loaded bucket, and that keep the list of crowded buckets in step."""
        fields: list[bytes] = []
        values: list[bytes] = []
        sizes_and_buckets: list[Argument] = []
        emptied_buckets: list[bytes] = []
        for bucket in self.buckets.values():
            for field, value in bucket.stored_fields():
                fields.append(field)
                values.append(value)
            size = bucket.size
            if size:
                sizes_and_buckets += (size, bucket.directory_field)
            else:
                emptied_buckets.append(bucket.directory_field)
        edits.set_fields(self._shard_keys.pages, fields, values)
        edits.add("ZADD", self._shard_keys.crowds, sizes_and_buckets)
        edits.add("ZREM", self._shard_keys.crowds, emptied_buckets)

    async def _read_chunks(self, chunk_ids_by_key: dict[int, Iterable[int]]) -> dict[int, OverflowBucket]:
        """Load chunks in one command, and return those buckets whose directories have changed since they were read.

        A chunk that is loaded already may have been changed, and is left alone.
        """
        unread: list[tuple[OverflowBucket, int]] = []
        for key, chunk_ids in chunk_ids_by_key.items():
            bucket = self.buckets[key]
            unread += [(bucket, chunk_id) for chunk_id in chunk_ids if chunk_id not in bucket.chunks]
        if not unread:
            return {}
        fields = [bucket.chunk_field(chunk_id) for bucket, chunk_id in unread]
        fields += map(_directory_field, chunk_ids_by_key)
        _, stored = await self._read_fields(fields)
        chunks, directories = stored[: len(unread)], stored[len(unread) :]
        for (bucket, chunk_id), chunk in zip(unread, chunks, strict=True):
            bucket.chunks[chunk_id] = array(_U32, chunk or b"")
        return {
            key: OverflowBucket(key, directory)
            for key, directory in zip(chunk_ids_by_key, directories, strict=True)
            if directory != self.buckets[key].directory_as_read
        }


def group_by_key(entries: Entries) -> NumbersByKey:
    """Group document numbers by index key. Each group keeps the order in which its numbers were given."""
    if not len(entries.keys):
        return {}
    order = np.argsort(entries.keys, kind="stable")
    sorted_keys = entries.keys[order]
    sorted_numbers = entries.numbers[order].tolist()

    starts_a_group = np.concatenate(([True], sorted_keys[1:] != sorted_keys[:-1]))
    group_starts = np.flatnonzero(starts_a_group)
    group_keys = sorted_keys[group_starts].tolist()
    group_spans = pairwise([*group_starts.tolist(), len(sorted_numbers)])
    return {key: sorted_numbers[start:end] for key, (start, end) in zip(group_keys, group_spans, strict=True)}


def _directory_field(key: int) -> bytes:
    return key.to_bytes(8, "little")
