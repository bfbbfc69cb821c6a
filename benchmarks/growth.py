"""memory and query time without stored text, as a collection grows to ten times the corpus and shrinks again"""

import time

from benchmarks import corpus
from benchmarks.harness import latency, plain_redis, serve, show, timed


def run(texts: list[str]) -> None:
    step = len(texts)
    with plain_redis() as server, serve("--redis-url", server.url) as service:
        service.load("warm", corpus.ndjson(texts[:10]))
        time.sleep(1.5)
        before = server.memory()
        service.call("PUT", "c", {"store_text": False})
        show("empty", f"{service.call('GET', 'c/stats')['memory']['redis_bytes']:,} bytes")
        for part in range(10):
            some = corpus.generate(step, 60, copies=0, seed=part)
            seconds, count = timed(service.load, "c", corpus.ndjson(some, first=part * step)), (part + 1) * step
            if part in (0, 9):
                size, query = (server.memory() - before) / count, 1e3 * latency(service.asker("c"), some[:500])
                show(
                    f"{count:,} documents",
                    f"{size:.0f} bytes each, query {query:.2f} ms, {step / seconds:,.0f} imported/s",
                )
        seconds = timed(service.remove, "c", 10 * step)
        time.sleep(1.5)
        show("all deleted", f"{server.memory() - before:,} bytes left, {10 * step / seconds:,.0f} deleted/s")
