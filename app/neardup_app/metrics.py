"""The Prometheus metrics. Several workers each write theirs to a shared folder, and any of them reports the sum."""

import os

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

_LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

requests = Counter("neardup_requests", "HTTP requests answered.", ["method", "route", "status"])
request_seconds = Histogram(
    "neardup_request_seconds", "Time taken to answer a request.", ["method", "route"], buckets=_LATENCY_BUCKETS
)
documents = Counter("neardup_documents", "Documents handled, by what became of them.", ["status"])
queries = Counter("neardup_queries", "Similarity queries, counting each query of a batch.")
band_lookups = Counter(
    "neardup_band_lookups", "Index keys looked up, by whether they were read or the prefilter spared them.", ["result"]
)
write_conflicts = Counter("neardup_write_conflicts", "Writes redone because another writer came first.")
merge_steps = Counter("neardup_merge_steps", "Steps that moved entries from a log into the pages.")
anchored_documents = Counter("neardup_anchored_documents", "Members of large buckets that were given anchors.")
redis_errors = Counter("neardup_redis_errors", "Redis commands that failed.", ["code"])
jobs = Counter("neardup_jobs", "Jobs that have ended.", ["kind", "status"])


def render() -> bytes:
    """Return the metrics of all workers in Prometheus's text format."""
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)
    return generate_latest(registry)
