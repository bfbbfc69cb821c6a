"""Measure the size of the passage index, and the time of passage searches and of comparisons."""

from itertools import cycle, islice

from benchmarks import corpus
from benchmarks.servers import RedisServer, Service, start_redis, start_service, wait_for_background_writes
from benchmarks.timing import median_latency, show, timed

BOOK_BYTES = 1_000_000


def run(texts: list[str]) -> None:
    with start_redis() as server, start_service("--redis-url", server.url) as service:
        bytes_without = _measure_import(service, server, texts, passages=False)
        bytes_with = _measure_import(service, server, texts, passages=True)
        kilobytes = corpus.total_bytes(texts) / 1000
        show("the passage index", f"{(bytes_with - bytes_without) / kilobytes:.0f} bytes a kilobyte of text")

        def search(text: str) -> None:
            service.call("POST", "with/passages", {"text": text})

        def compare(a: str, b: str) -> None:
            service.post("/v1/compare", json={"a": a, "b": b}).raise_for_status()

        book = _join_into_book(texts)
        edited_book = _drop_every_twentieth_word(book)
        one_word = "word " * (BOOK_BYTES // len("word "))
        show("search for a stored text", f"{1e3 * median_latency(search, texts[:100]):.0f} ms")
        show("search for 1 MB of stored texts", f"{timed(search, book):.2f} s")
        show("compare 1 MB with an edit of it", f"{timed(compare, book, edited_book):.2f} s")
        show("compare 1 MB of one word with itself", f"{timed(compare, one_word, one_word):.2f} s")


def _measure_import(service: Service, server: RedisServer, texts: list[str], *, passages: bool) -> int:
    """Import into the collection `with` or `without`, print the speed, and return the bytes by which Redis grew."""
    collection = "with" if passages else "without"
    body = corpus.ndjson(texts)
    service.call("PUT", collection, {"passages": passages})
    bytes_before = server.data_bytes()
    seconds = timed(service.import_documents, collection, body)
    show(f"import {collection} passages", f"{corpus.total_bytes(texts) / seconds / 1e6:.1f} MB/s")
    wait_for_background_writes()
    return server.data_bytes() - bytes_before


def _join_into_book(texts: list[str]) -> str:
    """Join texts into one of about `BOOK_BYTES`. A corpus that is too small is repeated."""
    needed = 1 + len(texts) * BOOK_BYTES // corpus.total_bytes(texts)
    return " ".join(islice(cycle(texts), needed))


def _drop_every_twentieth_word(text: str) -> str:
    return " ".join(word for position, word in enumerate(text.split()) if position % 20 != 0)
