"""Count the ones among the last bits of a stream in logarithmic space (Datar, Gionis, Indyk and Motwani).

The ones are grouped into buckets, whose sizes are powers of two and grow with age. These are the algorithm's own
buckets, and have nothing to do with those of an index.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

BUCKETS_PER_SIZE = 16
"""The estimate is within 1 / (2 * (this - 1)) of the true count, give or take one."""


@dataclass
class SlidingCount:
    """Estimates how many of the last `window` bits were ones. Its fields are stored under their names.

    >>> recent = SlidingCount(window=4)
    >>> recent.extend([True, True, False, True, False])
    >>> recent.estimate()
    (2.0, 0.0)
    """

    window: int
    position: int = 0
    """How many bits there have been."""
    levels: list[list[int]] = field(default_factory=list)
    """Level n holds buckets of 2**n ones, oldest first, each as the position of its newest one. No level is empty."""

    def extend(self, bits: Iterable[bool]) -> None:
        for bit in bits:
            self.position += 1
            # The last level holds the oldest buckets, and one step can push only one of them out of the window.
            if self.levels and self.levels[-1][0] <= self.position - self.window:
                self._drop_oldest_bucket()
            if bit:
                self._add_one()

    def estimate(self) -> tuple[float, float]:
        """Return the count, and the most that it can be wrong by."""
        total = sum(len(buckets) * 2**level for level, buckets in enumerate(self.levels))
        error = 0.0
        if self.levels and self.position > self.window:
            # Only the oldest bucket may reach out of the window, with all but its newest one. Half are taken to.
            oldest_size = 2 ** (len(self.levels) - 1)
            error = (oldest_size - 1) / 2
        return total - error, error

    def _drop_oldest_bucket(self) -> None:
        largest_buckets = self.levels[-1]
        del largest_buckets[0]
        if not largest_buckets:
            self.levels.pop()

    def _add_one(self) -> None:
        """Add a bucket of size one. A level that overflows merges its two oldest buckets into one of the next."""
        new_bucket = self.position
        for buckets in self.levels:
            buckets.append(new_bucket)
            if len(buckets) <= BUCKETS_PER_SIZE:
                return
            new_bucket = buckets[1]  # the merged bucket ends where the newer of the two did
            del buckets[:2]
        self.levels.append([new_bucket])
