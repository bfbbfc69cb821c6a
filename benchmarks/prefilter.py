"""Compare a service that has the Bloom prefilter with one that has not, on documents that are mostly new."""

import re
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks import corpus
from benchmarks.servers import RedisServer, Service, start_redis, start_service
from benchmarks.timing import show, timed
from neardup.sketches.bloom import BloomFilter

STORED_DOCUMENTS = 100_000
ROUNDS = 5
ADDED_KEYS = 2_000_000
ABSENT_KEYS = 1_000_000


class Cost(NamedTuple):
    """What an operation cost for each of its documents."""

    seconds: float
    redis_cpu_seconds: float
    band_reads: float


class Deployment(NamedTuple):
    """A service, and the Redis that it alone uses."""

    service: Service
    server: RedisServer

    def measure(self, operation: Callable[[], object], documents: int) -> Cost:
        time.sleep(0.5)  # Background work that the last operation left must not count towards this one.
        cpu_before = self.server.cpu_seconds()
        reads_before = self._band_reads()
        seconds = timed(operation)
        cpu_seconds = self.server.cpu_seconds() - cpu_before
        reads = self._band_reads() - reads_before
        return Cost(seconds / documents, cpu_seconds / documents, reads / documents)

    def _band_reads(self) -> float:
        """Return how many index keys the service has looked up in Redis since it started."""
        metric = re.search(r'band_lookups_total\{result="read"\} (\S+)', self.service.get("/metrics").text)
        assert metric
        return float(metric.group(1))


def run(texts: list[str]) -> None:
    _measure_false_positives()
    with (
        start_redis() as server_on,
        start_redis() as server_off,
        start_service("--redis-url", server_on.url) as service_on,
        start_service("--redis-url", server_off.url, "--prefilter-bytes", "0") as service_off,
    ):
        deployments = {"on": Deployment(service_on, server_on), "off": Deployment(service_off, server_off)}
        costs = _measure_in_turns(deployments, texts)
    for label, rounds in sorted(costs.items()):
        microseconds = 1e6 * median(cost.seconds for cost in rounds)
        redis_microseconds = 1e6 * median(cost.redis_cpu_seconds for cost in rounds)
        reads = median(cost.band_reads for cost in rounds)
        show(
            label,
            f"{microseconds:5.1f} µs, {redis_microseconds:5.1f} µs of Redis CPU, {reads:5.2f} band reads a document",
        )


def _measure_in_turns(deployments: dict[str, Deployment], texts: list[str]) -> dict[str, list[Cost]]:
    """Fill a collection on each deployment, then query and import a new part of the texts in each round.

    Return the costs of the rounds under a label that names the operation and the deployment.
    """
    old_body = corpus.ndjson(corpus.generate(STORED_DOCUMENTS, words=30, seed=1), id_prefix="old")
    for deployment in deployments.values():
        deployment.service.import_documents("stream", old_body, on_duplicate="skip")

    costs = defaultdict(list)
    for round_number in range(ROUNDS):
        new_texts = texts[round_number::ROUNDS]
        new_body = corpus.ndjson(new_texts, id_prefix=f"{round_number}-")
        for name, deployment in deployments.items():
            query = partial(deployment.service.query_in_batches, "stream", new_texts)
            store = partial(deployment.service.import_documents, "stream", new_body, on_duplicate="skip")
            costs[f"batched queries, {name}"].append(deployment.measure(query, len(new_texts)))
            costs[f"import, skipping duplicates, {name}"].append(deployment.measure(store, len(new_texts)))
    return costs


def _measure_false_positives() -> None:
    """Grow a filter far beyond its first capacity, and print its false-positive rate and its size."""
    keys = np.random.default_rng(0).integers(0, 2**40, ADDED_KEYS + ABSENT_KEYS, np.uint64)
    bloom = BloomFilter(1 << 16, 0.01)
    bloom.add(keys[:ADDED_KEYS])
    measured_rate = bloom.contains(keys[ADDED_KEYS:]).mean()
    show(
        f"false positives, grown to {ADDED_KEYS:,} keys",
        f"{measured_rate:.3%} measured, {bloom.false_positive_rate:.3%} by the formula",
    )
    show("memory of that filter", f"{bloom.nbytes / ADDED_KEYS:.1f} bytes a key")
