"""Lay out a shard's log, which holds the index entries of large commits until they are merged into the pages.

In a large index each entry falls on a page of its own, so that writing it costs a whole page. The log collects
entries until every page has many to absorb.

A commit adds one segment to the log. The segment is cut into 256 slices by the low byte of the index key, its
partition. All the pages of a partition have numbers that end in that byte. A cursor goes round the partitions, and
each step merges one or a few of them, from all segments. A segment is gone once the cursor has been all the way round.

A slice never changes. When a document is removed, its segment's bitmap marks it, and its entries stay until they merge.
The directory, which lists the segments, is the end of the shard's state. Nothing here talks to Redis.
"""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Flags, Ints
from neardup_app.store.index.entries import CROWDED

PARTITIONS = 256

_SEGMENT = struct.Struct("<8sIIIIH")


class Segment(NamedTuple):
    """The entries of one commit, whose documents have consecutive numbers."""

    name: bytes
    """Random, so that it cannot recur after a failover has lost some commits."""
    first_number: int
    documents: int
    entries: int
    """How many it had at first."""
    removed_checksum: int = 0
    """Tells one bitmap of removed documents from another. A count could recur after a failover, for other documents."""
    partitions_left: int = PARTITIONS
    """How many partitions, from the cursor on, are still to be merged."""

    @property
    def numbers(self) -> range:
        return range(self.first_number, self.first_number + self.documents)

    def slice_field(self, partition: int) -> bytes:
        """Name the field of `pages` that holds the segment's entries in one partition, laid out as a page is."""
        return b"L%b%c" % (self.name, partition)

    @property
    def ids_field(self) -> bytes:
        """The field with the packed index keys of the documents' ids, by which other writers see what was written."""
        return b"I" + self.name

    @property
    def removed_field(self) -> bytes:
        """The field with a bit for each document, which is set once it is removed. Without any, it is not stored."""
        return b"R" + self.name

    def decode_removed(self, stored: bytes | None) -> Flags:
        """Turn the bitmap into a flag for each document."""
        if not stored:
            return np.zeros(self.documents, np.bool_)
        return np.unpackbits(np.frombuffer(stored, np.uint8), count=self.documents).astype(np.bool_)


def checksum_of(bitmap: bytes | None) -> int:
    """Return a segment's `removed_checksum`, which is 0 only if it has no bitmap."""
    return max(1, zlib.crc32(bitmap)) if bitmap else 0


class Directory(NamedTuple):
    """What a log holds. The defaults describe an empty one."""

    cursor: int = 0
    """The partition that is merged next."""
    segments: tuple[Segment, ...] = ()
    """The oldest comes first."""

    @classmethod
    def decode(cls, stored: bytes) -> "Directory":
        """Unpack `ShardState.log`. A shard of format 1 has none, which is the same as an empty log."""
        if not stored:
            return cls()
        return cls(stored[0], tuple(map(Segment._make, _SEGMENT.iter_unpack(stored[1:]))))

    def encode(self) -> bytes:
        return bytes([self.cursor]) + b"".join([_SEGMENT.pack(*segment) for segment in self.segments])

    @property
    def estimated_entries(self) -> int:
        return sum(segment.entries * segment.partitions_left for segment in self.segments) // PARTITIONS

    def next_partitions(self, count: int) -> list[int]:
        """List `count` partitions from the cursor on."""
        return [(self.cursor + offset) % PARTITIONS for offset in range(count)]

    def holds(self, segment: Segment, partition: int) -> bool:
        """Tell whether a segment's slice of a partition is still to be merged."""
        return (partition - self.cursor) % PARTITIONS < segment.partitions_left

    def first_numbers(self) -> Ints:
        """Return for each partition the lowest document number whose entries are still in the log."""
        from_cursor_on = np.full(PARTITIONS, CROWDED, np.int64)
        covered = 0
        for segment in self.segments:  # a newer one never has fewer partitions left
            from_cursor_on[covered : segment.partitions_left] = segment.first_number
            covered = segment.partitions_left
        return np.roll(from_cursor_on, self.cursor)

    def with_segment(self, segment: Segment) -> "Directory":
        return Directory(self.cursor, (*self.segments, segment))

    def after_merging(self, count: int) -> "Directory":
        """Return the directory once the next `count` partitions have been merged."""
        remaining = [
            segment._replace(partitions_left=segment.partitions_left - count)
            for segment in self.segments
            if segment.partitions_left > count
        ]
        return Directory((self.cursor + count) % PARTITIONS, tuple(remaining))

    def merged_since(self, earlier: "Directory") -> list[int]:
        """List the partitions that may have been merged since `earlier`."""
        if not self.continues(earlier):  # the cursor may have gone all the way round
            return list(range(PARTITIONS))
        return earlier.next_partitions((self.cursor - earlier.cursor) % PARTITIONS)

    def continues(self, earlier: "Directory") -> bool:
        """Tell whether this log came from `earlier` by adding and merging, and still has a part of it.

        A failover can take a shard back in time, and it may then go another way.
        """
        if not self.segments or not earlier.segments:
            return False
        earlier_names = [segment.name for segment in earlier.segments]
        if self.segments[0].name not in earlier_names:
            return False
        kept = earlier.segments[earlier_names.index(self.segments[0].name) :]
        return len(kept) <= len(self.segments) and all(
            old.name == new.name and old.partitions_left >= new.partitions_left
            for old, new in zip(kept, self.segments, strict=False)
        )
