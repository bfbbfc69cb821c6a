"""Stage 5: sort the documents that share a key by their batch, so that the next stage has their texts in one place."""

from dataclasses import dataclass

import numpy as np

from neardup.batch.batches import NO_BATCH
from neardup.batch.rows import Rows
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import Context, Task, report_share
from neardup.batch.work.sections import WorkFile, read_arrays, write_sections


@dataclass(frozen=True)
class Route(Task[WorkFile]):
    """Its result has a section of rows for each batch."""

    stage = "Routing"

    chunks: tuple[Chunk, ...]
    batch_of_each: WorkFile
    batch_count: int

    @property
    def weight(self) -> float:
        return sum(chunk.size for chunk in self.chunks)

    def run(self, context: Context, name: str) -> WorkFile:
        batch_of_each = read_arrays(context.work, self.batch_of_each)[0].view(np.uint32)
        first_position = self.chunks[0].first_position
        parts = []
        for done, chunk in enumerate(self.chunks):
            report_share(done / len(self.chunks))
            start = chunk.first_position - first_position
            chosen = np.flatnonzero(batch_of_each[start : start + chunk.documents] != NO_BATCH)
            if len(chosen):
                parts.append(context.signer.complete(chunk.load(context.work).take(chosen)))
        rows = Rows.concatenate(parts)
        del parts

        batches = batch_of_each[rows.table["position"] - first_position]
        order = np.argsort(batches, kind="stable")
        ends = np.cumsum(np.bincount(batches, minlength=self.batch_count))
        with write_sections(context.work, name) as writer:
            for chosen in np.split(order, ends[:-1]):
                section = rows.take(chosen)
                writer.add(section.table, section.data)
        return writer.written
