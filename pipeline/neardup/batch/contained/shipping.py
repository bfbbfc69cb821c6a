"""Bring the texts of pairs together: send each inner text to the task that holds its container."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from neardup.batch.contained.shuffling import Files, Segment, in_batches, pack, read_pairs, unpack
from neardup.batch.rows import Rows, cut
from neardup.batch.tasks import Context, Task, report_share
from neardup.batch.work.sections import WorkFile, read_arrays, write_sections
from neardup.kernels.arrays import Ints

_BYTES_AT_ONCE = 1 << 20
_PAIRS_AT_ONCE = 2048


@dataclass(frozen=True)
class Ship(Task[list[WorkFile]]):
    """Each file has a section for each segment: the pairs as (container, inner text), and the inner texts' rows."""

    stage = "Gathering texts"

    segment: Segment
    pairs: Files
    """Of (inner text, container)."""
    segment_starts: tuple[int, ...]

    def run(self, context: Context, name: str) -> list[WorkFile]:
        files: list[WorkFile] = []
        rows = None
        for batch in in_batches(read_pairs(context.work, self.pairs, self.segment)):
            rows = rows or self.segment.load(context.work)
            inners, containers = unpack(batch)
            pairs = np.sort(pack(containers, inners))
            containers, inners = unpack(pairs)
            with write_sections(context.work, f"{name}.{len(files)}") as writer:
                for start, stop in pairwise([*np.searchsorted(containers, self.segment_starts), len(pairs)]):
                    sent = rows.take(np.unique(inners[start:stop]) - self.segment.start)
                    writer.add(pairs[start:stop], sent.table, sent.data)
            files.append(writer.written)
        return files


class Shipment(NamedTuple):
    """A few pairs with their texts. The pairs of one container stand together."""

    inners: Rows
    containers: Rows
    inner_rows: Ints
    container_rows: Ints
    """With `inner_rows`, the two rows of each pair."""


def receive(context: Context, segment: Segment, shipped: Files) -> Iterator[Shipment]:
    """Yield the pairs whose containers are in a segment."""
    own = None
    for done, file in enumerate(shipped):
        pairs, *arrays = read_arrays(context.work, file, segment.number)
        if not len(pairs):
            continue
        own = own or segment.load(context.work)
        sent = Rows.from_arrays(arrays)
        containers, inners = unpack(pairs.view(np.uint64))
        containers -= segment.start
        inners = np.searchsorted(sent.table["position"], inners)
        # A container counts once, and only up to half of the limit, so that a book is not indexed again for each pair.
        container_sizes = np.minimum(own.table["size"][containers], _BYTES_AT_ONCE // 2).astype(np.int64)
        sizes = sent.table["size"][inners] + container_sizes * (np.diff(containers, prepend=-1) != 0)
        for start, stop in cut(sizes, _BYTES_AT_ONCE, _PAIRS_AT_ONCE):
            report_share(done / len(shipped))
            some_inners, inner_rows = np.unique(inners[start:stop], return_inverse=True)
            some_containers, container_rows = np.unique(containers[start:stop], return_inverse=True)
            yield Shipment(sent.take(some_inners), own.take(some_containers), inner_rows, container_rows)
