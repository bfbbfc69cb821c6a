"""Read a shard's log into memory, whole or some partitions of it, and find buckets there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.lsh.candidates import Buckets
from neardup_app.store.index import runs
from neardup_app.store.index.entries import split_entries
from neardup_app.store.index.log import PARTITIONS, Directory, Segment
from neardup_app.store.index.pages import NO_ENTRIES, Entries
from neardup_app.store.index.runs import Run
from neardup_app.store.state import ShardState
from neardup_app.threads import Workload, run_stage

_ENTRIES_IN_ONE_READ = 128 * 1024
_MAX_NEWER_SHARE = 1 / 8
"""New entries join the small run. Only when that has this share of the large one is the large one copied."""


class LogSource(Protocol):
    """What reading a log needs of a shard. `Shard` documents each member."""

    async def refresh(self) -> ShardState: ...

    async def read_fields(self, fields: Sequence[bytes]) -> tuple[ShardState, list[bytes | None]]: ...


@dataclass(frozen=True)
class LogView:
    """A log at one moment. It never changes, so any number of threads may search it."""

    directory: Directory
    encoded: bytes
    """The directory as a state holds it."""
    older: Run
    newer: Run
    first_numbers: Ints
    """For each partition, the number below which the entries of the runs have since been merged into the pages."""
    removed: Ints
    """In order, the numbers of the documents that have been removed."""

    @classmethod
    def of(cls, directory: Directory, older: Run, newer: Run, removed: Ints) -> "LogView":
        return cls(directory, directory.encode(), older, newer, directory.first_numbers(), removed)

    @property
    def nbytes(self) -> int:
        return self.older.values.nbytes + self.newer.values.nbytes + self.removed.nbytes

    def buckets(self, keys: U64, cap: int) -> Buckets:
        """Find at least the newest `cap` members that the log has of each key's bucket."""
        older = runs.find_in_run(self.older, self.first_numbers, self.removed, keys, cap)
        newer = runs.find_in_run(self.newer, self.first_numbers, self.removed, keys, cap)
        return runs.unite(older, newer) if len(newer.numbers) else older

    def entries(self, partitions: Ints) -> Entries:
        """Unpack the entries that some partitions hold of documents that are still stored."""
        found = NO_ENTRIES
        for run in (self.older.take(partitions), self.newer.take(partitions)):
            partition_of_entry = np.repeat(partitions, run.sizes())
            keys, numbers = split_entries(run.values, partition_of_entry)
            is_current = (numbers >= self.first_numbers[partition_of_entry]) & ~np.isin(numbers, self.removed)
            found = found.joined_with(Entries(keys[is_current], numbers[is_current]))
        return found


EMPTY_LOG = LogView.of(Directory(), runs.empty_run(), runs.empty_run(), np.empty(0, np.int64))


async def read_log(
    shard: LogSource, known: LogView = EMPTY_LOG, partitions: Sequence[int] = range(PARTITIONS)
) -> LogView:
    """Read some partitions of a log, and spare the segments that an earlier view of the same partitions has.

    The view holds every entry that was in the log when the call began, unless that has since gone to the pages.
    """
    while True:
        state = await shard.refresh()
        if state.log == known.encoded:
            return known
        if not state.has_log_entries:
            return EMPTY_LOG
        first = Directory.decode(state.log)
        if not first.continues(known.directory):
            known = EMPTY_LOG
        known_names = {segment.name for segment in known.directory.segments}
        unread = [segment for segment in first.segments if segment.name not in known_names]
        slices, seen = await _read_slices(shard, first, unread, partitions)

        # Slices that were merged meanwhile are missing. The directory that is read last says which those may be.
        state, bitmaps = await shard.read_fields([segment.removed_field for segment in first.segments])
        last = Directory.decode(state.log)
        if all(last.continues(earlier) for earlier in (first, *seen)):
            break

    bitmap_by_name = {segment.name: bitmap for segment, bitmap in zip(first.segments, bitmaps, strict=True)}
    directory = Directory(last.cursor, tuple(each for each in last.segments if each.name in bitmap_by_name))
    workload = Workload(entries=sum(segment.entries for segment in unread) * len(partitions) // PARTITIONS)
    return await run_stage(workload, _extended, known, directory, slices, bitmap_by_name)


async def _read_slices(
    shard: LogSource, directory: Directory, segments: list[Segment], partitions: Sequence[int]
) -> tuple[list[list[bytes]], list[Directory]]:
    """Return the slices of some segments, in a list for each partition, and the directory at each read.

    No command keeps Redis busy for long.
    """
    seen: list[Directory] = []
    slices: list[list[bytes]] = [[] for _ in range(PARTITIONS)]
    fields: list[bytes] = []
    partition_of_field: list[int] = []
    entry_count = 0
    for segment in segments:
        held = [partition for partition in partitions if directory.holds(segment, partition)]
        fields += map(segment.slice_field, held)
        partition_of_field += held
        entry_count += segment.entries * len(held) // PARTITIONS
        if fields and (entry_count >= _ENTRIES_IN_ONE_READ or segment is segments[-1]):
            state, stored_slices = await shard.read_fields(fields)
            seen.append(Directory.decode(state.log))
            for partition, stored in zip(partition_of_field, stored_slices, strict=True):
                if stored:
                    slices[partition].append(stored)
            fields, partition_of_field, entry_count = [], [], 0
    return slices, seen


def _extended(
    known: LogView, directory: Directory, slices: list[list[bytes]], bitmap_by_name: dict[bytes, bytes | None]
) -> LogView:
    older, newer = known.older, known.newer
    if any(slices):
        first_numbers = directory.first_numbers()
        newer = runs.merge_runs(newer, runs.run_of_slices(slices), first_numbers)
        if len(newer.values) > _MAX_NEWER_SHARE * len(older.values):
            older = runs.merge_runs(older, newer, first_numbers) if len(older.values) else newer
            newer = runs.empty_run()

    removed = [EMPTY_LOG.removed]
    for segment in directory.segments:
        if segment.removed_checksum:
            removed.append(segment.first_number + np.flatnonzero(segment.decode_removed(bitmap_by_name[segment.name])))
    return LogView.of(directory, older, newer, np.concatenate(removed))
