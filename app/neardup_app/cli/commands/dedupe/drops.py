"""Tell a task that writes which records of each file are dropped, reading one chunk's table at a time."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from neardup.batch.rows import FAULTY
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import report_share
from neardup.batch.work.folders import WorkFolder
from neardup.files.records.record_format import Keep
from neardup.kernels.arrays import U8, Flags, Ints


class _Run(NamedTuple):
    """Consecutive records of one file."""

    source: int
    lines: Ints
    is_dropped: Flags
    is_fault_of_file: bool


class FileDrops:
    """The dropped records of one file. Call one of the methods, once."""

    def __init__(self, runs: Iterator[_Run], *, is_unread: bool) -> None:
        self._runs = runs
        self.is_unread = is_unread
        """Whether the file has a fault as a whole, for which its only record stands."""

    def lines(self) -> Iterator[Ints]:
        """Yield their lines in order."""
        return (run.lines[run.is_dropped] for run in self._runs)

    def keep(self) -> Keep:
        are_kept = chain.from_iterable((~run.is_dropped).tolist() for run in self._runs)
        return lambda index: next(are_kept, True)  # The caller notices a file that has grown.


class Drops:
    def __init__(self, work: WorkFolder, chunks: Sequence[Chunk], bits: U8) -> None:
        """`bits` has one for each document of the chunks, which is set if that is dropped."""
        self._runs = _runs(work, chunks, bits)
        self._next = next(self._runs, None)

    def of_file(self, source: int) -> FileDrops:
        """Return those of one source. The sources must be asked for in order."""
        while self._next and self._next.source < source:
            self._next = next(self._runs, None)
        is_unread = self._next is not None and self._next.source == source and self._next.is_fault_of_file
        return FileDrops(self._runs_of(source), is_unread=is_unread)

    def _runs_of(self, source: int) -> Iterator[_Run]:
        while self._next and self._next.source == source:
            yield self._next
            self._next = next(self._runs, None)


def _runs(work: WorkFolder, chunks: Sequence[Chunk], bits: U8) -> Iterator[_Run]:
    done, documents = 0, sum(chunk.documents for chunk in chunks)
    for chunk in chunks:
        table = chunk.table(work)
        is_dropped = np.unpackbits(bits[done // 8 :], count=done % 8 + len(table))[done % 8 :].view(np.bool_)
        sources, lines = table["source"], table["line"].astype(np.int64)
        is_fault_of_file = (lines == 0) & (table["flags"] & FAULTY != 0)
        if is_fault_of_file.any():
            is_fault_of_file &= [extras.member is None for extras in chunk.load(work).extras()]
        changes = np.flatnonzero(sources[1:] != sources[:-1]) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(table)]):
            report_share((done + start) / documents)
            yield _Run(int(sources[start]), lines[start:stop], is_dropped[start:stop], bool(is_fault_of_file[start]))
        done += len(table)
