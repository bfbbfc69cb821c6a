"""Predict the candidate pairs before any is made, from an AMS sketch of the index keys of the documents signed so far.

A bucket of n documents makes n(n - 1)/2 pairs, so all the buckets make half of the keys' second moment less their
count. A pair is counted once for each key that it shares, as the work of finding it is.
"""

from neardup.batch.tasks import Scheduler
from neardup.kernels.arrays import Ints
from neardup.lsh.local_index import BUCKET_CAP
from neardup.sketches.ams import AmsSketch

_LEAST_DOCUMENTS = 5000
_ALARMING_PAIRS_PER_DOCUMENT = 2000
_NOISE = 0.1
"""A second moment that is within this share of the count of keys may be the sketch's own error."""


class Forecast:
    def __init__(self, scheduler: Scheduler, documents: int) -> None:
        self._listener = scheduler.listener
        self._most_pairs = documents * scheduler.signer.key_count * BUCKET_CAP
        self._documents = documents
        self._signed = 0
        self._sketch = AmsSketch()
        self._has_warned = False

    @property
    def pairs(self) -> float:
        """The pairs among all the documents, if those that are not signed yet are like the rest."""
        return self._sketch.equal_pairs() * (self._documents / max(1, self._signed)) ** 2

    @property
    def compared_pairs(self) -> float:
        """The same, but no more than the cap on buckets lets through."""
        return min(self.pairs, self._most_pairs)

    def add(self, documents: int, counters: Ints, keys: int) -> None:
        """Merge the sketch of some more documents, and warn as soon as the work looks quadratic."""
        self._sketch.merge(AmsSketch(counters, keys))
        self._signed += documents
        is_sure = self._signed >= _LEAST_DOCUMENTS and self._sketch.equal_pairs() > _NOISE * self._sketch.count
        if is_sure and not self._has_warned and self.pairs > _ALARMING_PAIRS_PER_DOCUMENT * self._documents:
            self._has_warned = True
            self._listener.warn(
                f"These settings make about {self.pairs:.0e} candidate pairs of {self._documents:,} documents, and that"
                " grows with the square of their number. Comparing may be slow and miss some. If the texts share a"
                " template, ignore it as boilerplate; otherwise raise the threshold or the shingle size."
            )
