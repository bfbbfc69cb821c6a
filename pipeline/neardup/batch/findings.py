"""What a run found. The long lists stay in the work folder, and are merged as they are read."""

import heapq
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from neardup.batch.describing import Duplicate
from neardup.batch.rows import Place
from neardup.batch.stages.compare import Compared
from neardup.batch.stages.read import WARNINGS_OF_A_KIND, Chunk, Read, chunks_by_piece
from neardup.batch.stages.sign import Signatures
from neardup.batch.tasks import Scheduler
from neardup.batch.work.sections import read_arrays
from neardup.batch.work.sorted_runs import Entry, merge_runs
from neardup.explain.advice import Advice, Evidence, advise


class Fault(NamedTuple):
    """A document that has no content to compare. It is kept, and is the keeper of any files with the same bytes."""

    document: Place
    code: str
    detail: str


class Findings:
    """Its iterators work only as long as the work folder is there."""

    def __init__(
        self,
        scheduler: Scheduler,
        reads: list[Read],
        references: int,
        signatures: list[Signatures],
        compared: list[Compared],
        evidence: Evidence,
    ) -> None:
        self._work = scheduler.work
        self._signatures = signatures
        self._compared = compared
        self.request = scheduler.request
        self.reads = reads
        """What became of each piece."""
        self.chunks: list[list[Chunk]] = chunks_by_piece(reads)
        """Those of each piece."""
        self.references = references
        """So many positions at the start are those of references."""
        self.documents = sum(read.documents for read in reads) - references
        self.evidence = sum((each.evidence for each in compared), evidence)
        self.crowded_documents = sum(each.crowded_documents for each in compared)
        """How many documents had a bucket too crowded to compare with in full."""
        self.partly_read = sum(each.partly_read for each in compared)
        self.first_partly_read = sorted(pair for each in compared for pair in each.first_partly_read)[
            :WARNINGS_OF_A_KIND
        ]

        self.is_dropped = np.zeros(references + self.documents, np.bool_)
        """By position."""
        for each in compared:
            self.is_dropped[read_arrays(self._work, each.dropped)[0].view(np.uint32)] = True
        identical = self._identical_files = self._find_identical_files()
        self.is_dropped[[duplicate.document.position for duplicate in identical]] = True

        faults = sum(each.fault_count for each in signatures)
        self.comparable = references + self.documents - faults
        """How many documents and references had content to compare."""
        self.fault_count = faults - len(identical)
        self.duplicates = sum(each.duplicates for each in compared) + len(identical)
        self.of_references = sum(each.of_references for each in compared)
        """How many of the duplicates match a reference."""
        self.of_references += sum(duplicate.keeper.position < references for duplicate in identical)
        self.group_count = sum(each.groups for each in compared) + len({duplicate.keeper for duplicate in identical})

    def advice(self) -> list[Advice]:
        return advise(self.request.settings, self.evidence, boilerplate_learnt=self.request.learn_boilerplate)

    def groups(self) -> Iterator[tuple[Place, Iterator[Duplicate]]]:
        """Yield each keeper with its duplicates, both in the order of their arrival. It needs `groups_include`."""
        entries = merge_runs(self._work, [each.by_group for each in self._compared if each.by_group])
        identical = sorted(((each.keeper.position, each.document.position), *each) for each in self._identical_files)
        return groupby(_merged(entries, identical), attrgetter("keeper"))

    def duplicates_in_order(self) -> Iterator[Duplicate]:
        """Yield the duplicates in the order of their arrival. It needs `report_include`."""
        entries = merge_runs(self._work, [each.in_order for each in self._compared if each.in_order])
        return _merged(entries, [((each.document.position,), *each) for each in self._identical_files])

    def faults(self) -> Iterator[Fault]:
        """Yield the faulty documents and references that are not dropped, in the order of their positions."""
        for position, place, code, detail, _ in self._all_faults():
            if not self.is_dropped[position]:
                yield Fault(Place(*place), code, detail)

    def _all_faults(self) -> Iterator[Entry]:
        for each in self._signatures:
            yield from merge_runs(self._work, [each.faults])

    def _find_identical_files(self) -> list[Duplicate]:
        """Make each file without content a duplicate of the first that has its bytes."""
        if sum(each.faults_with_digest for each in self._signatures) < 2:
            return []
        first_with: dict[bytes, Place] = {}
        duplicates = []
        for position, place, _, _, digest in self._all_faults():
            if digest in first_with and position >= self.references:
                duplicates.append(Duplicate(Place(*place), first_with[digest], 1.0, None, None, {}, None))
            elif digest is not None:
                first_with.setdefault(digest, Place(*place))
        return duplicates


def _merged(entries: Iterator[Entry], more: list[Entry]) -> Iterator[Duplicate]:
    return map(Duplicate.from_entry, heapq.merge(entries, more, key=itemgetter(0)) if more else entries)
