"""Time the service over HTTP, and compare it with datasketch on an equal Redis with the same bands."""

import random
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks import corpus, peers
from benchmarks.servers import (
    QUERIES_PER_BATCH,
    Service,
    start_redis,
    start_service,
    wait_for_background_writes,
)
from benchmarks.timing import Latencies, Measurement, median_latency, medians_in_turns, show, timed

ROUNDS = 5
QUERIES = 1000
SINGLE_WRITES = 300
COLLECTION = "stored"
"""The collection that holds the whole corpus while queries and single writes are timed."""


def run(texts: list[str]) -> None:
    body = corpus.ndjson(texts)
    queries = random.Random(0).choices(texts, k=QUERIES)

    with start_redis() as server, start_service("--redis-url", server.url) as service:
        _measure_bulk_writes("Redis", service, body, len(texts))
        bytes_before = server.data_bytes()
        service.import_documents(COLLECTION, body)
        wait_for_background_writes()
        bytes_each = (server.data_bytes() - bytes_before) / len(texts)
        show("Redis: memory, with text", f"{bytes_each:9,.0f} bytes a document")
        _measure_requests("Redis", service, queries)
        _measure_queries_during_import("Redis", service, body, queries)
        if peers.installed("datasketch"):
            _compare_with_datasketch(service, texts, queries)

    with start_service() as service:
        label = "embedded, synced"
        _measure_bulk_writes(label, service, body, len(texts))
        service.import_documents(COLLECTION, body)
        _measure_requests(label, service, queries)
        _measure_queries_during_import(label, service, body, queries)


def _measure_bulk_writes(label: str, service: Service, body: bytes, documents: int) -> None:
    """Print the rates of importing into a new collection, with and without `skip`, and of deleting."""

    def plain_import(round_number: int) -> float:
        return timed(service.import_documents, f"plain{round_number}", body)

    def skipping_import(round_number: int) -> float:
        return timed(service.import_documents, f"skip{round_number}", body, on_duplicate="skip")

    def delete(round_number: int) -> float:
        return timed(service.delete_documents, f"plain{round_number}", documents)

    measurements = {"import": plain_import, "import, skipping duplicates": skipping_import, "delete": delete}
    for name, seconds in medians_in_turns(measurements, ROUNDS).items():
        show(f"{label}: {name}", f"{documents / seconds:9,.0f} documents/s")


def _measure_requests(label: str, service: Service, queries: list[str]) -> None:
    """Print the speed of single queries, batched queries and single writes on a service that is otherwise idle."""
    query_seconds = median_latency(service.query_function(COLLECTION), queries)
    show(f"{label}: one query", f"{1e3 * query_seconds:9.2f} ms")

    batched_seconds = median(timed(service.query_in_batches, COLLECTION, queries) for _ in range(ROUNDS))
    show(f"{label}: queries in batches of {QUERIES_PER_BATCH}", f"{len(queries) / batched_seconds:9,.0f} queries/s")

    def write(text: str) -> None:
        service.call("POST", f"{COLLECTION}/documents", {"text": text})

    write_seconds = median_latency(write, queries[:SINGLE_WRITES])
    show(f"{label}: one write with its matches", f"{1e3 * write_seconds:9.2f} ms")


def _measure_queries_during_import(label: str, service: Service, body: bytes, queries: list[str]) -> None:
    """Print the latency of single queries while another collection imports the corpus twice over."""
    query = service.query_function(COLLECTION)
    with ThreadPoolExecutor(1) as pool:
        importing = pool.submit(service.import_documents, "busy", body * 2)
        latencies = Latencies.until(importing.done, query, queries)
    show(f"{label}: one query during an import", str(latencies))


def _compare_with_datasketch(service: Service, texts: list[str], queries: list[str]) -> None:
    """Time datasketch and neardup in turns, and print datasketch's figures and how many times faster neardup is."""
    body = corpus.ndjson(texts)
    with start_redis() as server:
        index = peers.datasketch_index(server.port)
        sign = peers.datasketch_signer(peers.PLAN.hashes)
        bytes_before = server.data_bytes()

        def insert_part(round_number: int) -> None:
            with index.insertion_session() as session:
                for number in range(round_number, len(texts), ROUNDS):
                    session.insert(str(number), sign(texts[number]), check_duplication=False)

        def datasketch_import(round_number: int) -> float:
            # datasketch inserts one part of the corpus in each round, so its time is scaled up to the whole corpus.
            return ROUNDS * timed(insert_part, round_number)

        def neardup_import(round_number: int) -> float:
            return timed(service.import_documents, f"beside{round_number}", body)

        def datasketch_query(round_number: int) -> float:
            return median_latency(lambda text: index.query(sign(text)), queries[round_number::ROUNDS])

        def neardup_query(round_number: int) -> float:
            return median_latency(service.query_function(f"beside{round_number}"), queries[round_number::ROUNDS])

        def neardup_batched_query(round_number: int) -> float:
            return timed(service.query_in_batches, f"beside{round_number}", queries) / len(queries)

        measurements: dict[str, Measurement] = {
            "datasketch import": datasketch_import,
            "neardup import": neardup_import,
            "datasketch query": datasketch_query,
            "neardup query": neardup_query,
            "neardup batched query": neardup_batched_query,
        }
        seconds = medians_in_turns(measurements, ROUNDS)
        bytes_each = (server.data_bytes() - bytes_before) / len(texts)

    show("datasketch: memory", f"{bytes_each:9,.0f} bytes a document")
    show("datasketch: import", f"{len(texts) / seconds['datasketch import']:9,.0f} documents/s")
    show("datasketch: one query", f"{1e3 * seconds['datasketch query']:9.2f} ms")
    import_ratio = seconds["datasketch import"] / seconds["neardup import"]
    query_ratio = seconds["datasketch query"] / seconds["neardup query"]
    batch_ratio = seconds["datasketch query"] / seconds["neardup batched query"]
    show(
        "neardup's speed, as a multiple of datasketch's",
        f"import {import_ratio:.1f}x, one query {query_ratio:.1f}x, batched queries {batch_ratio:.1f}x",
    )
