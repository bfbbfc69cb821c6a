"""How many documents hold each shingle and each passage fingerprint, in a Count-Min sketch.

A stored part is a zstd frame of the number of documents counted (u64), and then the sketch's cells (u32 each). That is
870 kB by default, of which a small write changes a few hundred cells. So small counts are buffered as their hashes, and
are stored and merged as sparse frames. Only many counts, or a reader, need a whole sketch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import zstandard

from neardup.kernels.arrays import U64, Ints
from neardup.kernels.hashing import ODD
from neardup.sketches.count_min import CountMin, cells_of, shape_for
from neardup_app.store.collection import Collection
from neardup_app.store.statistics import sparse_frames
from neardup_app.store.statistics.parts import Parts, compress
from neardup_app.store.statistics.sparse_frames import Terms
from neardup_app.threads import Workload

_DOCUMENTS_BYTES = 8
_CELL_BYTES = 4
_FIRST_CELL = _DOCUMENTS_BYTES // _CELL_BYTES
"""Where the cells begin, when a whole part is taken as an array of u32."""

_MAX_SPARSE_SHARE = 1 / 128
"""The largest sparse frame, as a share of the sketch. It is quicker to make than a compressed one, but also longer."""
_MAX_HASHES_SHARE = 1 / 4
"""Buffered hashes are counted into a sketch once they take this share of its memory."""
_ARRAY_OVERHEAD_BYTES = 128


@dataclass
class ShingleCounts:
    """A collection's counts, in a whole sketch."""

    sketch: CountMin
    documents: int = 0

    @classmethod
    def empty(cls, collection: Collection) -> "ShingleCounts":
        return cls(CountMin(*_epsilon_and_delta(collection)))

    @classmethod
    def decode(cls, collection: Collection, frames: Sequence[bytes]) -> "ShingleCounts":
        """Add up some stored parts."""
        counts = cls.empty(collection)
        sparse_parts = []
        for frame in frames:
            terms = sparse_frames.decode(frame)
            if terms is None:
                part = zstandard.decompress(frame)
                counts.documents += int.from_bytes(part[:_DOCUMENTS_BYTES], "little")
                counts.sketch.merge(np.frombuffer(part, "<u4", offset=_DOCUMENTS_BYTES))
            else:
                sparse_parts.append(terms)
        if sparse_parts:
            counts._add_terms(Terms.joined(sparse_parts))
        return counts

    def encode(self) -> bytes:
        return compress(self.documents.to_bytes(_DOCUMENTS_BYTES, "little") + self.sketch.cells.data)

    def of_fingerprints(self, fingerprints: U64) -> Ints:
        return self.sketch.estimate(_apart_from_shingles(fingerprints))

    def _add_terms(self, terms: Terms) -> None:
        indexes, amounts = terms.summed()
        is_cell = indexes >= _FIRST_CELL
        self.documents += int(np.sum(amounts[~is_cell] << 8 * _CELL_BYTES * indexes[~is_cell]))
        self.sketch.add_to_cells(indexes[is_cell] - _FIRST_CELL, amounts[is_cell])


class NewCounts:
    """Counts that are not stored yet: the hashes themselves while they are few, and then a sketch."""

    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._size = _PartSize(collection)
        self._documents = 0
        self._hashes: list[U64] = []
        self._hash_count = 0
        self._sketch: CountMin | None = None

    @property
    def nbytes(self) -> int:
        hash_bytes = 8 * self._hash_count + _ARRAY_OVERHEAD_BYTES * len(self._hashes)
        return hash_bytes + (self._size.nbytes if self._sketch else 0)

    @property
    def encoding_workload(self) -> Workload:
        if self._is_sparse:
            return Workload(entries=self._hash_count)
        return Workload(text_bytes=self._size.nbytes)

    def add(self, documents: int, shingles: U64, fingerprints: U64 | None) -> None:
        """Count the shingles and fingerprints of some documents. Each document gives each of its own once."""
        self._documents += documents
        self._add_hashes(shingles)
        if fingerprints is not None:
            self._add_hashes(_apart_from_shingles(fingerprints))

    def merge(self, other: "NewCounts") -> None:
        self._documents += other._documents
        if other._sketch:
            self._whole_sketch().merge(other._sketch.cells)
        for hashes in other._hashes:
            self._add_hashes(hashes)

    def encode(self) -> bytes:
        """Return the counts as a stored part."""
        if not self._is_sparse:
            # A sketch that is made only for this is not kept, so that counts which Redis refuses stay small.
            sketch = self._sketch or self._hashes_as_sketch()
            return ShingleCounts(sketch, self._documents).encode()
        cells = cells_of(np.concatenate(self._hashes), self._size.shape) + _FIRST_CELL
        documents = Terms(np.zeros(1, np.int64), np.array([self._documents]))
        return sparse_frames.encode(Terms.joined([documents, Terms(cells, np.ones_like(cells))]), self._size.length)

    @property
    def _is_sparse(self) -> bool:
        rows, _ = self._size.shape
        return self._sketch is None and self._size.suits_sparse_frame(rows * self._hash_count)

    def _add_hashes(self, hashes: U64) -> None:
        if self._sketch or self.nbytes + hashes.nbytes > _MAX_HASHES_SHARE * self._size.nbytes:
            self._whole_sketch().add(hashes)
        else:
            self._hashes.append(hashes.copy())  # a view would keep its whole batch in memory
            self._hash_count += len(hashes)

    def _whole_sketch(self) -> CountMin:
        if self._sketch is None:
            self._sketch = self._hashes_as_sketch()
            self._hashes = []
            self._hash_count = 0
        return self._sketch

    def _hashes_as_sketch(self) -> CountMin:
        sketch = CountMin(*_epsilon_and_delta(self._collection))
        for hashes in self._hashes:
            sketch.add(hashes)
        return sketch


class _PartSize:
    """The size of a collection's parts before compression."""

    def __init__(self, collection: Collection) -> None:
        self.shape = rows, columns = shape_for(*_epsilon_and_delta(collection))
        self.length = _FIRST_CELL + rows * columns
        """How many u32 a part has."""
        self.nbytes = _CELL_BYTES * self.length

    def suits_sparse_frame(self, term_count: int) -> bool:
        return sparse_frames.FRAME_BYTES_PER_TERM * term_count <= _MAX_SPARSE_SHARE * self.nbytes


def stored_counts(collection: Collection) -> Parts:
    return Parts(collection, collection.shards[0].keys.counts, partial(_merge, collection))


def _merge(collection: Collection, frames: list[bytes]) -> bytes:
    sparse_parts = [terms for terms in map(sparse_frames.decode, frames) if terms is not None]
    if len(sparse_parts) == len(frames):
        size = _PartSize(collection)
        total = Terms.joined(sparse_parts).summed()
        if size.suits_sparse_frame(len(total.indexes)):
            return sparse_frames.encode(total, size.length)
    return ShingleCounts.decode(collection, frames).encode()


def _epsilon_and_delta(collection: Collection) -> tuple[float, float]:
    size = collection.settings.count_min
    assert size is not None
    return size.epsilon, size.delta


def _apart_from_shingles(fingerprints: U64) -> U64:
    """Scramble fingerprints, since one may equal the shingle of the same words, which would then count twice."""
    return fingerprints * ODD
