"""Fill one collection with about a million documents, and measure imports, queries, recall, memory and deletes.

Some texts from all over the corpus are held back, for the imports that are measured once the collection is full.

The order of the steps matters. The janitor drains a log that has gained nothing for half a minute, so the steps that
need a log come straight after an import.
"""

import gc
import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import mean

import numpy as np

from benchmarks import brute_force, corpus
from benchmarks.costs import Cost, Deployment
from benchmarks.servers import RedisServer, Service, start_redis, start_service, wait_for_background_writes
from benchmarks.shard_probe import ShardProbe
from benchmarks.timing import Latencies, show, timed

COLLECTION = "million"
PARTS = 16
SHOWN_PARTS = (1, 2, 4, 8, 12, 16)
HELD_BACK_ONE_IN = 16
QUERIES = 3000
QUERIES_WITHOUT_MIRROR = 500
BATCH_ROUNDS = 3
MATCHES = 10
"""Recall counts at most this many near duplicates of a document, as many as a query returns by default."""
DELETES = 100_000
DOCUMENTS_WITHOUT_TEXT = 200_000
MAX_DRAIN_SECONDS = 600


def run(texts: list[str]) -> None:
    stored = [text for position, text in enumerate(texts, 1) if position % HELD_BACK_ONE_IN]
    held_back = texts[HELD_BACK_ONE_IN - 1 :: HELD_BACK_ONE_IN]
    sample = np.random.default_rng(0).choice(len(stored), min(QUERIES, len(stored)), replace=False)
    near_duplicates = dict(zip(sample.tolist(), brute_force.near_duplicates(stored, sample), strict=True))
    queries = [stored[position] for position in sample]
    gc.freeze()  # Otherwise the collector walks the long lists of texts now and then, during a timed query.

    with start_redis() as server, start_service("--redis-url", server.url) as service:
        suite = _Suite(server, service, queries)
        suite.import_in_parts(stored)
        suite.show_memory("after the import")
        suite.query("with the log")
        suite.check_recall(near_duplicates)
        suite.import_skipping(held_back[0::3])
        with (
            start_service("--redis-url", server.url) as newcomer,
            start_service("--redis-url", server.url, "--mirror-bytes", "0") as without_mirror,
        ):
            suite.query_during_import(held_back[1::3] + held_back[2::3])
            suite.query_other_workers(newcomer, without_mirror)
        suite.query_during_drain()
        suite.show_memory("with the log drained")
        suite.query("with the log drained")
        suite.delete(min(DELETES, len(stored)))
    _measure_memory_without_text(stored[:DOCUMENTS_WITHOUT_TEXT])


class _Suite:
    """The steps that share the one large collection."""

    def __init__(self, server: RedisServer, service: Service, queries: list[str]) -> None:
        self._server = server
        self._service = service
        self._queries = queries
        self._deployment = Deployment(server, [service])
        self._baseline_bytes = _warm_up(server, service)
        self._idle_resident_bytes = service.resident_bytes()
        service.call("PUT", COLLECTION, {})
        self._probe = ShardProbe(server.client)
        server.start_timing_commands()

    def import_in_parts(self, texts: list[str]) -> None:
        part_size = math.ceil(len(texts) / PARTS)
        costs = []
        for part, start in enumerate(range(0, len(texts), part_size), 1):
            part_texts = texts[start : start + part_size]
            store = partial(self._service.import_documents, COLLECTION, corpus.ndjson(part_texts, first_id=start))
            costs.append(self._deployment.measure(len(part_texts), store))
            if part in SHOWN_PARTS:
                show(f"import, part {part}, up to {start + len(part_texts):,}", str(costs[-1]))
        show("import, the second half", str(Cost.mean_of(costs[len(costs) // 2 :])))
        whole = Cost.mean_of(costs)
        show(f"import, all {len(texts):,} in {len(texts) * whole.seconds:.0f} s", str(whole))
        self._show_longest_command()

    def show_memory(self, when: str) -> None:
        wait_for_background_writes()
        documents = self._service.call("GET", f"{COLLECTION}/stats")["documents"]
        bytes_each = (self._server.data_bytes() - self._baseline_bytes) / documents
        show(f"Redis memory {when}", f"{bytes_each:,.0f} bytes for each of {documents:,} documents")
        show(
            f"API memory {when}",
            f"{self._service.resident_bytes() >> 20} MiB, from {self._idle_resident_bytes >> 20} MiB at the start",
        )

    def query(self, when: str) -> None:
        show(f"one query {when}", f"{self._latencies(self._service, self._queries)}; {self._log_size()}")
        batches = partial(self._service.query_in_batches, COLLECTION, self._queries)
        costs = [self._deployment.measure(len(self._queries), batches) for _ in range(BATCH_ROUNDS)]
        show(f"batched queries {when}", str(sorted(costs)[BATCH_ROUNDS // 2]))
        self._show_longest_command()

    def check_recall(self, near_duplicates: dict[int, set[int]]) -> None:
        """`near_duplicates` has the id of each query's own document, in the order of the queries."""
        results = self._service.query_in_batches(COLLECTION, self._queries, limit=MATCHES + 1)  # one is itself
        recalls = []
        false_matches = 0
        for (own_id, expected), result in zip(near_duplicates.items(), results, strict=True):
            found = {int(match["id"]) for match in result["matches"]} - {own_id}
            false_matches += len(found - expected)
            if expected:
                recalls.append(min(MATCHES, len(found & expected)) / min(MATCHES, len(expected)))
        if recalls:
            show("recall", f"{mean(recalls):.2%}, over the {len(recalls):,} queries that have a near duplicate")
        truncated_share = mean(result["truncated"] for result in results)
        show(f"answers to {len(results):,} queries", f"{truncated_share:.2%} truncated, {false_matches} false matches")

    def import_skipping(self, texts: list[str]) -> None:
        body = corpus.ndjson(texts, id_prefix="skip")
        store = partial(self._service.import_documents, COLLECTION, body, on_duplicate="skip")
        show(f"import of {len(texts):,}, skipping duplicates", str(self._deployment.measure(len(texts), store)))
        self._show_longest_command()

    def query_during_import(self, texts: list[str]) -> None:
        query = self._service.query_function(COLLECTION)
        with ThreadPoolExecutor(1) as pool:
            importing = pool.submit(self._service.import_documents, COLLECTION, corpus.ndjson(texts, id_prefix="busy"))
            latencies = Latencies.until(importing.done, query, self._queries)
            importing.result()
        show("one query during an import", str(latencies))
        self._show_longest_command()

    def query_other_workers(self, newcomer: Service, without_mirror: Service) -> None:
        for worker in (newcomer, without_mirror):
            worker.query_function("warm-up")(self._queries[0])  # what any first request costs must not count
        first_seconds = timed(newcomer.query_function(COLLECTION), self._queries[0])
        show("first query of a worker with no mirror yet", f"{1e3 * first_seconds:.0f} ms; {self._log_size()}")
        latencies = self._latencies(without_mirror, self._queries[:QUERIES_WITHOUT_MIRROR])
        show("one query with --mirror-bytes 0", f"{latencies}; {self._log_size()}")
        self._show_longest_command()

    def query_during_drain(self) -> None:
        label = "one query while the janitor drains the log"
        entries = self._probe.log_entries()
        if not entries:
            show(label, "the collection is too small to have a log")
            return
        deadline = time.monotonic() + MAX_DRAIN_SECONDS

        def has_fewer_entries_than(count: int) -> bool:
            if time.monotonic() > deadline:
                raise TimeoutError(f"The log was not drained within {MAX_DRAIN_SECONDS} s.")
            return self._probe.log_entries() < count

        while not has_fewer_entries_than(entries):
            time.sleep(0.02)
        began = time.monotonic()
        is_drained = partial(has_fewer_entries_than, 1)
        latencies = Latencies.until(is_drained, self._service.query_function(COLLECTION), self._queries)
        show(label, f"{latencies}; {entries:,} entries in {time.monotonic() - began:.1f} s")
        self._show_longest_command()

    def delete(self, count: int) -> None:
        cost = self._deployment.measure(count, partial(self._service.delete_documents, COLLECTION, count))
        show(f"delete of {count:,}", str(cost))
        self._show_longest_command()

    def _latencies(self, worker: Service, queries: list[str]) -> Latencies:
        query = worker.query_function(COLLECTION)
        return Latencies([timed(query, text) for text in queries])

    def _log_size(self) -> str:
        return f"{self._probe.log_entries():,} entries in the log"

    def _show_longest_command(self) -> None:
        milliseconds = self._server.take_longest_command_ms()
        show("  longest Redis command", f"{milliseconds} ms" if milliseconds else "under 1 ms")


def _measure_memory_without_text(texts: list[str]) -> None:
    with start_redis() as server, start_service("--redis-url", server.url) as service:
        baseline_bytes = _warm_up(server, service)
        service.call("PUT", COLLECTION, {"store_text": False})
        empty_bytes = service.call("GET", f"{COLLECTION}/stats")["memory"]["redis_bytes"]
        show("Redis memory of an empty collection", f"{empty_bytes:,} bytes")
        service.import_documents(COLLECTION, corpus.ndjson(texts))
        wait_for_background_writes()
        bytes_each = (server.data_bytes() - baseline_bytes) / len(texts)
        show("Redis memory without text", f"{bytes_each:,.0f} bytes for each of {len(texts):,} documents")


def _warm_up(server: RedisServer, service: Service) -> int:
    """Write once, and return Redis's memory. What it allocates for the first write is not the collection's."""
    service.import_documents("warm-up", corpus.ndjson(corpus.generate(10)))
    wait_for_background_writes()
    return server.data_bytes()
