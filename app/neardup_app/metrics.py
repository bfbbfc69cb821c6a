"""Prometheus metrics. With several workers each writes to a shared folder, and any of them reports the sum."""

import os

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

requests = Counter("neardup_requests", "HTTP requests answered.", ["method", "route", "status"])
request_seconds = Histogram("neardup_request_seconds", "Time to answer.", ["method", "route"], buckets=SECONDS)
documents = Counter("neardup_documents", "Documents handled, by what became of them.", ["status"])
queries = Counter("neardup_queries", "Similarity queries, each one of a batch counted.")
band_lookups = Counter("neardup_band_lookups", "Keys looked up: read, or spared by the prefilter.", ["result"])
write_conflicts = Counter("neardup_write_conflicts", "Writes redone because another writer came first.")
redis_errors = Counter("neardup_redis_errors", "Commands that failed.", ["code"])
jobs = Counter("neardup_jobs", "Jobs ended.", ["kind", "status"])


def render() -> bytes:
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)
    return generate_latest(registry)
