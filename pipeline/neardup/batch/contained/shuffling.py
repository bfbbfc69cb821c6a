"""Pass pairs of positions, and phrases with their texts' positions, from one stage's tasks to the next's."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from neardup.batch.partitions import into_partitions
from neardup.batch.rows import Rows
from neardup.batch.stages.read import Chunk
from neardup.batch.work.folders import WorkFolder
from neardup.batch.work.sections import WorkFile, read_sections, write_sections
from neardup.kernels.arrays import U32, U64, Ints, Ragged

PAIRS_AT_ONCE = 1 << 18
_HALF = np.uint64(32)
_KEY_SHIFT = np.uint64(20)

Files = tuple[WorkFile, ...]


class Segment(NamedTuple):
    """Consecutive chunks that one task can hold. References and inputs are never in one segment."""

    number: int
    chunks: tuple[Chunk, ...]

    @property
    def start(self) -> int:
        return self.chunks[0].first_position

    @property
    def stop(self) -> int:
        return self.chunks[-1].first_position + self.chunks[-1].documents

    @property
    def size(self) -> int:
        return sum(chunk.size for chunk in self.chunks)

    def load(self, work: WorkFolder) -> Rows:
        return Rows.concatenate([chunk.load(work) for chunk in self.chunks])


def pack(first: Ints | U32, second: Ints | U32) -> U64:
    """Make one number of each pair, so that pairs sort by their first and then by their second."""
    pairs: U64 = first.astype(np.uint64) << _HALF | second.astype(np.uint64)
    return pairs


def unpack(pairs: U64) -> tuple[Ints, Ints]:
    return (pairs >> _HALF).astype(np.int64), pairs.astype(np.uint32).astype(np.int64)


def write_pairs(work: WorkFolder, name: str, starts: tuple[int, ...], parts: Iterable[U64]) -> list[WorkFile]:
    """Write pairs to files with a section for each segment, by their first. `starts` are those of the segments.

    A part may also be a table whose first column holds the pairs.
    """
    files: list[WorkFile] = []
    for joined in in_batches(parts):
        ordered = np.sort(joined) if joined.ndim == 1 else joined[np.argsort(joined[:, 0])]
        table = ordered.reshape(len(ordered), -1)
        bounds = np.append(np.searchsorted(table[:, 0], np.array(starts, np.uint64) << _HALF), len(table))
        with write_sections(work, f"{name}.{len(files)}") as writer:
            writer.add_rows(Ragged(table.reshape(-1), bounds * table.shape[1]))
        files.append(writer.written)
    return files


def read_pairs(work: WorkFolder, files: Files, segment: Segment) -> Iterator[U64]:
    for file in files:
        yield read_sections(work, file, segment.number, segment.number + 1).values


def in_batches(parts: Iterable[U64]) -> Iterator[U64]:
    """Join small parts. No batch is empty."""
    waiting: list[U64] = []
    count = 0
    for part in parts:
        waiting.append(part)
        count += len(part)
        if count >= PAIRS_AT_ONCE:
            yield np.concatenate(waiting)
            waiting, count = [], 0
    if count:
        yield np.concatenate(waiting)


def write_phrases(work: WorkFolder, name: str, hashes: U64, positions: U32) -> WorkFile:
    with write_sections(work, name) as writer:
        writer.add_rows(into_partitions(hashes.reshape(-1, 1), positions))
    return writer.written


def read_phrases(work: WorkFolder, files: Files, start: int, stop: int) -> Iterator[tuple[U64, Ints]]:
    """Yield the hashes and positions in some partitions, a file at a time. Only the top 44 bits of a hash are left."""
    for file in files:
        entries = read_sections(work, file, start, stop)
        partitions = np.repeat(np.arange(start, stop, dtype=np.uint64), entries.sizes())
        hashes = (partitions << _HALF | entries.values >> _HALF) << _KEY_SHIFT
        yield hashes, entries.values.astype(np.uint32).astype(np.int64)


def count_equal(values: U64) -> tuple[U64, Ints]:
    """Return the distinct values in order, and how often each occurs. It sorts `values` in place."""
    values.sort()
    firsts = np.flatnonzero(np.concatenate(([len(values) > 0], values[1:] != values[:-1])))
    return values[firsts], np.diff(firsts, append=len(values))
