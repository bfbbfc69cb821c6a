"""How many documents hold each shingle and each passage fingerprint, in a Count-Min sketch.

A stored part is the number of documents counted (u64), and then the sketch's cells (u32 each).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import ODD
from neardup.sketches.count_min import CountMin
from neardup_app.store.collection import Collection
from neardup_app.store.statistics.parts import Parts

_DOCUMENTS_BYTES = 8


@dataclass
class ShingleCounts:
    sketch: CountMin
    documents: int = 0

    @classmethod
    def empty(cls, collection: Collection) -> "ShingleCounts":
        size = collection.settings.count_min
        assert size is not None
        return cls(CountMin(size.epsilon, size.delta))

    @classmethod
    def decode(cls, collection: Collection, parts: Sequence[bytes]) -> "ShingleCounts":
        """Add up some stored parts."""
        counts = cls.empty(collection)
        for part in parts:
            counts.documents += int.from_bytes(part[:_DOCUMENTS_BYTES], "little")
            counts.sketch.merge(np.frombuffer(part, "<u4", offset=_DOCUMENTS_BYTES))
        return counts

    def encode(self) -> bytes:
        return self.documents.to_bytes(_DOCUMENTS_BYTES, "little") + self.sketch.cells.tobytes()

    def add(self, documents: int, shingles: U64, fingerprints: U64 | None) -> None:
        """Count the shingles and fingerprints of some documents. Each document gives each of its own once."""
        self.documents += documents
        self.sketch.add(shingles)
        if fingerprints is not None:
            self.sketch.add(_apart_from_shingles(fingerprints))

    def merge(self, other: "ShingleCounts") -> None:
        self.documents += other.documents
        self.sketch.merge(other.sketch.cells)

    def of_fingerprints(self, fingerprints: U64) -> Ints:
        return self.sketch.estimate(_apart_from_shingles(fingerprints))


def stored_counts(collection: Collection) -> Parts:
    def merge(parts: list[bytes]) -> bytes:
        return ShingleCounts.decode(collection, parts).encode()

    return Parts(collection, collection.shards[0].keys.counts, merge)


def _apart_from_shingles(fingerprints: U64) -> U64:
    """Scramble fingerprints, since one may equal the shingle of the same words, which would then count twice."""
    return fingerprints * ODD
