"""Run ten minutes of mixed load on the embedded server, with SIGKILLs, and count the writes that were lost.

The collection is first filled until both its shards use the log, so that kills also fall on logged commits and merges.
"""

import contextlib
import os
import random
import signal
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import httpx
import orjson
import redis

from benchmarks import corpus
from benchmarks.servers import NEARDUP, Service, start_service
from benchmarks.shard_probe import ShardProbe
from benchmarks.timing import show

MIB = 1 << 20
ROUNDS = 20
ROUND_SECONDS = 30
WRITERS = 3
IDS_PER_WRITER = 5000
OLD_DOCUMENTS = 100_000
BATCH_SIZES = (1, 1, 1, 20, 200, 600)
"""An import of the largest size gives each shard a commit that is large enough for the log."""
QUERY_LIMIT = 10
"""The number of matches that a query returns by default."""
COLLECTION = "soak"

API_KILL_ROUNDS = (1, 2, 4)
"""The rounds that end with a kill of the API process. After the last one it stays alive, so that a leak would show."""
SERVER_SPARED_ROUND = 1
"""The one round that kills the API process alone. Every other kill includes the embedded server."""


class MemorySample(NamedTuple):
    api_mib: int
    redis_mib: int
    log_entries: int


class Writer:
    """Sends random requests about its own document ids, and tracks what the service may hold under each.

    After an acknowledged request, an id has one possible text. A request that failed may or may not have been applied,
    so it leaves several. None among the possible texts means that the document may be absent.
    """

    def __init__(self, service: Service, number: int, texts: list[str]) -> None:
        self._service = service
        self._rng = random.Random(number)
        self._texts = texts
        self._possible_texts: dict[str, set[str | None]] = {
            f"{number}-{index}": {None} for index in range(IDS_PER_WRITER)
        }
        self.counts: Counter[str] = Counter()

    def work_until(self, deadline: float) -> None:
        """Send requests until the deadline. The only failures allowed are a lost connection and a 503."""
        all_ids = list(self._possible_texts)
        actions = [self._import, self._import, self._delete, self._query, self._add_expiring]
        while time.monotonic() < deadline:
            action = self._rng.choice(actions)
            batch_size = self._rng.choice(BATCH_SIZES)
            try:
                action(self._rng.sample(all_ids, batch_size))
            except (httpx.TransportError, httpx.HTTPStatusError) as error:
                if isinstance(error, httpx.HTTPStatusError) and error.response.status_code != 503:
                    raise
                self.counts["refused"] += 1
                time.sleep(0.1)
            else:
                self.counts["answered"] += 1

    def count_lost(self, stored_texts: dict[str, str]) -> int:
        """Count the ids whose stored text, or whose absence, no request of this writer explains."""
        return sum(
            stored_texts.get(document_id) not in possible for document_id, possible in self._possible_texts.items()
        )

    def _import(self, ids: list[str]) -> None:
        texts = {document_id: f"{self._rng.choice(self._texts)} {self._rng.random()}" for document_id in ids}
        for document_id, text in texts.items():
            self._possible_texts[document_id].add(text)
        body = b"\n".join(orjson.dumps({"id": document_id, "text": text}) for document_id, text in texts.items())
        params = {"on_duplicate": self._rng.choice(["store", "skip"])}
        response = self._service.post(f"/v1/collections/{COLLECTION}/import", content=body, params=params)
        for line in response.raise_for_status().content.splitlines():
            result = orjson.loads(line)
            if result["status"] in ("created", "updated"):
                self._possible_texts[result["id"]] = {texts[result["id"]]}
                self.counts["written"] += 1
            elif result["status"] == "skipped":
                self._possible_texts[result["id"]].remove(texts[result["id"]])

    def _add_expiring(self, _ids: list[str]) -> None:
        """Add a document that expires soon. It gets an id from the service, and is not tracked."""
        document = {"text": self._rng.choice(self._texts), "ttl_seconds": 2}
        self._service.call("POST", f"{COLLECTION}/documents", document)

    def _delete(self, ids: list[str]) -> None:
        for document_id in ids:
            self._possible_texts[document_id].add(None)
        self._service.call("POST", f"{COLLECTION}/delete", {"ids": ids})
        for document_id in ids:
            self._possible_texts[document_id] = {None}

    def _query(self, ids: list[str]) -> None:
        """Query with the texts that are certainly stored, and count those that do not find their own document."""
        texts = self._certain_texts(ids)
        queries = [{"text": text} for text in texts.values()]
        reply = self._service.call("POST", f"{COLLECTION}/query/batch", {"queries": queries})
        for document_id, result in zip(texts, reply["results"], strict=True):
            found_ids = [match["id"] for match in result["matches"]]
            # A full list of matches may have had no room for the document.
            if document_id not in found_ids and len(found_ids) < QUERY_LIMIT:
                self.counts["missed"] += 1

    def _certain_texts(self, ids: list[str]) -> dict[str, str]:
        """Return the text of each of these ids that is known to be stored with that text and no other."""
        texts = {}
        for document_id in ids:
            text, *alternatives = self._possible_texts[document_id]
            if text is not None and not alternatives:
                texts[document_id] = text
        return texts


def run(texts: list[str]) -> None:
    with start_service() as service, ThreadPoolExecutor(WRITERS) as pool:
        service.call("PUT", COLLECTION, {"shards": 2})
        old_texts = corpus.generate(OLD_DOCUMENTS, words=30, seed=1)
        service.import_documents(COLLECTION, corpus.ndjson(old_texts, id_prefix="old"))
        writers = [Writer(service, number, texts) for number in range(WRITERS)]
        began = time.monotonic()
        working = [pool.submit(writer.work_until, began + ROUNDS * ROUND_SECONDS) for writer in writers]
        samples = _kill_between_rounds(service, began)
        for future in working:
            future.result()
        time.sleep(4)  # `neardup check` cannot judge a shard from which expired documents are still being deleted.
        _report(service, writers, samples, old_texts)


def _kill_between_rounds(service: Service, began: float) -> list[MemorySample]:
    """Kill the embedded server, the API process or both after each round but the last.

    Return the memory that they used just before each kill.
    """
    samples = []
    for round_number in range(1, ROUNDS):
        round_end = began + round_number * ROUND_SECONDS
        time.sleep(max(0, round_end - time.monotonic()))
        embedded = orjson.loads((service.folder / "valkey.lock").read_bytes())
        with redis.Redis(unix_socket_path=embedded["socket"]) as client:
            redis_mib = client.info()["used_memory"] // MIB
            samples.append(MemorySample(service.resident_bytes() // MIB, redis_mib, ShardProbe(client).log_entries()))
        if round_number != SERVER_SPARED_ROUND:
            with contextlib.suppress(ProcessLookupError):
                os.kill(embedded["pid"], signal.SIGKILL)
        if round_number in API_KILL_ROUNDS:
            service.kill()
            service.start()
    return samples


def _report(service: Service, writers: list[Writer], samples: list[MemorySample], old_texts: list[str]) -> None:
    export = service.get(f"/v1/collections/{COLLECTION}/export")
    documents = [orjson.loads(line) for line in export.content.splitlines()]
    stored_texts = {document["id"]: document["text"] for document in documents}
    lost = sum(writer.count_lost(stored_texts) for writer in writers)
    old_lost = sum(stored_texts.get(f"old{number}") != text for number, text in enumerate(old_texts))
    counts: Counter[str] = Counter()
    for writer in writers:
        counts.update(writer.counts)

    show("requests", f"{counts['answered']:,} answered, {counts['refused']:,} refused during restarts")
    show("writes", f"{counts['written']:,} acknowledged, {lost} lost, {counts['missed']} missed by a query")
    show("documents from before the load", f"{len(old_texts):,} stored, {old_lost} lost")
    log_sizes = " ".join(str(sample.log_entries // 1000) for sample in samples)
    show(f"log entries every {ROUND_SECONDS} s, thousands", log_sizes)
    show(f"API memory every {ROUND_SECONDS} s, MiB", " ".join(str(sample.api_mib) for sample in samples))
    show(f"Redis memory every {ROUND_SECONDS} s, MiB", " ".join(str(sample.redis_mib) for sample in samples))
    command = [*NEARDUP, "check", "--data-dir", str(service.folder)]
    check = subprocess.run(command, capture_output=True, text=True, check=False)
    show("neardup check", check.stdout.strip())
