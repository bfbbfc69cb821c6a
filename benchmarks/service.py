"""over HTTP, beside datasketch on an equal Redis with equal bands"""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median, quantiles

from benchmarks import corpus, peers
from benchmarks.harness import Redis, Service, in_turns, latency, plain_redis, serve, show, timed

ROUNDS = 5


def run(texts: list[str]) -> None:
    probes = random.Random(0).choices(texts, k=1000)
    with plain_redis() as server, serve("--redis-url", server.url) as service:
        _measure("Redis", service, texts, probes, server)
        if peers.installed("datasketch"):
            _beside_datasketch(service, texts, probes)
    with serve() as service:
        _measure("embedded, synced", service, texts, probes)


def _measure(label: str, service: Service, texts: list[str], probes: list[str], server: Redis | None = None) -> None:
    body = corpus.ndjson(texts)
    steps = {
        "import": lambda turn: timed(service.load, f"plain{turn}", body),
        "import, skipping duplicates": lambda turn: timed(service.load, f"skip{turn}", body, on_duplicate="skip"),
        "delete": lambda turn: timed(service.remove, f"plain{turn}", len(texts)),
    }
    for name, seconds in in_turns(steps, ROUNDS).items():
        show(f"{label}: {name}", f"{len(texts) / seconds:9,.0f} documents/s")
    before = server.memory() if server else 0
    service.load("c", body)
    if server:
        time.sleep(1.5)
        show(f"{label}: memory, with text", f"{(server.memory() - before) / len(texts):9,.0f} bytes a document")
    show(f"{label}: one query", f"{1e3 * latency(service.asker('c'), probes):9.2f} ms")
    batched = median(timed(service.ask_all, "c", probes) for _ in range(ROUNDS))
    show(f"{label}: queries in batches of 500", f"{len(probes) / batched:9,.0f} queries/s")
    writing = latency(lambda text: service.call("POST", "c/documents", {"text": text}), probes[:300])
    show(f"{label}: one write with its matches", f"{1e3 * writing:9.2f} ms")
    with ThreadPoolExecutor(1) as pool:
        importing, waits = pool.submit(service.load, "busy", body * 2), list[float]()
        while not importing.done() or len(waits) < 2:
            waits.append(1e3 * timed(service.asker("c"), probes[len(waits) % len(probes)]))
    show(
        f"{label}: one query during an import",
        f"{median(waits):9.2f} ms, 99% under {quantiles(waits, n=100, method='inclusive')[-1]:.0f} ms",
    )


def _beside_datasketch(service: Service, texts: list[str], probes: list[str]) -> None:
    with plain_redis() as server:
        index, sign = peers.datasketch_index(server.port), peers.datasketch_signer(peers.PLAN.hashes)
        body, before = corpus.ndjson(texts), server.memory()

        def insert(turn: int) -> None:
            with index.insertion_session() as session:
                for number in range(turn, len(texts), ROUNDS):
                    session.insert(str(number), sign(texts[number]), check_duplication=False)

        def some(turn: int) -> list[str]:
            return probes[turn::ROUNDS]

        seconds = in_turns(
            {
                "their import": lambda turn: timed(insert, turn) * ROUNDS,
                "import": lambda turn: timed(service.load, f"beside{turn}", body),
                "their query": lambda turn: latency(lambda text: index.query(sign(text)), some(turn)),
                "query": lambda turn: latency(service.asker(f"beside{turn}"), some(turn)),
                "batch": lambda turn: timed(service.ask_all, f"beside{turn}", probes) / len(probes),
            },
            ROUNDS,
        )
        show("datasketch: memory", f"{(server.memory() - before) / len(texts):9,.0f} bytes a document")
    show("datasketch: import", f"{len(texts) / seconds['their import']:9,.0f} documents/s")
    show("datasketch: one query", f"{1e3 * seconds['their query']:9.2f} ms")
    ratios = [
        seconds[f"their {theirs}"] / seconds[ours]
        for theirs, ours in (("import",) * 2, ("query",) * 2, ("query", "batch"))
    ]
    show("neardup, in turns with it", "import {:.1f}x, one query {:.1f}x, batched queries {:.1f}x".format(*ratios))
