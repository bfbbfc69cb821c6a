"""Count the ones among the last bits of a stream in logarithmic space (Datar, Gionis, Indyk and Motwani)."""

from collections.abc import Iterable
from dataclasses import dataclass, field

BUCKETS_PER_SIZE = 16
"""The estimate is within 1 / (2 * (this - 1)) of the true count, give or take one."""


@dataclass
class SlidingCount:
    """
    >>> recent = SlidingCount(window=4)
    >>> recent.extend([True, True, False, True, False])
    >>> recent.estimate()
    (2.0, 0.0)
    """

    window: int
    position: int = 0
    levels: list[list[int]] = field(default_factory=list)
    """Level n holds buckets of 2**n ones, oldest first, each as the position of its newest one."""

    def extend(self, bits: Iterable[bool]) -> None:
        for bit in bits:
            self.position += 1
            if self.levels and self.levels[-1][0] <= self.position - self.window:
                del self.levels[-1][0]
                if not self.levels[-1]:
                    self.levels.pop()
            if bit:
                self._insert()

    def estimate(self) -> tuple[float, float]:
        """The count and the most it can be wrong by. Only the oldest bucket may reach out of the window."""
        total = sum(len(level) << height for height, level in enumerate(self.levels))
        straddles = self.levels and self.position > self.window
        error = ((1 << (len(self.levels) - 1)) - 1) / 2 if straddles else 0.0
        return total - error, error

    def _insert(self) -> None:
        newest = self.position
        for level in self.levels:
            level.append(newest)
            if len(level) <= BUCKETS_PER_SIZE:
                return
            newest = level[1]
            del level[:2]
        self.levels.append([newest])
