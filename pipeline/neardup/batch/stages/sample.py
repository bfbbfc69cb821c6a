"""Stage 2: draw a sample of the documents, to learn boilerplate from and to base advice on.

It is drawn by position among the inputs, so the same records give the same sample however they are cut into files,
pieces and chunks.
"""

import random
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neardup.batch.rows import FAULTY
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import Context, Task
from neardup.batch.work.sections import WorkFile, write_arrays
from neardup.explain.advice import SAMPLE_TEXTS, Evidence, evidence_in_texts
from neardup.measures.jaccard import ShingleMeasure
from neardup.text.boilerplate import find_boilerplate

_WINDOWS = 48
# A window is about half of a full chunk, so that few of them are read.
_WINDOW_DOCUMENTS = 8192
_WINDOW_BYTES = 2 << 20
_BOILERPLATE_DOCUMENTS = 5000
_BOILERPLATE_SHARE = 0.02
_USUAL_BYTES = 8 << 20
_MOST_BYTES = 2 * _USUAL_BYTES
"""The sample ends here, if the documents that were drawn are far longer than most."""


class Sampled(NamedTuple):
    evidence: Evidence
    boilerplate: WorkFile | None


@dataclass(frozen=True)
class Sample(Task[Sampled]):
    stage = "Sampling"

    drawn: tuple[tuple[Chunk, tuple[int, ...]], ...]
    """Some chunks, each with its rows that are in the sample."""

    @classmethod
    def of(cls, chunks: list[Chunk], *, for_boilerplate: bool) -> "Sample":
        """`chunks` are all those of the inputs."""
        positions = _draw_positions(
            sum(chunk.documents for chunk in chunks),
            sum(chunk.content_size for chunk in chunks),
            _BOILERPLATE_DOCUMENTS if for_boilerplate else SAMPLE_TEXTS,
        )
        drawn = []
        for chunk in chunks:
            start = chunk.first_position - chunks[0].first_position
            own = positions[bisect_left(positions, start) : bisect_left(positions, start + chunk.documents)]
            if own:
                drawn.append((chunk, tuple(position - start for position in own)))
        return cls(tuple(drawn))

    def run(self, context: Context, name: str) -> Sampled:
        request, measure = context.request, context.signer.measure
        contents = self._contents(context)
        boilerplate = None
        if request.learn_boilerplate:
            assert isinstance(measure, ShingleMeasure)
            sequences = [measure.sequence(content) for content in contents]
            shingles = find_boilerplate(sequences, _BOILERPLATE_SHARE, measure.least_own_shingles)
            boilerplate = write_arrays(context.work, name, shingles) if len(shingles) else None
        return Sampled(evidence_in_texts(request.settings, contents), boilerplate)

    def _contents(self, context: Context) -> list[bytes]:
        contents: list[bytes] = []
        room = _MOST_BYTES
        for chunk, numbers in self.drawn:
            rows = chunk.load(context.work)
            drawn = np.array(numbers, np.int64)
            drawn = drawn[rows.table["flags"][drawn] & FAULTY == 0]
            for content in context.signer.complete(rows.take(drawn)).contents():
                contents.append(content)
                room -= len(content)
                if room < 0:
                    return contents
        return contents


def _draw_positions(documents: int, content_size: int, wanted: int) -> list[int]:
    """Cut the inputs into equal stretches, and draw from one window of each. A short stretch is all one window.

    >>> _draw_positions(5, content_size=500, wanted=2000)
    [0, 1, 2, 3, 4]
    """
    content_size = max(1, content_size)
    count = min(documents, wanted, _USUAL_BYTES * documents // content_size)
    usual_length = min(_WINDOW_DOCUMENTS, _WINDOW_BYTES * documents // content_size)
    windows = min(_WINDOWS, count)
    generator = random.Random(0)
    positions: list[int] = []
    for window in range(windows):
        start, stop = documents * window // windows, documents * (window + 1) // windows
        share = min(stop - start, count * (window + 1) // windows - len(positions))
        length = min(stop - start, max(share, usual_length))
        first = generator.randint(start, stop - length)
        positions += sorted(generator.sample(range(first, first + length), share))
    return positions
