"""Buckets too large for a page. Each is a directory and chunks of document numbers, oldest first.

A reader takes only the newest chunks and a writer only those it changes, so neither slows as the crowd grows.
Numbers never move between chunks, which makes it safe to read a directory and its chunks in separate commands.
"""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from neardup_app.store.index.pages import Entries
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis.connection import Redis
from neardup_app.store.redis.edits import Edits

CHUNK = 256


class OverflowBucket:
    def __init__(self, key: int, directory: bytes | None) -> None:
        self.field = key.to_bytes(8, "little")
        pairs = array("I", directory or b"")
        self._firsts, self._counts = pairs[0::2], pairs[1::2]
        self.chunks: dict[int, array[int]] = {}
        """Those that have been read, by the least number that each may hold."""

    def __len__(self) -> int:
        return sum(self._counts)

    def chunk_field(self, first: int) -> bytes:
        return self.field + first.to_bytes(4, "little")

    def newest_chunks(self, wanted: int) -> "array[int]":
        """The fewest chunks that hold the newest `wanted` numbers."""
        start = len(self._firsts)
        while start and wanted > 0:
            start -= 1
            wanted -= self._counts[start]
        return self._firsts[start:]

    def chunks_holding(self, numbers: Iterable[int]) -> set[int]:
        return {self._firsts[bisect_right(self._firsts, number) - 1] for number in numbers}

    def remove(self, numbers: list[int]) -> None:
        gone = set(numbers)
        for first in self.chunks_holding(gone):
            chunk = self.chunks[first] = array("I", [number for number in self.chunks[first] if number not in gone])
            at = bisect_right(self._firsts, first) - 1
            if chunk:
                self._counts[at] = len(chunk)
            else:
                del self._firsts[at], self._counts[at]

    def append(self, numbers: list[int]) -> None:
        while numbers:
            if not self._firsts or self._counts[-1] >= CHUNK:
                self._firsts.append(numbers[0])
                self._counts.append(0)
                self.chunks[numbers[0]] = array("I")
            chunk = self.chunks[self._firsts[-1]]
            room = CHUNK - len(chunk)
            chunk.extend(numbers[:room])
            self._counts[-1], numbers = len(chunk), numbers[room:]

    def stored(self) -> Iterator[tuple[bytes, bytes]]:
        """The fields to write back. An empty value means that the field goes."""
        directory = self._firsts * 2
        directory[0::2], directory[1::2] = self._firsts, self._counts
        yield self.field, directory.tobytes()
        for first, chunk in self.chunks.items():
            yield self.chunk_field(first), chunk.tobytes()


class OverflowBuckets(dict[int, OverflowBucket]):
    """The crowds that one read or one write is concerned with, by key."""

    def __init__(self, redis: Redis, keys: ShardKeys) -> None:
        super().__init__()
        self._redis, self._keys = redis, keys

    async def read_directories(self, keys: Iterable[int]) -> None:
        if missing := [key for key in keys if key not in self]:
            stored = await self._redis.call("HMGET", self._keys.pages, *(key.to_bytes(8, "little") for key in missing))
            self.update((key, OverflowBucket(key, directory)) for key, directory in zip(missing, stored, strict=True))

    async def read_chunks(self, wanted: Iterable[tuple[OverflowBucket, Iterable[int]]]) -> None:
        if missing := [(crowd, first) for crowd, firsts in wanted for first in firsts if first not in crowd.chunks]:
            fields = (crowd.chunk_field(first) for crowd, first in missing)
            stored = await self._redis.call("HMGET", self._keys.pages, *fields)
            for (crowd, first), chunk in zip(missing, stored, strict=True):
                crowd.chunks[first] = array("I", chunk or b"")

    def remove(self, leaving: dict[int, list[int]]) -> None:
        for key, numbers in leaving.items():
            self[key].remove(numbers)

    def append(self, joining: dict[int, list[int]]) -> None:
        for key, numbers in joining.items():
            self[key].append(numbers)

    def write(self, edits: Edits) -> None:
        fields = [pair for crowd in self.values() for pair in crowd.stored()]
        edits.set_fields(self._keys.pages, [field for field, _ in fields], [value for _, value in fields])
        sizes = {crowd.field: len(crowd) for crowd in self.values()}
        edits.add("ZADD", self._keys.crowds, [part for field, size in sizes.items() if size for part in (size, field)])
        edits.add("ZREM", self._keys.crowds, [field for field, size in sizes.items() if not size])


def by_key(entries: Entries) -> dict[int, list[int]]:
    """Document numbers grouped by key, each group in the order given."""
    if not len(entries.keys):
        return {}
    order = np.argsort(entries.keys, kind="stable")
    keys, numbers = entries.keys[order], entries.numbers[order].tolist()
    starts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
    spans = pairwise([*starts.tolist(), len(numbers)])
    return {key: numbers[start:end] for key, (start, end) in zip(keys[starts].tolist(), spans, strict=True)}
