"""Lead a run through its stages. This is the driver: it plans tasks, and holds ten bytes for each document."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neardup.batch import batches as dealing
from neardup.batch.batches import NO_BATCH, Batch, Batches
from neardup.batch.findings import Containment, Findings
from neardup.batch.forecast import Forecast
from neardup.batch.partitions import MAX_DOCUMENTS, PARTITIONS
from neardup.batch.request import Signer
from neardup.batch.rows import COLUMNS, cut
from neardup.batch.stages import link, sign
from neardup.batch.stages.compare import Compare, Compared
from neardup.batch.stages.read import Chunk, Piece, Read, ReadPiece, chunks_by_piece
from neardup.batch.stages.route import Route
from neardup.batch.stages.sample import Sample
from neardup.batch.stages.sign import Sign, Signatures
from neardup.batch.tasks import Scheduler
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.errors import InputError
from neardup.explain.advice import Evidence
from neardup.files.records.field_check import nearest_name
from neardup.kernels.arrays import U32, Flags
from neardup.measures.jaccard import ShingleMeasure
from neardup.measures.text import TextMeasure
from neardup.text.boilerplate import Boilerplate

SMALL_BYTES = 512 * 1024
"""A run of no more than this is one batch, which spares loading the kernels that would cut it up."""
_TASKS_PER_WORKER = 4
"""More tasks than workers keep all of them busy to the end of a stage."""
_PAIRS_PER_BATCH = 50_000_000
_LEAST_BATCH_BYTES = 1 << 20
_HANDY_BYTES = 128 << 20
"""A task that holds more is no quicker, unless the tasks would otherwise be very many."""
_MANY_TASKS = 512


class Routed(NamedTuple):
    """The documents that share a key, ready to be compared."""

    files: tuple[WorkFile, ...]
    batches: list[Batch]
    """Each is the section of that number in all the files."""


def find_duplicates(
    scheduler: Scheduler, pieces: Sequence[Piece], check_references: Callable[[list[Chunk]], object] | None = None
) -> Findings:
    """Run all the stages. The pieces that are references must come first.

    `check_references` sees their chunks as soon as all is read, and may end the run by raising.
    """
    if scheduler.request.contained:
        _require_texts(scheduler)
    engine = Engine(scheduler)
    engine.read(pieces)
    if check_references:
        check_references([chunk for chunk in engine.chunks if chunk.first_position < engine.references])
    evidence = engine.sample()
    containment = None
    if scheduler.request.contained:
        compared, containment = _compare_with_containment(scheduler, engine)
    else:
        compared = engine.compare(engine.sign_and_route())
    return Findings(scheduler, engine.reads, engine.references, engine.signatures, compared, evidence, containment)


def _require_texts(scheduler: Scheduler) -> None:
    if not isinstance(scheduler.signer.measure, TextMeasure):
        compared = "fields" if scheduler.request.settings.fields else f"the unit {scheduler.signer.measure.unit!r}"
        detail = (
            f"`contained` looks for one text inside another, so it needs the unit 'word' or 'char', not {compared}."
        )
        raise InputError("invalid_settings", detail)


def _compare_with_containment(scheduler: Scheduler, engine: "Engine") -> tuple[list[Compared], Containment]:
    from neardup.batch.contained.search import Search

    search = Search(scheduler, engine.chunks, engine.references, engine.task_bytes)
    routed = engine.sign_and_route(left_out=search.drop_by_references())
    request = scheduler.request
    # The search learns each duplicate's keeper from the list that is otherwise only made for a report.
    scheduler.request = replace(request, report_include=request.report_include or ())
    try:
        compared = engine.compare(routed)
    finally:
        scheduler.request = request
    return compared, search.finish(compared)


class Engine:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._work = scheduler.work
        self._runner = scheduler.runner
        self.reads: list[Read] = []
        self.chunks: list[Chunk] = []
        self.documents = 0
        """With the references."""
        self.references = 0
        self.signatures: list[Signatures] = []

    def read(self, pieces: Sequence[Piece]) -> None:
        request, measure = self._scheduler.request, self._scheduler.signer.measure
        if request.learn_boilerplate and not isinstance(measure, ShingleMeasure):
            raise InputError("invalid_settings", f"Boilerplate is learnt from texts or tokens, not {measure.unit}.")
        self.reads = self._scheduler.results([ReadPiece(piece) for piece in pieces])
        self.chunks = [chunk for chunks in chunks_by_piece(self.reads) for chunk in chunks]
        self.documents = sum(read.documents for read in self.reads)
        self.references = sum(
            read.documents for read, piece in zip(self.reads, pieces, strict=True) if piece.is_reference
        )
        if self.documents > MAX_DOCUMENTS:
            raise InputError(
                "too_large", f"There are {self.documents:,} documents, and the limit is {MAX_DOCUMENTS:,}."
            )
        self._check_named_fields(
            [read for read, piece in zip(self.reads, pieces, strict=True) if not piece.is_reference]
        )
        self._runner.reserve(self.documents, dealing.BYTES_PER_DOCUMENT)

    def sample(self) -> Evidence:
        """Learn the boilerplate, if that was asked for. Return the evidence for advice that the texts give."""
        scheduler = self._scheduler
        inputs = [chunk for chunk in self.chunks if chunk.first_position >= self.references]
        if not inputs or not scheduler.signer.has_contents:
            return Evidence()
        (sampled,) = scheduler.results([Sample.of(inputs, for_boilerplate=scheduler.request.learn_boilerplate)])
        if sampled.boilerplate:
            shingles = read_arrays(self._work, sampled.boilerplate)[0].view(np.uint64)
            scheduler.signer = Signer(scheduler.request.settings, Boilerplate(shingles))
            scheduler.basis += sampled.boilerplate.name
        return sampled.evidence

    def sign_and_route(self, left_out: Flags | None = None) -> Routed:
        """`left_out` flags the positions that are not to be compared."""
        if not self.chunks:
            return Routed((), [])
        if (
            sum(chunk.size + chunk.unloaded_size + COLUMNS.itemsize * chunk.documents for chunk in self.chunks)
            <= SMALL_BYTES
        ):
            return self._as_one_batch(left_out)
        batches = Batches(self.documents)
        forecast = self._sign(batches)
        self._link(batches)
        position = 0
        for each in self.signatures:
            weights = self._weights(each)
            batches.add_weights(position, weights)
            position += len(weights)

        by_pairs = batches.total_weight / max(1, forecast.compared_pairs / _PAIRS_PER_BATCH)
        most_weight = max(_LEAST_BATCH_BYTES, min(self.task_bytes(batches.total_weight), int(by_pairs)))
        dealt = batches.deal(min(most_weight, self._runner.task_memory))
        return self._route(batches.batch_of(0, self.documents), dealt, left_out)

    def compare(self, routed: Routed) -> list[Compared]:
        tasks = [Compare(routed.files, section, batch) for section, batch in enumerate(routed.batches)]
        # A batch that does not fit a worker's share of the memory runs by itself, with all of it.
        heavy = [task for task in tasks if task.batch.weight > self._runner.task_memory]
        light = [task for task in tasks if task.batch.weight <= self._runner.task_memory]
        ended = [*self._scheduler.as_they_end(heavy, alone=True), *self._scheduler.as_they_end(light)]
        return [result for _, result in ended]

    def _check_named_fields(self, reads: list[Read]) -> None:
        """Refuse a field that no document has. A mistyped name would silently drop documents that differ there."""
        for name in self._scheduler.request.named_fields:
            if any(read.documents for read in reads) and all(name in read.unseen_fields for read in reads):
                nearest = nearest_name(name, [seen for read in reads for seen in read.seen_fields])
                cure = f"Did you mean {nearest[:80]!r}?" if nearest else "Correct its name, or leave it out."
                raise InputError("missing_field", f"No document has the field {name[:80]!r}. {cure}")

    def _as_one_batch(self, left_out: Flags | None) -> Routed:
        self.signatures = self._scheduler.results([Sign(tuple(self.chunks), wants_keys=False)])
        weights = self._weights(self.signatures[0])
        batch = Batch(int(np.count_nonzero(weights)), dealing.WEIGHT_UNIT * int(weights.sum()))
        batch_of_each = np.where(weights, 0, NO_BATCH).astype(np.uint32)
        return self._route(batch_of_each, [batch] if batch.documents > 1 else [], left_out)

    def _sign(self, batches: Batches) -> Forecast:
        scheduler = self._scheduler
        key_bytes = [sign.BYTES_PER_KEY * scheduler.signer.key_count * chunk.documents for chunk in self.chunks]
        # The text is not held, but it is what takes the time.
        sizes = [max(held, chunk.size) for held, chunk in zip(key_bytes, self.chunks, strict=True)]
        tasks = [Sign(chunks, wants_keys=True) for chunks in self._cut_chunks(sizes)]
        forecast = Forecast(scheduler, self.documents)
        results = {}
        for index, result in scheduler.as_they_end(tasks):
            results[index] = result
            _, links, counters = read_arrays(self._work, result.notes)
            batches.add_links(links.view(np.uint32))
            documents = sum(chunk.documents for chunk in tasks[index].chunks)
            forecast.add(documents, counters.view(np.int64), result.sketched_keys)
        self.signatures = [results[index] for index in range(len(tasks))]
        return forecast

    def _link(self, batches: Batches) -> None:
        files = tuple(each.keys for each in self.signatures if each.keys)
        total_bytes = link.BYTES_PER_KEY * sum(file.words for file in files)
        step = max(1, PARTITIONS // max(1, math.ceil(total_bytes / self.task_bytes(total_bytes))))
        tasks = [link.Link(files, start, min(start + step, PARTITIONS)) for start in range(0, PARTITIONS, step)]
        for _, links in self._scheduler.as_they_end(tasks):
            for section in range(links.sections):
                batches.add_links(read_arrays(self._work, links, section)[0].view(np.uint32))
        if decided := self._scheduler.request.decided:  # its duplicates need not share a key
            batches.add_links(decided.links())
        batches.close_links()

    def _route(self, batch_of_each: U32, batches: list[Batch], left_out: Flags | None) -> Routed:
        if not batches:
            return Routed((), [])
        if left_out is not None:
            batch_of_each[left_out] = NO_BATCH
        sizes = []
        for chunk in self.chunks:
            is_routed = batch_of_each[chunk.first_position :][: chunk.documents] != NO_BATCH
            whole = chunk.unloaded_size + chunk.size + 2 * COLUMNS.itemsize * chunk.documents
            sizes.append(2 * whole * int(np.count_nonzero(is_routed)) // chunk.documents)
        tasks = []
        for chunks in self._cut_chunks(sizes):
            own = batch_of_each[chunks[0].first_position : chunks[-1].first_position + chunks[-1].documents]
            file = write_arrays(self._work, self._scheduler.name_for("batches", own.tobytes()), own)
            tasks.append(Route(chunks, file, len(batches)))
        return Routed(tuple(self._scheduler.results(tasks)), batches)

    def _weights(self, signatures: Signatures) -> U32:
        return read_arrays(self._work, signatures.notes)[0].view(np.uint32)

    def _cut_chunks(self, sizes: list[int]) -> list[tuple[Chunk, ...]]:
        return [tuple(self.chunks[start:stop]) for start, stop in cut(sizes, self.task_bytes(sum(sizes)))]

    def task_bytes(self, total_bytes: int) -> int:
        """Choose how much of a stage's data one task holds."""
        workers = self._runner.workers
        for_all_workers = total_bytes // (_TASKS_PER_WORKER * workers) + 1 if workers > 1 else total_bytes + 1
        handy = max(_HANDY_BYTES, total_bytes // _MANY_TASKS)
        return min(for_all_workers, handy, self._runner.task_memory * 3 // 4)
