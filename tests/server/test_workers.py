import re
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx
import pytest

from neardup_app.store.keys import JobKeys
from tests import corpus
from tests.servers import NEARDUP, RedisServer, Service, clean_environment, eventually, start_process


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    limits = httpx.Limits(max_keepalive_connections=0)  # a new connection each time reaches both
    with Service(tmp_path_factory.mktemp("workers"), "--workers", 2, limits=limits) as running:
        eventually(lambda: running.log.count('"ready"') == 2, 300)
        yield running


def test_skipping_is_atomic_and_statistics_add_up(two_workers):
    service = two_workers
    skip = {"on_duplicate": "skip"}
    service.create("c", shards=4)
    with ThreadPoolExecutor(8) as pool:
        for story in corpus.unrelated(20, words=200):
            copies = [f"{story['text']} by the editors copy{number}" for number in range(8)]
            statuses = [reply["status"] for reply in pool.map(lambda text: service.add("c", None, text, skip), copies)]
            assert sorted(statuses) == ["created"] + ["skipped"] * 7
    for _ in range(4):
        counted = dict(re.findall(r'neardup_documents_total\{status="(\w+)"\} (\d+)', service.get("/metrics").text))
        assert counted == {"created": "20", "skipped": "140"}
    expected = [{"text": "by the editors", "count": 20}]
    eventually(lambda: service.call("GET", "collections/c/frequent-shingles?limit=1")["shingles"] == expected)
    eventually(lambda: service.call("GET", "collections/c/stats")["recent_duplicates"]["writes"] == 160)


def test_workers_stop_when_their_parent_is_killed(two_workers):
    def port_is_free():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", two_workers.port)) != 0

    two_workers.process.kill()
    eventually(port_is_free)


def test_a_job_outlives_its_worker_and_its_result_expires(tmp_path):
    def start_worker():
        return start_process([*NEARDUP, "worker", "--redis-url", server.url], clean_environment(), sys.stderr)

    def is_under_way(attempt):
        current, done = server.client.hmget(JobKeys.of(job["id"]).job, "attempt", "done")
        return current == attempt and int(done)

    with RedisServer(tmp_path) as server, Service(tmp_path, "--redis-url", server.url, "--jobs", 0) as service:
        service.load("c", corpus.unrelated(20_000, words=20))
        job = service.call("POST", "collections/c/jobs", {"kind": "rebuild", "threshold": 0.4})
        workers = []
        try:
            for attempt, stop, status in ((b"1", signal.SIGTERM, 0), (b"2", signal.SIGKILL, -signal.SIGKILL)):
                workers.append(start_worker())
                eventually(partial(is_under_way, attempt), 120)
                workers[-1].send_signal(stop)
                assert workers[-1].wait(60) == status
                assert service.call("GET", "collections/c")["threshold"] == 0.7
            service.add("c", "meanwhile", "one two three")
            workers.append(start_worker())
            summary = service.wait_for(job)["summary"]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
        assert (summary["threshold"], summary["documents"]) == (0.4, 20_001)
        assert len(server.client.keys("*:pages")) == 1, "neither the old generation nor an earlier attempt's is left"
        job_keys = server.client.keys("*{job.*")
        assert len(job_keys) == 2
        assert all(0 < server.client.ttl(redis_key) <= 86400 for redis_key in job_keys)
