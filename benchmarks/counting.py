"""what Count-Min costs an import"""

from functools import partial

from benchmarks import corpus
from benchmarks.harness import Service, in_turns, plain_redis, serve, show, timed


def run(texts: list[str]) -> None:
    body = corpus.ndjson(texts)

    def load(service: Service, settings: dict[str, None], _: int) -> float:
        service.call("PUT", "c", settings)
        seconds = timed(service.load, "c", body)
        service.call("GET", "c/stats")  # leaves no merging for the next turn to pay for
        service.call("DELETE", "c")
        return seconds

    with plain_redis() as server, serve("--redis-url", server.url) as service:
        seconds = in_turns({"on": partial(load, service, {}), "off": partial(load, service, {"count_min": None})}, 15)
    show("import time with it, over that without", f"{seconds['on'] / seconds['off'] - 1:+.1%}")
