"""Stage 2: draw a sample of the documents, to learn boilerplate from and to base advice on."""

import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neardup.batch.rows import FAULTY, REFERENCE
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import Context, Task
from neardup.batch.work.sections import WorkFile, write_arrays
from neardup.explain.advice import SAMPLE_TEXTS, Evidence, evidence_in_texts
from neardup.measures.jaccard import ShingleMeasure
from neardup.text.boilerplate import find_boilerplate

_MOST_CHUNKS = 48
_BOILERPLATE_DOCUMENTS = 5000
_BOILERPLATE_SHARE = 0.02
_MOST_BYTES = 8 << 20


class Sampled(NamedTuple):
    evidence: Evidence
    boilerplate: WorkFile | None


@dataclass(frozen=True)
class Sample(Task[Sampled]):
    stage = "Sampling"

    chunks: tuple[Chunk, ...]

    @classmethod
    def of(cls, chunks: list[Chunk]) -> "Sample":
        chosen = random.Random(0).sample(range(len(chunks)), min(len(chunks), _MOST_CHUNKS))
        return cls(tuple(chunks[index] for index in sorted(chosen)))

    def run(self, context: Context, name: str) -> Sampled:
        request, measure = context.request, context.signer.measure
        contents = self._draw(context, _BOILERPLATE_DOCUMENTS if request.learn_boilerplate else SAMPLE_TEXTS)
        boilerplate = None
        if request.learn_boilerplate:
            assert isinstance(measure, ShingleMeasure)
            sequences = [measure.sequence(content) for content in contents]
            shingles = find_boilerplate(sequences, _BOILERPLATE_SHARE, measure.least_own_shingles)
            boilerplate = write_arrays(context.work, name, shingles) if len(shingles) else None
        return Sampled(evidence_in_texts(request.settings, contents), boilerplate)

    def _draw(self, context: Context, wanted: int) -> list[bytes]:
        documents = sum(chunk.documents for chunk in self.chunks)
        size = sum(chunk.size for chunk in self.chunks)
        chance = min(wanted / max(1, documents), _MOST_BYTES / max(1, size))
        generator = random.Random(0)
        contents: list[bytes] = []
        for chunk in self.chunks:
            count = min(chunk.documents, int(chance * chunk.documents + generator.random()))
            if count:
                rows = chunk.load(context.work)
                drawn = np.array(sorted(generator.sample(range(len(rows)), count)), np.int64)
                drawn = drawn[rows.table["flags"][drawn] & (FAULTY | REFERENCE) == 0]
                contents += context.signer.complete(rows.take(drawn)).contents()
        return contents
