"""Find the candidates: the pairs in which one text holds enough of the other's probes.

A task takes some partitions, holds their distinct probes, and reads all else a file at a time. So a phrase that is in
every document fills no task's memory.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neardup.batch.contained.indexing import COMMON, LEAST_SHARE_OF_PROBES
from neardup.batch.contained.shuffling import (
    PAIRS_AT_ONCE,
    Files,
    Segment,
    count_equal,
    pack,
    read_pairs,
    read_phrases,
    unpack,
    write_pairs,
)
from neardup.batch.rows import cut
from neardup.batch.tasks import Context, Task
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.kernels.arrays import U64, Ints, Ragged

BYTES_PER_PHRASE = 64
"""What a task holds of each phrase or hit, at most."""

# In a hit, these stand for the other text, to say that one of an input's probes is rare or common.
_RARE_PROBE = 2**32 - 2
_COMMON_PROBE = 2**32 - 1

_Phrases = Iterable[tuple[U64, Ints]]


@dataclass(frozen=True)
class PartitionTask(Task[list[WorkFile]]):
    probes: Files
    phrases: Files
    start: int
    stop: int
    segment_starts: tuple[int, ...]

    def run(self, context: Context, name: str) -> list[WorkFile]:
        hashes = [count_equal(hashes)[0] for hashes, _ in self._read(context, self.probes)]
        distinct, _ = count_equal(np.concatenate(hashes))
        del hashes
        return write_pairs(context.work, name, self.segment_starts, self._pairs(context, distinct))

    def _pairs(self, context: Context, distinct_probes: U64) -> Iterator[U64]:
        raise NotImplementedError

    def _read(self, context: Context, files: Files) -> _Phrases:
        return read_phrases(context.work, files, self.start, self.stop)


@dataclass(frozen=True)
class CountPhrases(PartitionTask):
    """Writes a row for each phrase of each reference: the reference paired with how many hold it, and its hash."""

    stage = "Counting phrases"

    def _pairs(self, context: Context, distinct_probes: U64) -> Iterator[U64]:
        counts = np.zeros(len(distinct_probes), np.int64)
        for slots, _ in _among(distinct_probes, self._read(context, self.phrases)):
            np.add.at(counts, slots, 1)
        for slots, positions in _among(distinct_probes, self._read(context, self.phrases)):
            yield np.column_stack((pack(positions, counts[slots]), distinct_probes[slots]))


@dataclass(frozen=True)
class MatchReferences(PartitionTask):
    """Writes a hit (input, reference) for each probe of a reference that an input holds. Nothing is capped."""

    stage = "Matching references"

    def _pairs(self, context: Context, distinct_probes: U64) -> Iterator[U64]:
        found = list(_among(distinct_probes, self._read(context, self.probes)))
        references = _by_slot(found, len(distinct_probes))
        for slots, inputs in _among(distinct_probes, self._read(context, self.phrases)):
            yield from _hits(inputs, slots, references)


@dataclass(frozen=True)
class MatchInputs(PartitionTask):
    """Writes a hit (input, holder) for each rare probe of an input that a text holds, and a mark for every probe."""

    stage = "Matching phrases"

    holds_itself: bool = False
    """Whether the inputs are among the holders."""

    def _pairs(self, context: Context, distinct_probes: U64) -> Iterator[U64]:
        limit = COMMON + self.holds_itself
        counts = np.zeros(len(distinct_probes), np.int64)
        found = []
        for slots, positions in _among(distinct_probes, self._read(context, self.phrases)):
            np.add.at(counts, slots, 1)
            is_rare = counts[slots] < limit
            found.append((slots[is_rare], positions[is_rare]))
        holders = _by_slot(found, len(distinct_probes))
        del found
        for slots, inputs in _among(distinct_probes, self._read(context, self.probes)):
            is_rare = counts[slots] < limit
            yield pack(inputs, np.where(is_rare, _RARE_PROBE, _COMMON_PROBE))
            for hits in _hits(inputs[is_rare], slots[is_rare], holders):
                yield hits[np.not_equal(*unpack(hits))]


class Candidates(NamedTuple):
    pairs: list[WorkFile]
    """Of (inner text, container)."""
    common: WorkFile
    """The positions of the inputs most of whose probes are common."""


@dataclass(frozen=True)
class ChooseCandidates(Task[Candidates]):
    """Counts the hits of a segment of inputs."""

    stage = "Choosing candidates"

    segment: Segment
    hits: Files
    segment_starts: tuple[int, ...]
    needs: Files
    """With the hits of `MatchReferences`, what `ChooseProbes` wrote. Otherwise none."""

    def run(self, context: Context, name: str) -> Candidates:
        common = [np.empty(0, np.int64)]
        pairs = self._of_references(context) if self.needs else self._of_inputs(context, common)
        files = write_pairs(context.work, name, self.segment_starts, pairs)
        return Candidates(files, write_arrays(context.work, name, np.concatenate(common)))

    def _of_references(self, context: Context) -> Iterator[U64]:
        needs = np.concatenate([read_arrays(context.work, file)[0] for file in self.needs])
        for inputs, references, counts in self._counted(context):
            yield pack(references, inputs)[counts >= needs[references]]

    def _of_inputs(self, context: Context, common: list[Ints]) -> Iterator[U64]:
        start, size = self.segment.start, self.segment.stop - self.segment.start
        for inputs, holders, counts in self._counted(context):
            rare_probes = np.bincount(inputs - start, counts * (holders == _RARE_PROBE), size)
            common_probes = np.bincount(inputs - start, counts * (holders == _COMMON_PROBE), size)
            common.append(start + np.flatnonzero(common_probes > rare_probes))
            is_enough = counts >= LEAST_SHARE_OF_PROBES * rare_probes[inputs - start]
            yield pack(inputs, holders)[is_enough & (holders < _RARE_PROBE)]

    def _counted(self, context: Context) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Yield the distinct hits and their counts, for as many of the inputs at a time as fit the memory."""
        total = sum(file.words for file in self.hits)
        if BYTES_PER_PHRASE * total > context.memory:
            total = sum(map(len, read_pairs(context.work, self.hits, self.segment)))
        turns = min(math.ceil(BYTES_PER_PHRASE * total / context.memory), self.segment.stop - self.segment.start)
        for turn in range(turns):
            parts = read_pairs(context.work, self.hits, self.segment)
            hits, counts = count_equal(np.concatenate([part[unpack(part)[0] % turns == turn] for part in parts]))
            yield *unpack(hits), counts


def _among(distinct: U64, phrases: _Phrases) -> Iterator[tuple[Ints, Ints]]:
    """Yield, of the phrases that are among some sorted hashes, their slots there and their texts' positions."""
    if len(distinct):
        for hashes, positions in phrases:
            slots = np.minimum(np.searchsorted(distinct, hashes), len(distinct) - 1)
            is_there = distinct[slots] == hashes
            yield slots[is_there], positions[is_there]


def _by_slot(found: list[tuple[Ints, Ints]], slot_count: int) -> Ragged[np.int64]:
    slots, positions = unpack(np.sort(np.concatenate([np.empty(0, np.uint64), *(pack(*each) for each in found)])))
    return Ragged(positions, np.searchsorted(slots, np.arange(slot_count + 1)))


def _hits(inputs: Ints, slots: Ints, others: Ragged[np.int64]) -> Iterator[U64]:
    """Pair each input with all the texts in its slot."""
    sizes = others.bounds[slots + 1] - others.bounds[slots]
    for start, stop in cut(sizes, PAIRS_AT_ONCE):
        counts = sizes[start:stop]
        places = np.arange(counts.sum()) + np.repeat(
            others.bounds[slots[start:stop]] + counts - counts.cumsum(), counts
        )
        yield pack(np.repeat(inputs[start:stop], counts), others.values[places])
