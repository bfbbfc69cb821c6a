"""Stage 3: sign the documents, and sort their index keys into partitions, so that equal keys meet in the next stage."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neardup.batch.batches import WEIGHT_UNIT
from neardup.batch.partitions import hash_keys, into_partitions
from neardup.batch.rows import FAULTY, Rows
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import Context, Task, report_share
from neardup.batch.work.sections import WorkFile, write_arrays, write_sections
from neardup.batch.work.sorted_runs import Entry, write_run
from neardup.clusters.documents import identities_of
from neardup.documents import blank_document_error
from neardup.kernels.arrays import U32, U64, Ints
from neardup.sketches.ams import AmsSketch

BYTES_PER_KEY = 24
"""What a task holds of each key, at most."""


class Signatures(NamedTuple):
    keys: WorkFile | None
    """A section for each partition."""
    notes: WorkFile
    """Each document's weight; the links from copies to their originals; the counters of the AMS sketch."""
    sketched_keys: int
    faults: WorkFile
    """A sorted run of (position, place, code, detail, digest)."""
    fault_count: int
    faults_with_digest: int


@dataclass(frozen=True)
class Sign(Task[Signatures]):
    stage = "Signing"

    chunks: tuple[Chunk, ...]
    wants_keys: bool
    """A run so small that all its documents are compared in one batch needs only the weights and the faults."""

    @property
    def weight(self) -> float:
        return sum(chunk.size for chunk in self.chunks)

    def run(self, context: Context, name: str) -> Signatures:
        signing = _Signing(context, sum(chunk.documents for chunk in self.chunks), self.wants_keys)
        faults = write_run(context.work, f"{name}.faults", signing.sign_and_list_faults(self.chunks))
        keys = None
        if self.wants_keys:
            with write_sections(context.work, f"{name}.keys") as writer:
                writer.add_rows(into_partitions(*signing.keys()))
            keys = writer.written
        weights, links = np.concatenate(signing.weights), np.concatenate(signing.links)
        notes = write_arrays(context.work, name, weights, links, signing.sketch.counters)
        return Signatures(keys, notes, signing.sketch.count, faults, signing.fault_count, signing.faults_with_digest)


class _Signing:
    def __init__(self, context: Context, documents: int, wants_keys: bool) -> None:
        self._context = context
        self._wants_keys = wants_keys
        self._keys = np.empty((documents, context.signer.key_count), np.uint64)
        self._positions = np.empty(documents, np.uint32)
        self._count = 0
        self.weights: list[U32] = []
        self.links: list[U32] = [np.empty((0, 2), np.uint32)]
        self.sketch = AmsSketch()
        self.fault_count = 0
        self.faults_with_digest = 0

    def keys(self) -> tuple[U64, U32]:
        return self._keys[: self._count], self._positions[: self._count]

    def sign_and_list_faults(self, chunks: tuple[Chunk, ...]) -> Iterator[Entry]:
        for done, chunk in enumerate(chunks):
            report_share(done / len(chunks))
            rows = chunk.load(self._context.work)
            weights = self._sign(rows)
            self.weights.append((-(-weights // WEIGHT_UNIT)).astype(np.uint32))
            if not weights.all():
                yield from self._faults(rows.take(np.flatnonzero(weights == 0)))

    def _sign(self, rows: Rows) -> Ints:
        """Note the keys of a chunk, and return each row's weight in bytes."""
        signer = self._context.signer
        valid = np.flatnonzero(rows.table["flags"] & FAULTY == 0)
        weights = np.zeros(len(rows), np.int64)
        keys = self._keys[self._count : self._count + len(valid)]
        identities = np.empty(len(valid), np.uint64)
        start = 0
        for part in signer.in_parts(rows if len(valid) == len(rows) else rows.take(valid)):
            signed = signer.sign_as_read(part)
            stop = start + len(part)
            part_weights = signer.weights(part, signed)
            if signed.features is not None:
                part_weights[signed.features.sizes() == 0] = 0
            weights[valid[start:stop]] = part_weights
            keys[start:stop], identities[start:stop] = signed.keys, identities_of(signed)
            start = stop
        if self._wants_keys:
            filled = np.flatnonzero(weights[valid])
            self._keep_distinct(keys, filled, identities[filled], rows.table["position"][valid[filled]])
        return weights

    def _keep_distinct(self, keys: U64, rows: Ints, identities: U64, positions: U32) -> None:
        """Link each copy to its original and drop its keys, so that a million copies fill no partition."""
        order = np.argsort(identities)
        is_copy = np.zeros(len(order), np.bool_)
        repeats = np.flatnonzero(identities[order[1:]] == identities[order[:-1]])
        is_copy[order[repeats + 1]] = True
        self.links.append(np.column_stack((positions[order[repeats]], positions[order[repeats + 1]])))

        distinct = hash_keys(keys, rows[~is_copy])
        self.sketch.add(distinct.reshape(-1))
        stop = self._count + len(distinct)
        self._keys[self._count : stop], self._positions[self._count : stop] = distinct, positions[~is_copy]
        self._count = stop

    def _faults(self, rows: Rows) -> Iterator[Entry]:
        blank = blank_document_error()
        for place, extras in zip(rows.places(), rows.extras(), strict=True):
            self.fault_count += 1
            self.faults_with_digest += extras.digest is not None
            yield (place[0], place, *(extras.fault or (blank.code, blank.detail)), extras.digest)
