"""Look for near duplicates of the oldest among many texts with one footer, in every way that neardup offers.

The footer makes most of a text's buckets crowded, and a search reads only the newest members of those. The texts are
too different to match each other. The suite generates its own texts and ignores the corpus.
"""

import subprocess
import tempfile
from collections.abc import Collection
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchmarks import corpus
from benchmarks.folders import kept_in, write_shards
from benchmarks.servers import NEARDUP, Service, start_redis, start_service, wait_for_background_writes
from benchmarks.timing import Latencies, Stopwatch, show, timed

COLLECTION = "crowd"
DOCUMENTS = 30_000
COPIES = 200
"""The oldest documents each get a copy. The copy of the document with id n has the id `DOCUMENTS` + n."""


class Shape(NamedTuple):
    own_words: int
    footer_words: int
    changed_words: int
    """How many of its first words a copy has replaced."""

    def similarity(self, different_words: int) -> float:
        """Return the similarity of two texts that differ in their first words, by runs of three words."""
        shingles = self.own_words + self.footer_words - 2
        return (shingles - different_words) / (shingles + different_words)


SHAPES = {"short footer": Shape(40, 60, 12), "long footer": Shape(30, 100, 16)}


def run(_texts: list[str]) -> None:
    for name, shape in SHAPES.items():
        show(
            f"{name}: {shape.footer_words} words after {shape.own_words}",
            f"any two texts have a similarity of {shape.similarity(shape.own_words):.2f}, "
            f"and a copy has {shape.similarity(shape.changed_words):.2f}",
        )
        texts, copies = _generate(shape)
        with start_redis() as server, start_service("--redis-url", server.url) as service:
            bytes_before = server.data_bytes()
            import_seconds = timed(service.import_documents, COLLECTION, corpus.ndjson(texts))
            wait_for_background_writes()
            bytes_each = (server.data_bytes() - bytes_before) / DOCUMENTS
            show("  import", f"{DOCUMENTS / import_seconds:,.0f} documents/s, {bytes_each:,.0f} Redis bytes for each")
            _find_by_query(service, copies)
            _find_by_skipping(service, copies)
            _find_by_jobs(service, copies)
        _find_by_dedupe(texts + copies)


def _generate(shape: Shape) -> tuple[list[str], list[str]]:
    """Return the texts, and the copies of the first ones."""
    (footer,) = corpus.generate(1, words=shape.footer_words, seed=4)
    own_parts = corpus.generate(DOCUMENTS, words=shape.own_words, duplicate_share=0, seed=5)
    new_starts = corpus.generate(COPIES, words=shape.changed_words, duplicate_share=0, seed=6)
    texts = [f"{own_part} {footer}" for own_part in own_parts]
    copies = [
        f"{start} {text.split(' ', shape.changed_words)[-1]}" for start, text in zip(new_starts, texts, strict=False)
    ]
    return texts, copies


def _find_by_query(service: Service, copies: list[str]) -> None:
    query = service.query_function(COLLECTION)
    results = [query(copy) for copy in copies]
    links = {
        (int(match["id"]), copy_id) for copy_id, each in enumerate(results, DOCUMENTS) for match in each["matches"]
    }
    latencies = Latencies([timed(query, copy) for copy in copies])
    _show_found("query", links, f"{_truncated(results)}, {latencies}")


def _find_by_skipping(service: Service, copies: list[str]) -> None:
    results = service.import_documents(COLLECTION, corpus.ndjson(copies, first_id=DOCUMENTS), on_duplicate="skip")
    links = {(int(each["duplicate_of"]), int(each["id"])) for each in results if each["status"] == "skipped"}
    _show_found("import, skipping duplicates", links, _truncated(results))


def _find_by_jobs(service: Service, copies: list[str]) -> None:
    service.import_documents(COLLECTION, corpus.ndjson(copies, first_id=DOCUMENTS))
    with Stopwatch() as watch:
        job_id = service.run_job(COLLECTION, "pairs")
    links = {(int(pair["a"]), int(pair["b"])) for pair in service.job_result(job_id)}
    _show_found("pairs job", links, f"{watch.seconds:.1f} s")

    with Stopwatch() as watch:
        job_id = service.run_job(COLLECTION, "clusters")
    groups = service.job_result(job_id)
    links = {(int(group["keep"]), int(duplicate["id"])) for group in groups for duplicate in group["duplicates"]}
    _show_found("clusters job", links, f"{watch.seconds:.1f} s")


def _find_by_dedupe(texts: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source, output = write_shards(Path(folder, "in"), texts, len(texts)), Path(folder, "out")
        seconds = timed(subprocess.run, [*NEARDUP, "dedupe", source, "-o", output], check=True, capture_output=True)
        kept = kept_in(output, len(texts))
    links = {(number, DOCUMENTS + number) for number in range(COPIES) if kept[number] and not kept[DOCUMENTS + number]}
    _show_found("dedupe", links, f"{seconds:.1f} s")


def _show_found(way: str, links: Collection[tuple[int, int]], remark: str) -> None:
    """Print how many copies were linked with their originals. Each link is the id of an older and a newer document."""
    found = sum((number, DOCUMENTS + number) in links for number in range(COPIES))
    show(f"  {way}", f"{found / COPIES:6.1%} found ({found} of {COPIES}), {remark}")


def _truncated(results: list[Any]) -> str:
    return f"{mean(result.get('truncated', False) for result in results):.0%} truncated"
