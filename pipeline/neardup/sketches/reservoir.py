"""A reservoir sample of pairs for each range of similarity, leaning to recent ones. Samples merge in any order."""

import math
import random
from bisect import insort
from dataclasses import dataclass, field

RANGES = 20
SIZE = 8
HALF_LIFE_SECONDS = 3600

Sampled = tuple[float, str, str, float]
"""Priority, the two ids, and their similarity."""


@dataclass
class PairSample:
    """Pairs offered at the same time are equally likely to stay; one a half-life newer counts double."""

    seen: list[int] = field(default_factory=lambda: [0] * RANGES)
    kept: list[list[Sampled]] = field(default_factory=lambda: [[] for _ in range(RANGES)])

    def offer(self, a: str, b: str, similarity: float, now: float, rng: random.Random) -> None:
        # The largest of log(weight) plus Gumbel noise is a sample in proportion to weight.
        priority = now / HALF_LIFE_SECONDS * math.log(2) - math.log(rng.expovariate(1) or 1e-300)
        index = min(RANGES - 1, int(round(similarity * RANGES, 9)))
        self.seen[index] += 1
        self._keep(index, (priority, a, b, similarity))

    def merge(self, other: "PairSample") -> None:
        for index in range(RANGES):
            self.seen[index] += other.seen[index]
            for priority, a, b, similarity in other.kept[index]:
                self._keep(index, (priority, a, b, similarity))

    def _keep(self, index: int, pair: Sampled) -> None:
        kept = self.kept[index]
        if len(kept) == SIZE and pair < kept[0]:
            return
        if not any({pair[1], pair[2]} == {a, b} for _, a, b, _ in kept):
            insort(kept, pair)
            del kept[:-SIZE]
