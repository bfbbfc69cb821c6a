"""Measure how much time the Count-Min sketch adds to an import."""

from benchmarks import corpus
from benchmarks.servers import Service, start_redis, start_service
from benchmarks.timing import medians_in_turns, show, timed

ROUNDS = 15


def run(texts: list[str]) -> None:
    body = corpus.ndjson(texts)
    with start_redis() as server, start_service("--redis-url", server.url) as service:
        measurements = {
            "with": lambda _: _time_import(service, body, settings={}),
            "without": lambda _: _time_import(service, body, settings={"count_min": None}),
        }
        seconds = medians_in_turns(measurements, ROUNDS)
    show("import time that Count-Min adds", f"{seconds['with'] / seconds['without'] - 1:+.1%}")


def _time_import(service: Service, body: bytes, settings: dict[str, None]) -> float:
    """Return the seconds that an import into a new collection takes, and delete the collection again."""
    service.call("PUT", "counted", settings)
    seconds = timed(service.import_documents, "counted", body)
    # Reading the statistics merges the buffered counts, which would otherwise slow the next measurement.
    service.call("GET", "counted/stats")
    service.call("DELETE", "counted")
    return seconds
