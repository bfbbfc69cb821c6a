"""Compare a service that has the Bloom prefilter with one that has not, on documents that are mostly new.

The collection is large enough for the log, and is filled by a plain import, which builds no prefilter. The suite first
counts the queries that it takes to get one.
"""

import time
from collections import defaultdict
from functools import partial

import numpy as np

from benchmarks import corpus
from benchmarks.costs import Cost, Deployment
from benchmarks.servers import QUERIES_PER_BATCH, Service, start_redis, start_service
from benchmarks.timing import Stopwatch, show
from neardup.sketches.bloom import BloomFilter

COLLECTION = "stream"
STORED_DOCUMENTS = 100_000
ROUNDS = 5
ADDED_KEYS = 2_000_000
ABSENT_KEYS = 1_000_000


def run(texts: list[str]) -> None:
    _measure_false_positives()
    with (
        start_redis() as server_on,
        start_redis() as server_off,
        start_service("--redis-url", server_on.url) as service_on,
        start_service("--redis-url", server_off.url, "--prefilter-bytes", "0") as service_off,
    ):
        old_body = corpus.ndjson(corpus.generate(STORED_DOCUMENTS, words=30, seed=1), id_prefix="old")
        for service in (service_on, service_off):
            service.import_documents(COLLECTION, old_body)
        _query_until_prefiltered(service_on, service_off)
        deployments = {"on": Deployment(server_on, [service_on]), "off": Deployment(server_off, [service_off])}
        costs = _measure_in_turns(deployments, texts)
    for label, rounds in sorted(costs.items()):
        cost = Cost.mean_of(rounds)
        show(
            label,
            f"{1e6 * cost.seconds:5.1f} µs, {1e6 * cost.redis_cpu_seconds:5.1f} µs of Redis CPU, "
            f"{cost.band_reads:5.2f} band reads a document",
        )


def _query_until_prefiltered(service_on: Service, service_off: Service) -> None:
    """Send queries that match nothing until the prefilter spares some reads, and print how many that took."""
    texts = corpus.generate(QUERIES_PER_BATCH, words=30, duplicate_share=0, seed=2)
    service_off.query_in_batches(COLLECTION, texts)  # so that it is as warm as the other
    queries = 0
    with Stopwatch() as watch:
        while not service_on.metric('neardup_band_lookups_total{result="spared"}'):
            if queries > 10 * STORED_DOCUMENTS:
                raise RuntimeError(f"The prefilter has spared no read in {queries:,} queries.")
            queries += len(service_on.query_in_batches(COLLECTION, texts))
    show(f"prefilter of {STORED_DOCUMENTS:,} documents", f"in use after {queries:,} queries and {watch.seconds:.1f} s")


def _measure_in_turns(deployments: dict[str, Deployment], texts: list[str]) -> dict[str, list[Cost]]:
    """Query and import a new part of the texts in each round.

    Return the costs of the rounds under a label that names the operation and the deployment.
    """
    costs = defaultdict(list)
    for round_number in range(ROUNDS):
        new_texts = texts[round_number::ROUNDS]
        new_body = corpus.ndjson(new_texts, id_prefix=f"{round_number}-")
        for name, deployment in deployments.items():
            (service,) = deployment.workers
            query = partial(service.query_in_batches, COLLECTION, new_texts)
            store = partial(service.import_documents, COLLECTION, new_body, on_duplicate="skip")
            for label, work in (("batched queries", query), ("import, skipping duplicates", store)):
                time.sleep(0.5)  # Background work that the last operation left must not count towards this one.
                costs[f"{label}, {name}"].append(deployment.measure(len(new_texts), work))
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
