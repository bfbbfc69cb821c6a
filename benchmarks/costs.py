"""Measure what some work costs Redis and the workers, for each document or query."""

from collections.abc import Callable, Sequence
from statistics import mean
from typing import NamedTuple

from benchmarks.servers import RedisServer, Service
from benchmarks.timing import timed


class Cost(NamedTuple):
    """Each figure is for one document or query."""

    seconds: float
    sent_bytes: float
    """What the workers sent to Redis."""
    redis_cpu_seconds: float
    api_cpu_seconds: float
    """The sum over all workers."""
    band_reads: float
    conflicts: float

    @classmethod
    def mean_of(cls, costs: Sequence["Cost"]) -> "Cost":
        """Average some rounds. A median would leave out the merge steps, which fall on some rounds only."""
        return cls._make(map(mean, zip(*costs, strict=True)))

    def __str__(self) -> str:
        return (
            f"{1 / self.seconds:7,.0f}/s, each with {self.sent_bytes:6,.0f} bytes sent and CPU time of "
            f"{1e6 * self.redis_cpu_seconds:5.1f} µs in Redis, {1e6 * self.api_cpu_seconds:5.1f} µs in the API"
        )


class Deployment(NamedTuple):
    """A Redis, and all the workers that use it."""

    server: RedisServer
    workers: Sequence[Service]

    def measure(self, count: int, work: Callable[[], object]) -> Cost:
        """Call `work`, which handles `count` documents or queries."""
        before = self._totals()
        seconds = timed(work)
        used = [total - earlier for total, earlier in zip(self._totals(), before, strict=True)]
        return Cost._make(figure / count for figure in (seconds, *used))

    def _totals(self) -> list[float]:
        """Return the running totals behind the fields of `Cost` that follow `seconds`."""
        return [
            self.server.received_bytes(),
            self.server.cpu_seconds(),
            sum(worker.cpu_seconds() for worker in self.workers),
            sum(worker.metric('neardup_band_lookups_total{result="read"}') for worker in self.workers),
            sum(worker.metric("neardup_write_conflicts_total") for worker in self.workers),
        ]
