"""A reservoir sample of pairs for each range of similarity, leaning to recent ones. Samples merge in any order."""

import math
import random
from bisect import insort
from dataclasses import dataclass, field

RANGES = 20
"""Similarities from 0 to 1 are cut into this many equal ranges."""

SIZE = 8
"""How many pairs are kept in each range."""

HALF_LIFE_SECONDS = 3600

Sampled = tuple[float, str, str, float]
"""Priority, the two document ids, and their similarity. A plain tuple, because it is stored as a JSON array."""

_ALMOST_ZERO = 1e-300
_BYTES_PER_PAIR = 320


@dataclass
class PairSample:
    """Gives each pair a random priority, and keeps those of highest priority in each range.

    Pairs offered at the same time are equally likely to stay; one a half-life newer counts double. The fields are
    stored under their names.
    """

    seen: list[int] = field(default_factory=lambda: [0] * RANGES)
    """For each range, how many pairs were offered."""
    kept: list[list[Sampled]] = field(default_factory=lambda: [[] for _ in range(RANGES)])
    """For each range, the sampled pairs in order of rising priority."""

    @property
    def nbytes(self) -> int:
        """Estimate the memory that the kept pairs take, if their ids are of ordinary length."""
        return _BYTES_PER_PAIR * sum(map(len, self.kept))

    def offer(self, a: str, b: str, similarity: float, now: float, rng: random.Random) -> None:
        """Count the pair of document ids `a` and `b`, found at `now` seconds, and perhaps keep it."""
        range_index = _range_of(similarity)
        self.seen[range_index] += 1
        self._keep(range_index, (_draw_priority(now, rng), a, b, similarity))

    def merge(self, other: "PairSample") -> None:
        """Take in another sample, as if its pairs had been offered here."""
        for range_index in range(RANGES):
            self.seen[range_index] += other.seen[range_index]
            # A sample that was read from JSON holds lists, which cannot be compared with tuples.
            for priority, a, b, similarity in other.kept[range_index]:
                self._keep(range_index, (priority, a, b, similarity))

    def _keep(self, range_index: int, pair: Sampled) -> None:
        """Add a pair to its range, unless it is there already or its priority is too low."""
        kept = self.kept[range_index]
        if len(kept) == SIZE and pair < kept[0]:
            return
        _, a, b, _ = pair
        for _, kept_a, kept_b, _ in kept:
            if {kept_a, kept_b} == {a, b}:
                return
        insort(kept, pair)
        del kept[:-SIZE]


def _range_of(similarity: float) -> int:
    # Rounding first keeps a similarity on the edge of a range from falling into the one below by a float's error.
    range_index = int(round(similarity * RANGES, 9))
    return min(range_index, RANGES - 1)


def _draw_priority(now: float, rng: random.Random) -> float:
    """Return log(weight) plus Gumbel noise. Keeping the largest of these samples in proportion to weight."""
    log_weight = now / HALF_LIFE_SECONDS * math.log(2)
    exponential = max(rng.expovariate(1), _ALMOST_ZERO)  # a draw of 0 would have no logarithm
    gumbel_noise = -math.log(exponential)
    return log_weight + gumbel_noise
