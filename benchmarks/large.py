"""the API's memory while it imports 1 GB in one request"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import corpus
from benchmarks.harness import plain_redis, serve, show

SIZE = 1 << 30


def run(_: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, plain_redis() as server, serve("--redis-url", server.url) as service:
        path, count = Path(folder, "large.jsonl"), 0
        with path.open("wb") as file:
            while file.tell() < SIZE:
                file.write(corpus.ndjson(corpus.generate(50_000, 600, seed=count), first=count))
                count += 50_000

        def with_httpx() -> bytes:
            with path.open("rb") as body:
                return service.post("/v1/collections/c/import", content=body).content

        def with_curl() -> bytes:
            url = str(service.base_url.join("/v1/collections/c/import"))
            return subprocess.check_output(["curl", "-sS", "--noproxy", "*", "-X", "POST", "-T", path, url])

        senders: dict[str, Callable[[], bytes]] = {"httpx": with_httpx, "curl": with_curl}
        show("idle", f"{service.memory() >> 20} MiB")
        for name, send in senders.items():
            with ThreadPoolExecutor(1) as pool:
                began, sending, peak = time.perf_counter(), pool.submit(send), 0
                while not sending.done():
                    peak = max(peak, service.memory())
                    time.sleep(0.2)
            assert sending.result().count(b'"created"') == count
            show(
                f"{path.stat().st_size / 1e9:.2f} GB from {name}",
                f"at most {peak >> 20} MiB, {time.perf_counter() - began:.0f} s",
            )
            service.call("DELETE", "c")
