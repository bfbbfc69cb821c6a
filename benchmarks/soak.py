"""ten minutes of mixed load on the embedded server, with SIGKILLs"""

import contextlib
import os
import random
import signal
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import orjson
import redis

from benchmarks.harness import NEARDUP, Service, serve, show

SECONDS = 600
WRITERS = 3
IDS_EACH = 5000
API_KILLS = (1, 2, 4)
"""In which of the twenty rounds the API dies too. Later it lives on, so that a leak would show."""


class Writer:
    """Owns some ids, and knows what each may hold: one thing, or after a failed request several."""

    def __init__(self, service: Service, number: int, texts: list[str]) -> None:
        self._service, self._rng, self._texts = service, random.Random(number), texts
        self.possible: dict[str, set[str | None]] = {f"{number}-{key}": {None} for key in range(IDS_EACH)}
        self.tally: Counter[str] = Counter()

    def work(self, deadline: float) -> None:
        ids = list(self.possible)
        while time.monotonic() < deadline:
            action = self._rng.choice([self._store, self._store, self._delete, self._query, self._store_briefly])
            try:
                action(self._rng.sample(ids, self._rng.choice([1, 1, 1, 20, 200])))
                self.tally["answered"] += 1
            except (httpx.TransportError, httpx.HTTPStatusError) as error:
                assert not isinstance(error, httpx.HTTPStatusError) or error.response.status_code == 503, error
                self.tally["refused"] += 1
                time.sleep(0.1)

    def _store(self, ids: list[str]) -> None:
        texts = {key: f"{self._rng.choice(self._texts)} {self._rng.random()}" for key in ids}
        for key, text in texts.items():
            self.possible[key].add(text)
        body = b"\n".join(orjson.dumps({"id": key, "text": text}) for key, text in texts.items())
        params = {"on_duplicate": self._rng.choice(["store", "skip"])}
        response = self._service.post("/v1/collections/c/import", content=body, params=params).raise_for_status()
        for result in map(orjson.loads, response.content.splitlines()):
            if result["status"] in ("created", "updated"):
                self.possible[result["id"]] = {texts[result["id"]]}
                self.tally["written"] += 1
            elif result["status"] == "skipped":
                self.possible[result["id"]].remove(texts[result["id"]])

    def _store_briefly(self, _: list[str]) -> None:
        self._service.call("POST", "c/documents", {"text": self._rng.choice(self._texts), "ttl_seconds": 2})

    def _delete(self, ids: list[str]) -> None:
        for key in ids:
            self.possible[key].add(None)
        self._service.call("POST", "c/delete", {"ids": ids})
        self.possible.update({key: {None} for key in ids})

    def _query(self, ids: list[str]) -> None:
        known = {key: text for key in ids for text in self.possible[key] if text and len(self.possible[key]) == 1}
        results = self._service.call("POST", "c/query/batch", {"queries": [{"text": text} for text in known.values()]})
        for key, result in zip(known, results["results"], strict=True):
            self.tally["missed"] += len(result["matches"]) < 10 and key not in [
                each["id"] for each in result["matches"]
            ]


def run(texts: list[str]) -> None:
    with serve() as service, ThreadPoolExecutor(WRITERS) as pool:
        service.call("PUT", "c", {"shards": 2})
        writers, began, sizes = [Writer(service, number, texts) for number in range(WRITERS)], time.monotonic(), []
        working = [pool.submit(writer.work, began + SECONDS) for writer in writers]
        for step in range(1, 20):
            time.sleep(max(0, began + step * SECONDS / 20 - time.monotonic()))
            embedded = orjson.loads((service.folder / "valkey.lock").read_bytes())
            with redis.Redis(unix_socket_path=embedded["socket"]) as client:
                sizes.append((service.memory() >> 20, client.info()["used_memory"] >> 20))
            if step != API_KILLS[0]:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(embedded["pid"], signal.SIGKILL)
            if step in API_KILLS:
                service.kill()
                service.start()
        for future in working:
            future.result()
        time.sleep(4)
        stored = {
            line["id"]: line["text"]
            for line in map(orjson.loads, service.get("/v1/collections/c/export").content.splitlines())
        }
        lost = sum(stored.get(key) not in options for writer in writers for key, options in writer.possible.items())
        tally = sum((writer.tally for writer in writers), Counter[str]())
        show("requests", f"{tally['answered']:,} answered, {tally['refused']:,} refused during restarts")
        show("writes", f"{tally['written']:,} acknowledged, {lost} lost, {tally['missed']} missed by a query")
        show("API memory every 30 s, MiB", " ".join(str(api) for api, _ in sizes))
        show("Redis memory every 30 s, MiB", " ".join(str(server) for _, server in sizes))
        verdict = subprocess.run(
            [*NEARDUP, "check", "--data-dir", service.folder], capture_output=True, text=True, check=False
        )
        show("neardup check", verdict.stdout.strip())
