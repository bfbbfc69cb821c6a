"""Time each operation on a flood of alike texts, and on unrelated texts for comparison, on the embedded server.

A flood puts all its documents into the same buckets, which is the worst case for an LSH index. The suite generates its
own texts and ignores the corpus.
"""

from benchmarks import corpus
from benchmarks.servers import Service, start_service
from benchmarks.timing import median_latency, show, timed

DOCUMENTS = 50_000


def run(_texts: list[str]) -> None:
    unrelated = corpus.generate(DOCUMENTS + 1, words=150, duplicate_share=0, seed=2)
    template = unrelated.pop()
    with start_service() as service:
        _measure(service, "unrelated", unrelated)
        _measure(service, "template", [f"{template} order {number}" for number in range(DOCUMENTS)])
        _measure(service, "identical", [template] * DOCUMENTS)


def _measure(service: Service, collection: str, texts: list[str]) -> None:
    body = corpus.ndjson(texts)
    import_seconds = timed(service.import_documents, collection, body)
    skip_seconds = timed(service.import_documents, f"{collection}.skip", body, on_duplicate="skip")
    query_seconds = median_latency(service.query_function(collection), texts[:100])
    clusters_seconds = timed(service.run_job, collection, "clusters")
    pairs_seconds = timed(service.run_job, collection, "pairs")
    delete_seconds = timed(service.delete_documents, collection, len(texts))
    show(
        collection,
        f"import {import_seconds:.1f} s, skipping {skip_seconds:.1f} s, query {1e3 * query_seconds:.1f} ms, "
        f"clusters {clusters_seconds:.1f} s, pairs {pairs_seconds:.1f} s, delete {delete_seconds:.1f} s",
    )
