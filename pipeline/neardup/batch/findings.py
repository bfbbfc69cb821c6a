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
from neardup.batch.work.sections import WorkFile, read_arrays
from neardup.batch.work.sorted_runs import Entry, merge_runs
from neardup.explain.advice import Advice, Evidence, advise
from neardup.kernels.arrays import Flags


class Fault(NamedTuple):
    """A document that has no content to compare. It is kept, and is the keeper of any files with the same bytes."""

    document: Place
    code: str
    detail: str


class Containment(NamedTuple):
    """What became of all the documents in a run with `contained`. It overrules the result of comparing."""

    is_dropped: Flags
    is_overruled: Flags
    """Whether what comparing wrote down about a document no longer holds."""
    by_group: list[WorkFile]
    in_order: list[WorkFile]
    """Both are sorted runs as in `Compared`, of the duplicates that comparing did not find or found otherwise."""
    of_references: int
    groups: int
    inside_inputs: int
    """How many duplicates lie inside a kept input."""
    inside_references: int
    holding_references: int
    partly_read: int
    """How many of the duplicates that comparing did not find were not read in full."""
    first_partly_read: list[tuple[Place, Place]]
    short_references: int
    """How many references were too short to be looked for inside inputs."""
    first_short_references: list[Place]
    common_texts: int
    """How many kept inputs are mostly of common phrases, by which no container is looked for."""
    held_back: int
    """How many keepers lie inside another text, and stay because one of their duplicates does not."""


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
        containment: Containment | None = None,
    ) -> None:
        self._work = scheduler.work
        self._signatures = signatures
        self._compared = compared
        self.request = scheduler.request
        self.containment = containment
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
        partly_read = [pair for each in compared for pair in each.first_partly_read]

        if containment:
            self.is_dropped = containment.is_dropped
            of_references, groups = containment.of_references, containment.groups
            self.partly_read += containment.partly_read
            partly_read = [pair for pair in partly_read if not containment.is_overruled[pair[0].position]]
            partly_read += containment.first_partly_read
        else:
            self.is_dropped = np.zeros(references + self.documents, np.bool_)
            """By position."""
            for each in compared:
                self.is_dropped[read_arrays(self._work, each.dropped)[0].view(np.uint32)] = True
            of_references, groups = sum(each.of_references for each in compared), sum(each.groups for each in compared)
        self.first_partly_read = sorted(partly_read)[:WARNINGS_OF_A_KIND]
        identical = self._identical_files = self._find_identical_files()
        self.is_dropped[[duplicate.document.position for duplicate in identical]] = True

        faults = sum(each.fault_count for each in signatures)
        self.comparable = references + self.documents - faults
        """How many documents and references had content to compare."""
        self.fault_count = faults - len(identical)
        self.duplicates = int(np.count_nonzero(self.is_dropped))
        self.of_references = of_references + sum(duplicate.keeper.position < references for duplicate in identical)
        """How many of the duplicates match a reference."""
        self.group_count = groups + len({duplicate.keeper for duplicate in identical})

    def advice(self) -> list[Advice]:
        return advise(self.request.settings, self.evidence, boilerplate_learnt=self.request.learn_boilerplate)

    def containment_warnings(self) -> list[str]:
        """Say where a text that lies inside another may have been left."""
        found, warnings = self.containment, []
        if found and found.short_references:
            warnings.append(
                "References of under 8 words, or under one shingle, were not looked for inside longer texts:"
                f" {found.short_references:,} of {self.references:,}."
            )
        if found and found.common_texts:
            warnings.append(
                "Documents that are mostly common text, which five others have too, were kept even if they lie inside"
                f" one of those: {found.common_texts:,}."
            )
        if found and found.held_back:
            warnings.append(
                "Documents that lie inside another were kept, because a duplicate of theirs does not:"
                f" {found.held_back:,}."
            )
        return warnings

    def groups(self) -> Iterator[tuple[Place, Iterator[Duplicate]]]:
        """Yield each keeper with its duplicates, both in the order of their arrival. It needs `groups_include`."""
        entries = merge_runs(self._work, [each.by_group for each in self._compared if each.by_group])
        if self.containment:
            entries = self._overruled(entries, self.containment.is_overruled, self.containment.by_group)
        identical = sorted(((each.keeper.position, each.document.position), *each) for each in self._identical_files)
        return groupby(_merged(entries, identical), attrgetter("keeper"))

    def duplicates_in_order(self) -> Iterator[Duplicate]:
        """Yield the duplicates in the order of their arrival. It needs `report_include`."""
        entries = merge_runs(self._work, [each.in_order for each in self._compared if each.in_order])
        if self.containment:
            entries = self._overruled(entries, self.containment.is_overruled, self.containment.in_order)
        return _merged(entries, [((each.document.position,), *each) for each in self._identical_files])

    def faults(self) -> Iterator[Fault]:
        """Yield the faulty documents and references that are not dropped, in the order of their positions."""
        for position, place, code, detail, _ in self._all_faults():
            if not self.is_dropped[position]:
                yield Fault(Place(*place), code, detail)

    def _overruled(self, entries: Iterator[Entry], is_overruled: Flags, runs: list[WorkFile]) -> Iterator[Entry]:
        standing = (entry for entry in entries if not is_overruled[Place(*entry[1]).position])
        return heapq.merge(standing, merge_runs(self._work, runs), key=itemgetter(0))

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
