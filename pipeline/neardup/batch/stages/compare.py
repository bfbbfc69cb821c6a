"""Stage 6: cluster one batch, verifying every match, and write down its duplicates."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neardup.batch import spilling
from neardup.batch.batches import Batch
from neardup.batch.describing import LoadedBatch, describe, evidence_in
from neardup.batch.rows import PARTLY_READ, REFERENCE, Place, Rows, cut
from neardup.batch.spilling import BatchInMemory, SpilledBatch
from neardup.batch.stages.read import WARNINGS_OF_A_KIND
from neardup.batch.tasks import Context, Task, report_share
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.batch.work.sorted_runs import write_run
from neardup.clusters.clustering import Clustering, Duplicates
from neardup.explain.advice import Evidence
from neardup.kernels.arrays import Flags, Ints
from neardup.metadata.keeping import Keep, order_by_value

LEAST_BLOCK_MEMORY = 16 << 20
_BYTES_AT_ONCE = 4 << 20


class Compared(NamedTuple):
    dropped: WorkFile
    """The positions of the duplicates."""
    duplicates: int
    of_references: int
    """How many of them match a reference."""
    groups: int
    crowded_documents: int
    evidence: Evidence
    by_group: WorkFile | None
    """A sorted run of what `describe` gives, as is `in_order`."""
    in_order: WorkFile | None
    partly_read: int
    """How many duplicates, or their keepers, were not read in full."""
    first_partly_read: list[tuple[Place, Place]]
    """A few of them, each with its keeper."""


@dataclass(frozen=True)
class Compare(Task[Compared]):
    stage = "Comparing"

    files: tuple[WorkFile, ...]
    section: int
    batch: Batch

    @property
    def weight(self) -> float:
        return self.batch.weight

    def run(self, context: Context, name: str) -> Compared:
        request = context.request
        with loaded_batch(context, self.files, self.section, self.batch) as batch:
            is_reference = batch.table["flags"] & REFERENCE != 0
            clustering = Clustering(
                context.signer.measure,
                batch,
                _order_of_preference(batch, request.keep, ~is_reference),
                request.threshold,
                request.method,
                central=request.keep.rule == "central",
                references=np.flatnonzero(is_reference),
                decided_keepers=request.decided_keepers(batch.table),
            )
            for share in clustering.steps():
                report_share(share)
            return _write_down(context, name, batch, clustering)


@contextlib.contextmanager
def loaded_batch(context: Context, files: tuple[WorkFile, ...], section: int, batch: Batch) -> Iterator[LoadedBatch]:
    """Gather a batch from the files of the stage before. Its rows are in the order of their positions."""
    parts = (Rows.from_arrays(read_arrays(context.work, file, section)) for file in files)
    if batch.weight <= context.memory:
        yield BatchInMemory(context.signer, Rows.concatenate(list(parts)))
        return
    block_memory = context.memory - spilling.BYTES_PER_DOCUMENT * batch.documents
    if block_memory < min(LEAST_BLOCK_MEMORY, context.memory // 2):
        raise spilling.too_little_memory(LEAST_BLOCK_MEMORY - block_memory)
    with contextlib.ExitStack() as files_to_close:
        yield SpilledBatch(
            context.signer,
            parts,
            batch.documents,
            block_memory,
            lambda: files_to_close.enter_context(tempfile.TemporaryFile()),
        )


def _order_of_preference(batch: LoadedBatch, keep: Keep, is_input: Flags) -> Ints:
    order = np.argsort(batch.table["arrival"], kind="stable")
    order = order[is_input[order]]
    if keep.rule == "last":
        return order[::-1].copy()
    if keep.rule == "longest":
        return order[np.argsort(-batch.table["size"][order].astype(np.int64), kind="stable")]
    if keep.field:
        sort_keys = []
        for start, stop in cut(batch.table["size"], _BYTES_AT_ONCE):
            sort_keys += [extras.sort_key for extras in batch.load(np.arange(start, stop)).extras()]
        return np.array(order_by_value(sort_keys, order.tolist(), descending=keep.rule == "max"), np.int64)
    return order


def _write_down(context: Context, name: str, batch: LoadedBatch, clustering: Clustering) -> Compared:
    request, found, table = context.request, clustering.duplicates, batch.table

    def run_of(suffix: str, include: tuple[str, ...] | None, sort_columns: list[Ints]) -> WorkFile | None:
        if include is None:
            return None
        entries = describe(context, batch, found, include, [table["arrival"][rows] for rows in sort_columns])
        return write_run(context.work, f"{name}.{suffix}", entries)

    flags, keeper_flags = table["flags"][found.rows], table["flags"][found.keepers]
    partly_read = np.flatnonzero((flags | keeper_flags) & PARTLY_READ)
    return Compared(
        dropped=write_arrays(context.work, name, table["position"][found.rows]),
        duplicates=len(found.rows),
        of_references=int(np.count_nonzero(keeper_flags & REFERENCE)),
        groups=int(np.count_nonzero(np.diff(found.keepers, prepend=-1))),
        crowded_documents=clustering.crowded_documents,
        evidence=evidence_in(context, batch, found),
        by_group=run_of("groups", request.groups_include, [found.keepers, found.rows]),
        in_order=run_of("report", request.report_include, [found.rows]),
        partly_read=len(partly_read),
        first_partly_read=_first_pairs(batch, found, partly_read),
    )


def _first_pairs(batch: LoadedBatch, found: Duplicates, chosen: Ints) -> list[tuple[Place, Place]]:
    first = chosen[np.argsort(found.rows[chosen])[:WARNINGS_OF_A_KIND]]
    pairs = zip(batch.load(found.rows[first]).places(), batch.load(found.keepers[first]).places(), strict=True)
    return [(Place(*duplicate), Place(*keeper)) for duplicate, keeper in pairs]
