"""Measure memory and speed as a collection without stored text grows to ten times the corpus, and is then emptied.

The suite takes only the number of documents from the corpus, and generates the texts that it stores.
"""

from benchmarks import corpus
from benchmarks.servers import start_redis, start_service, wait_for_background_writes
from benchmarks.timing import median_latency, show, timed

PARTS = 10


def run(texts: list[str]) -> None:
    part_size = len(texts)
    with start_redis() as server, start_service("--redis-url", server.url) as service:
        # What Redis allocates once, on the first write, must not count as the collection's memory.
        service.import_documents("warm-up", corpus.ndjson(texts[:10]))
        wait_for_background_writes()
        baseline_bytes = server.data_bytes()

        service.call("PUT", "growing", {"store_text": False})
        stats = service.call("GET", "growing/stats")
        show("empty", f"{stats['memory']['redis_bytes']:,} bytes")

        stored = 0
        for part in range(PARTS):
            new_texts = corpus.generate(part_size, words=60, duplicate_share=0, seed=part)
            import_seconds = timed(service.import_documents, "growing", corpus.ndjson(new_texts, first_id=stored))
            stored += part_size
            if part in (0, PARTS - 1):
                bytes_each = (server.data_bytes() - baseline_bytes) / stored
                query_ms = 1e3 * median_latency(service.query_function("growing"), new_texts[:500])
                import_rate = part_size / import_seconds
                show(
                    f"{stored:,} documents",
                    f"{bytes_each:.0f} bytes each, query {query_ms:.2f} ms, {import_rate:,.0f} imported/s",
                )

        delete_seconds = timed(service.delete_documents, "growing", stored)
        wait_for_background_writes()
        bytes_left = server.data_bytes() - baseline_bytes
        show("all deleted", f"{bytes_left:,} bytes left, {stored / delete_seconds:,.0f} deleted/s")
