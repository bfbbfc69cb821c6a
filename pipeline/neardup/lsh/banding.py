"""Sign documents: hash them with a measure, and make an index key of each band of the hashes.

The keys are part of the stored format.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U8, U32, U64, Ints, concatenate_ragged
from neardup.kernels.hashing import absorb, mix
from neardup.kernels.jit import kernel
from neardup.lsh.planner import Plan
from neardup.measures.protocol import Features, Measure
from neardup.rules.facts import Facts, fact_digests, scope_salts

KEY_BITS = 40
KEY_MASK = np.uint64((1 << KEY_BITS) - 1)


class Signed(NamedTuple):
    """Documents that are ready to be indexed or looked up. Each field has one row for each document."""

    keys: U64
    """The index keys, of shape (documents, `key_count`): the digest of the content, and then a key for each band."""
    sketches: U8
    features: Features | None
    """None where the contents are not kept, so that scores can only be estimated."""
    facts: Facts | None = None
    """None where there are no rules."""

    @classmethod
    def concatenate(cls, parts: Sequence["Signed"]) -> "Signed":
        """Join one or more parts, which all have features or all have none."""
        if len(parts) == 1:
            return parts[0]
        keys = np.concatenate([part.keys for part in parts])
        sketches = np.concatenate([part.sketches for part in parts])
        features = [part.features for part in parts if part.features is not None]
        facts = [part.facts for part in parts if part.facts is not None]
        return cls(
            keys,
            sketches,
            concatenate_ragged(features) if features else None,
            concatenate_ragged(facts) if facts else None,
        )

    def take(self, rows: Ints) -> "Signed":
        features = None if self.features is None else self.features.take(rows)
        facts = None if self.facts is None else self.facts.take(rows)
        return Signed(self.keys[rows], self.sketches[rows], features, facts)

    def without_features(self) -> "Signed":
        return Signed(self.keys, self.sketches, None, self.facts)

    def blank_rows(self) -> list[int]:
        """List the documents that have nothing to compare."""
        return [] if self.features is None else self.features.empty_rows()


def key_count(measure: Measure, plan: Plan) -> int:
    """Count the index keys that `sign` gives a document."""
    return 1 + measure.signature_count * plan.bands


def sign(contents: Sequence[bytes], measure: Measure, plan: Plan, facts: Facts | None = None) -> Signed:
    """Sign some contents. Where there are rules, `facts` has a row for each.

    The digest then covers the facts, so that a copy is found among any number of texts that a rule keeps apart from it.
    """
    hashed = measure.hash(contents)
    values, signature_count = hashed.values, measure.signature_count
    if signature_count > 1:
        by_signature = values.reshape(len(values), signature_count, values.shape[1] // signature_count)
        values = by_signature[:, :, : plan.hashes].reshape(len(values), signature_count * plan.hashes)
    if facts is None:
        keys = band_keys(values, hashed.digests, signature_count * plan.bands, plan.rows)
    else:
        keys = band_keys(values, hashed.digests ^ fact_digests(facts), signature_count * plan.bands, plan.rows)
        keys[:, 1:] ^= scope_salts(facts)[:, np.newaxis] & KEY_MASK
    return Signed(keys, hashed.sketches, hashed.features, facts)


@kernel
def band_keys(signatures: U32, digests: U64, bands: int, rows: int) -> U64:
    """Return each document's index keys, in shape (documents, 1 + bands): its digest, then a key for each band.

    `signatures` has shape (documents, bands * rows) and `digests` (documents,). The digest finds exact copies however
    crowded the buckets of the bands are.
    """
    keys = np.empty((len(signatures), 1 + bands), np.uint64)
    for document in range(len(keys)):
        keys[document, 0] = digests[document] & KEY_MASK
        for band in range(bands):
            state = np.uint64(band + 1)  # all bands share one index, so equal values in two bands must differ in key
            for row in range(rows):
                value = signatures[document, band * rows + row]
                state = absorb(state, np.uint64(value))
            keys[document, 1 + band] = mix(state) & KEY_MASK
    return keys
