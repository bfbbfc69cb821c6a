"""Stage 4: link the documents that share an index key. Only documents that a chain of links connects can be grouped."""

from dataclasses import dataclass

import numpy as np

from neardup.batch.partitions import link_equal_keys
from neardup.batch.tasks import Context, Task
from neardup.batch.work.sections import WorkFile, read_sections, write_sections

BYTES_PER_KEY = 24
"""What a task holds of each key, at most."""
_LINKS_IN_A_SECTION = 1 << 19


@dataclass(frozen=True)
class Link(Task[WorkFile]):
    """Links some partitions of all the files of keys. Each section of its result is an array of pairs of positions."""

    stage = "Linking"

    files: tuple[WorkFile, ...]
    start: int
    stop: int

    def run(self, context: Context, name: str) -> WorkFile:
        parts = [read_sections(context.work, file, self.start, self.stop) for file in self.files]
        starts = np.cumsum([0, *(len(part.values) for part in parts[:-1])])
        bounds = np.array([part.bounds for part in parts]) + starts[:, np.newaxis]
        entries = np.concatenate([part.values for part in parts])
        del parts
        links = link_equal_keys(entries, bounds)
        with write_sections(context.work, name) as writer:
            for start in range(0, len(links), _LINKS_IN_A_SECTION):
                writer.add(links[start : start + _LINKS_IN_A_SECTION])
        return writer.written
