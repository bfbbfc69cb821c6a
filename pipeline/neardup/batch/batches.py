"""Deal the documents out to batches, such that all that a chain of shared keys connects are in one batch.

Each batch can then be clustered by itself, and how they are dealt out changes no result. This runs in the driver.
"""

from typing import NamedTuple

import numpy as np

from neardup.clusters.forest import flatten, unite
from neardup.kernels.arrays import U32, Flags, Ints
from neardup.kernels.jit import kernel

BYTES_PER_DOCUMENT = 10
"""What the driver holds: the parent in the forest, the weight or batch of a root, and two flags."""
WEIGHT_UNIT = 64
"""Weights are counted in units of so many bytes. A document that cannot be compared has the weight 0."""
NO_BATCH = 2**32 - 1
_MOST_WEIGHT = 2**32 - 2


class Batch(NamedTuple):
    documents: int
    weight: int
    """About how many bytes comparing it all at once would take."""


class Batches:
    """Take all the links, then `close_links`, then take all the weights, and then `deal`."""

    def __init__(self, documents: int) -> None:
        self._parents = np.arange(documents, dtype=np.uint32)
        self._by_root = np.zeros(documents, np.uint32)
        """First the weight of each component, and then its batch."""
        self._is_linked = np.zeros(documents, np.bool_)
        self.total_weight = 0

    def add_links(self, links: U32) -> None:
        pairs = links.reshape(-1, 2)
        unite(pairs[:, 0], pairs[:, 1], self._parents)

    def close_links(self) -> None:
        flatten(self._parents)
        _mark_linked(self._parents, self._is_linked)

    def add_weights(self, first_position: int, weights: U32) -> None:
        stop = first_position + len(weights)
        is_linked = self._is_linked[first_position:stop]
        self.total_weight += WEIGHT_UNIT * int(weights[is_linked].sum())
        _add_weights(self._parents[first_position:stop], is_linked, weights, self._by_root)

    def deal(self, most_weight: int) -> list[Batch]:
        """Fill batches up to a weight. A component that is heavier gets a batch of its own."""
        most_units = max(1, most_weight // WEIGHT_UNIT)
        room = 2 * (self.total_weight // WEIGHT_UNIT // most_units) + 4
        totals = _deal(self._parents, self._is_linked, self._by_root, most_units, np.zeros((room, 2), np.int64))
        return [Batch(documents, WEIGHT_UNIT * weight) for documents, weight in totals.tolist()]

    def batch_of(self, start: int, stop: int) -> U32:
        """Return the batch of each position in a range, or `NO_BATCH` for a document that shares no key."""
        return self._by_root[start:stop]


@kernel
def _mark_linked(roots: U32, is_linked: Flags) -> None:
    for position in range(len(roots)):
        if roots[position] != position:
            is_linked[position] = is_linked[roots[position]] = True


@kernel
def _add_weights(roots: U32, is_linked: Flags, weights: U32, by_root: U32) -> None:
    for row in range(len(roots)):
        if is_linked[row]:
            by_root[roots[row]] = min(_MOST_WEIGHT, np.int64(by_root[roots[row]]) + weights[row])


@kernel
def _deal(roots: U32, is_linked: Flags, by_root: U32, most_weight: int, totals: Ints) -> Ints:
    """Write each document's batch over `by_root`. Return the documents and the weight of each batch, from `totals`."""
    count = 0
    filling = -1
    for position in range(len(roots)):
        if not is_linked[position]:
            by_root[position] = NO_BATCH
            continue
        if roots[position] == position:
            weight = np.int64(by_root[position])
            batch = filling
            if filling < 0 or totals[filling, 1] + weight > most_weight:
                batch = count
                count += 1
                if weight <= most_weight:
                    filling = batch
            totals[batch, 1] += weight
            by_root[position] = batch
        by_root[position] = by_root[roots[position]]  # a root comes before the rest of its component
        totals[by_root[position], 0] += 1
    return totals[:count]
