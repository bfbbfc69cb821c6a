"""Write sorted entries to a work file, and merge many such files while holding little of each."""

import heapq
import marshal
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

from neardup.batch.work.folders import WorkFolder
from neardup.batch.work.sections import WorkFile, read_arrays, write_sections

Entry = tuple[Any, ...]
"""Plain values only. Entries are sorted by their first."""

_SECTION_BYTES = 64 * 1024


def write_run(work: WorkFolder, name: str, entries: Iterable[Entry]) -> WorkFile:
    with write_sections(work, name) as writer:
        section: list[bytes] = []
        size = 0
        for entry in entries:
            section.append(marshal.dumps(entry))
            size += len(section[-1])
            if size >= _SECTION_BYTES:
                writer.add(marshal.dumps(section))
                section, size = [], 0
        if section:
            writer.add(marshal.dumps(section))
    return writer.written


def merge_runs(work: WorkFolder, runs: Iterable[WorkFile]) -> Iterator[Entry]:
    return heapq.merge(*[_read_run(work, run) for run in runs], key=itemgetter(0))


def _read_run(work: WorkFolder, run: WorkFile) -> Iterator[Entry]:
    for section in range(run.sections):
        (packed,) = read_arrays(work, run, section)
        yield from map(marshal.loads, marshal.loads(packed.data))
