"""the passage index's size, and the time of searches and comparisons"""

import time
from itertools import cycle, islice

from benchmarks import corpus
from benchmarks.harness import latency, plain_redis, serve, show, timed


def run(texts: list[str]) -> None:
    body, sizes = corpus.ndjson(texts), {}
    with plain_redis() as server, serve("--redis-url", server.url) as service:
        for name, settings in {"without": {}, "with": {"passages": True}}.items():
            service.call("PUT", name, settings)
            before, seconds = server.memory(), timed(service.load, name, body)
            time.sleep(1.5)
            sizes[name] = server.memory() - before
            show(f"import {name} passages", f"{corpus.size(texts) / seconds / 1e6:.1f} MB/s")
        show(
            "the index",
            f"{1000 * (sizes['with'] - sizes['without']) / corpus.size(texts):.0f} bytes a kilobyte of text",
        )

        def search(text: str) -> None:
            service.call("POST", "with/passages", {"text": text})

        def compare(a: str, b: str) -> None:
            service.post("/v1/compare", json={"a": a, "b": b}).raise_for_status()

        book = " ".join(islice(cycle(texts), 1 + len(texts) * 1_000_000 // corpus.size(texts)))
        edited = " ".join(word for place, word in enumerate(book.split()) if place % 20)
        show("search for a stored text", f"{1e3 * latency(search, texts[:100]):.0f} ms")
        show("search for 1 MB of them", f"{timed(search, book):.2f} s")
        show("compare 1 MB with an edit of it", f"{timed(compare, book, edited):.2f} s")
        show("compare 1 MB of one word with itself", f"{timed(compare, 'word ' * 200_000, 'word ' * 200_000):.2f} s")
