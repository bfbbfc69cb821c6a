"""Time a tenant's queries when it is alone, and among many tenants that have the same text, on the embedded server.

The suite generates its own text and ignores the corpus. The collections take turns, so that noise meets them alike.
"""

import statistics
from typing import Any

import orjson

from benchmarks import corpus
from benchmarks.servers import Service, start_service
from benchmarks.timing import show, timed

TENANTS = 20_000
QUERIES = 1000


def run(_texts: list[str]) -> None:
    (text,) = corpus.generate(1, words=150, duplicate_share=0, seed=3)
    with start_service() as service:
        _fill(service, "no-scope", text, tenants=1, scope=None)
        _fill(service, "alone", text, tenants=1, scope="tenant")
        seconds = _fill(service, "among-many", text, tenants=TENANTS, scope="tenant")
        show(f"import of {TENANTS:,} tenants, skipping", f"{seconds:.1f} s")

        query = {"text": f"{text} again"}
        scoped = query | {"filter": {"tenant": 0}}
        queries: dict[str, dict[str, Any]] = {"no-scope": query, "alone": scoped, "among-many": scoped}
        latencies: dict[str, list[float]] = {collection: [] for collection in queries}
        for _ in range(QUERIES):
            for collection, body in queries.items():
                latencies[collection].append(timed(_query, service, collection, body))
        for collection, all_seconds in latencies.items():
            show(f"query, {collection}", f"{1e3 * statistics.median(all_seconds):.2f} ms")


def _fill(service: Service, collection: str, text: str, tenants: int, scope: str | None) -> float:
    """Give each tenant the text, and return the seconds that the import took."""
    service.call("PUT", collection, {"scope": scope})
    documents = [{"id": tenant, "text": text, "metadata": {"tenant": tenant}} for tenant in range(tenants)]
    seconds = timed(service.import_documents, collection, b"\n".join(map(orjson.dumps, documents)), on_duplicate="skip")
    assert service.call("GET", collection)["documents"] == tenants
    return seconds


def _query(service: Service, collection: str, body: dict[str, Any]) -> None:
    assert [match["id"] for match in service.call("POST", f"{collection}/query", body)["matches"]] == ["0"]
