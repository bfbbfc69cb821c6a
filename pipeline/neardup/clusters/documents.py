"""What a clustering needs to know of its documents, wherever they are kept."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from neardup.clusters.anchoring import Anchors, Source
from neardup.clusters.shared_shingles import FeatureParts
from neardup.kernels.arrays import U64, Flags, Floats, Ints
from neardup.kernels.gathering import gather_spans
from neardup.kernels.hashing import hash_sequence
from neardup.kernels.jit import kernel
from neardup.lsh.banding import Signed
from neardup.lsh.scoring import similarities
from neardup.measures.protocol import Measure, Pairs
from neardup.rules.facts import fact_digests

_COLUMNS_AT_ONCE = 4


class Block(NamedTuple):
    """Some documents that are in memory together, in the order in which they are placed."""

    rows: Ints
    """The row of each among all the documents."""
    documents: Signed
    """Their keys end with their anchors, if there are any."""
    carried: int
    """So many at the start were placed in earlier blocks, and are here only to be found."""


class Documents(Source, Protocol):
    @property
    def identities(self) -> U64:
        """One hash for each document, which is equal for exact copies."""

    def blocks(self, rows: Ints, is_indexed: Flags, bucket_cap: int, anchors: Anchors) -> Iterator[Block]:
        """Load the given rows in order. The caller sets `is_indexed` for those that later blocks must find."""

    def similarities(self, pairs: Pairs) -> Floats:
        """Score some pairs of rows exactly."""


class DocumentsInMemory:
    def __init__(self, measure: Measure, signed: Signed) -> None:
        self._measure = measure
        self._signed = signed
        self.identities = identities_of(signed)

    @property
    def spare_memory(self) -> int:
        """What a block's copy of the documents will take."""
        keys, sketches, features, _ = self._signed
        return keys.nbytes + sketches.nbytes + (0 if features is None else features.values.nbytes)

    def key_columns(self, rows: Ints) -> Iterator[U64]:
        keys = self._signed.keys
        # Neighbouring columns are gathered for the cache misses of one.
        for start in range(0, keys.shape[1], _COLUMNS_AT_ONCE):
            yield from keys[rows, start : start + _COLUMNS_AT_ONCE].T

    def features(self, rows: Ints) -> FeatureParts | None:
        features = self._signed.features
        if features is None:
            return None
        whole = np.arange(len(self.identities)), features
        return FeatureParts(lambda: [whole], int(features.sizes()[rows].sum()))

    def blocks(self, rows: Ints, is_indexed: Flags, bucket_cap: int, anchors: Anchors) -> Iterator[Block]:
        keys, sketches, features, facts = self._signed
        if features is not None:
            # `Signed.take` would need several times the features' memory for a while.
            features = gather_spans(features.values, features.bounds[rows], features.bounds[rows + 1])
        if facts is not None:
            facts = facts.take(rows)
        yield Block(rows, anchors.added_to(Signed(keys[rows], sketches[rows], features, facts), rows), carried=0)

    def similarities(self, pairs: Pairs) -> Floats:
        return similarities(self._measure, self._signed, self._signed, pairs)


def identities_of(signed: Signed) -> U64:
    """Hash all of each document's keys and facts, since the 40 bits of the digest alone would collide in a corpus."""
    seeds = np.zeros(len(signed.keys), np.uint64) if signed.facts is None else fact_digests(signed.facts)
    return _hash_rows(signed.keys, seeds)


@kernel
def _hash_rows(keys: U64, seeds: U64) -> U64:
    hashes = np.empty(len(keys), np.uint64)
    for row in range(len(keys)):
        hashes[row] = hash_sequence(keys[row], seeds[row])
    return hashes
