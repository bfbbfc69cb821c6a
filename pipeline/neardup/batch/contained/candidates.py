"""Plan the tasks that lead from texts to verified matches. This runs in the driver."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np

from neardup.batch.contained import matching
from neardup.batch.contained.indexing import ChooseProbes, Index, Indexed
from neardup.batch.contained.matching import ChooseCandidates, CountPhrases, MatchInputs, MatchReferences
from neardup.batch.contained.shipping import Ship
from neardup.batch.contained.shuffling import Files, Segment, write_pairs
from neardup.batch.contained.verifying import MATCHES, Test, Verify
from neardup.batch.partitions import PARTITIONS
from neardup.batch.rows import Table, cut
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import Scheduler, Task
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.kernels.arrays import U64, Flags

Partitioned = TypeVar("Partitioned", bound=matching.PartitionTask)

# What a task holds of its segment, at most.
_BYTES_PER_BYTE = 16
_BYTES_PER_DOCUMENT = 1000
_LEAST_TASK_BYTES = 8 << 20


class Planner:
    def __init__(
        self, scheduler: Scheduler, chunks: list[Chunk], references: int, task_bytes: Callable[[int], int]
    ) -> None:
        """`task_bytes` says how much of a stage's data one task may hold."""
        self._scheduler = scheduler
        self._work = scheduler.work
        self._task_bytes = task_bytes
        self.segments: list[Segment] = []
        self.references = self._add_segments([chunk for chunk in chunks if chunk.first_position < references])
        self.inputs = self._add_segments([chunk for chunk in chunks if chunk.first_position >= references])
        self._starts = tuple(segment.start for segment in self.segments)

    def index(self, segments: list[Segment], takes_part: Callable[[Segment], Flags]) -> list[Indexed]:
        tasks = []
        for segment in segments:
            flags = takes_part(segment)
            file = write_arrays(self._work, self._scheduler.name_for("flags", flags.tobytes()), flags)
            tasks.append(Index(segment, file))
        return self._scheduler.results(tasks)

    def references_in_inputs(self, references: list[Indexed], inputs: list[Indexed]) -> Files:
        """Return the files of candidates, which are pairs of (inner text, container)."""
        phrases = tuple(each.phrases for each in references)
        counted = self._files(self._by_partitions(CountPhrases, phrases, phrases))
        chosen = self._scheduler.results([ChooseProbes(segment, counted) for segment in self.references])
        probes, needs = tuple(each.probes for each in chosen), tuple(each.needs for each in chosen)
        hits = self._files(self._by_partitions(MatchReferences, probes, tuple(each.phrases for each in inputs)))
        tasks = [ChooseCandidates(segment, hits, self._starts, needs) for segment in self.inputs]
        return tuple(file for each in self._scheduler.results(tasks) for file in each.pairs)

    def inputs_in(self, holders: list[Indexed], inputs: list[Indexed], is_common: Flags) -> Files:
        """Return the files of candidates, and flag the inputs most of whose probes were too common to follow."""
        probes, phrases = tuple(each.probes for each in inputs), tuple(each.phrases for each in holders)
        matches = self._by_partitions(MatchInputs, probes, phrases)
        hits = self._files([replace(task, holds_itself=holders is inputs) for task in matches])
        chosen = self._scheduler.results([ChooseCandidates(each, hits, self._starts, ()) for each in self.inputs])
        for each in chosen:
            is_common[read_arrays(self._work, each.common)[0].view(np.int64)] = True
        return tuple(file for each in chosen for file in each.pairs)

    def written(self, parts: Iterable[U64]) -> Files:
        """Write candidates that the driver has made."""
        files = []
        for pairs in parts:
            files += write_pairs(self._work, self._scheduler.name_for("pairs", pairs.tobytes()), self._starts, [pairs])
        return tuple(files)

    def ship(self, pairs: Files) -> Files:
        return self._files([Ship(segment, pairs, self._starts) for segment in self.segments if pairs])

    def verify(self, pairs: Files, test: Test) -> list[WorkFile]:
        shipped = self.ship(pairs)
        return self._scheduler.results([Verify(segment, shipped, test) for segment in self.segments if shipped])

    def matches(self, verified: list[WorkFile]) -> Iterator[Table]:
        """Read what `verify` found, as tables of `MATCHES`."""
        for file in verified:
            for section in range(file.sections):
                yield read_arrays(self._work, file, section)[0].view(MATCHES)

    def _add_segments(self, chunks: list[Chunk]) -> list[Segment]:
        sizes = [_BYTES_PER_BYTE * chunk.size + _BYTES_PER_DOCUMENT * chunk.documents for chunk in chunks]
        first = len(self.segments)
        for start, stop in cut(sizes, self._share_of(sum(sizes))):
            self.segments.append(Segment(len(self.segments), tuple(chunks[start:stop])))
        return self.segments[first:]

    def _by_partitions(self, kind: type[Partitioned], probes: Files, phrases: Files) -> list[Partitioned]:
        held = sum(file.words for file in probes) + max(file.words for file in phrases)
        total_bytes = matching.BYTES_PER_PHRASE * held + 1
        step = max(1, PARTITIONS // math.ceil(total_bytes / self._share_of(total_bytes)))
        return [
            kind(probes, phrases, start, min(start + step, PARTITIONS), self._starts)
            for start in range(0, PARTITIONS, step)
        ]

    def _share_of(self, total_bytes: int) -> int:
        return max(self._task_bytes(total_bytes), min(_LEAST_TASK_BYTES, self._scheduler.runner.task_memory // 2))

    def _files(self, tasks: Sequence[Task[list[WorkFile]]]) -> Files:
        return tuple(chain.from_iterable(self._scheduler.results(tasks)))
