"""Put a document's facts into its index keys, or take them out, without its content.

Facts enter a key by XOR, so one mask does both. That is how a document without stored text can change its scope, and
how passage fingerprints get theirs.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U64, Ragged, Sets
from neardup.lsh.banding import KEY_MASK
from neardup.rules.facts import Facts, fact_digests, scope_salts
from neardup.rules.rules import Labels
from neardup_app.store.collection import Collection


def key_masks(collection: Collection, labels: Sequence[Labels]) -> U64:
    """Return what `sign` XORs into each index key of some documents, in a collection without stored text."""
    assert not collection.rules.same_numbers
    masks = np.zeros((len(labels), collection.layout.key_count), np.uint64)
    if collection.has_rules:
        facts = collection.rules.facts(labels, None)
        masks[:, 0] = fact_digests(facts)
        masks[:, 1:] = scope_salts(facts)[:, np.newaxis]
    return masks & KEY_MASK


def in_their_scopes(fingerprints: Sets, facts: Facts) -> Sets:
    """Salt each document's passage fingerprints with its scope, so that scopes share no bucket."""
    salts = np.repeat(scope_salts(facts), fingerprints.sizes())
    return Ragged(fingerprints.values ^ salts, fingerprints.bounds)
