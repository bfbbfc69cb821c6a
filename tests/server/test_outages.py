import json
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests import corpus
from tests.servers import RedisServer, Service, eventually, ndjson, neardup, refusal

COLLECTION = "/v1/collections/c"


@pytest.fixture(scope="module", params=["valkey", "redis"])
def deployment(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outages")
    with (
        RedisServer(folder, "--appendonly", "yes", "--appendfsync", "always", kind=request.param) as server,
        Service(folder, "--redis-url", server.url, "--redis-timeout", 1.5) as service,
    ):
        yield server, service


@pytest.fixture
def server(deployment):
    server, _ = deployment
    return server


@pytest.fixture
def service(deployment):
    _, service = deployment
    eventually(lambda: service.get("/readyz").is_success)
    service.delete(COLLECTION)
    service.add("c", "a", "one two three")
    return service


def test_while_redis_is_away_requests_get_503_and_then_recover(server, service):
    server.kill()
    try:
        for route in ("query", "documents", "import"):
            response = service.post(f"{COLLECTION}/{route}", json={"text": "one two three"})
            assert refusal(response) == (503, "redis_unavailable")
            assert response.headers["retry-after"] == "1"
        assert "Redis cannot be used" in service.get("/readyz").json()["detail"]
        assert service.get("/livez").is_success
    finally:
        server.start()
    eventually(lambda: service.get("/readyz").is_success)
    assert service.add("c", "b", "one two three")["matches"][0]["id"] == "a"
    assert len(service.job("c", kind="pairs")[1]) == 1


def test_a_frozen_redis_is_not_waited_for(server, service):
    server.process.send_signal(signal.SIGSTOP)
    try:
        assert "no answer within 1.5 s" in service.post(f"{COLLECTION}/query", json={"text": "x"}).json()["detail"]
        # Deletes take turns. Were each to wait out its own timeout, the last would pass this client's.
        with ThreadPoolExecutor(40) as pool:
            replies = pool.map(
                lambda document_id: service.delete(f"{COLLECTION}/documents/{document_id}", timeout=40), range(40)
            )
            assert {reply.status_code for reply in replies} == {503}
    finally:
        server.process.send_signal(signal.SIGCONT)
    eventually(lambda: service.post(f"{COLLECTION}/query", json={"text": "x"}).is_success)
    assert service.found("c", text="one two three") == ["a"]


def test_flushed_scripts_and_dropped_connections_go_unnoticed(server, service):
    server.client.script_flush()
    server.client.client_kill_filter(_type="normal")
    assert service.add("c", "b", "four five six")["status"] == "created"


def test_a_full_redis_refuses_writes_and_says_which_lines_it_stored(server, service):
    documents = corpus.unrelated(20_000, words=20)
    server.client.config_set("maxmemory", server.client.info()["used_memory"] + 6_000_000)
    try:
        results = service.load("c", documents)
        server.client.config_set("maxmemory", 1)
        assert {result.get("code") for result in results} == {None, "redis_full"}
        stored = [result["id"] for result in results if result["status"] == "created"]
        assert [each["id"] for each in service.export("c")] == ["a", *stored]
        for route in ("documents", "import"):
            assert refusal(service.post(f"{COLLECTION}/{route}", json={"text": "more"})) == (507, "redis_full")
        assert refusal(service.post(f"{COLLECTION}/jobs", json={"kind": "pairs"})) == (507, "redis_full")
        assert len(service.search_many("c", [{"id": document_id} for document_id in stored[:100]])) == 100
        assert service.get(f"{COLLECTION}/stats").is_success
        assert service.call("POST", "collections/c/delete", {"ids": stored}) == {"deleted": len(stored)}
        assert service.delete(COLLECTION).status_code == 204
    finally:
        server.client.config_set("maxmemory", 0)


def test_a_kill_in_mid_import_is_accounted_for_line_by_line(server, service):
    documents = corpus.unrelated(30_000, words=20)
    with service.stream("POST", f"{COLLECTION}/import", content=ndjson(documents)) as response:
        remaining = response.iter_lines()
        first = next(remaining)
        server.kill()
        try:
            results = [json.loads(line) for line in (first, *remaining)]
        finally:
            server.start()
    eventually(lambda: service.get("/readyz").is_success)
    assert [result["id"] for result in results] == [each["id"] for each in documents]
    stored = {each["id"] for each in service.export("c")}
    assert {result["id"] in stored for result in results if result["status"] == "created"} == {True}
    assert {result["id"] in stored for result in results if result.get("code") == "redis_unavailable"} == {False}
    assert {result["status"] for result in service.load("c", documents)} == {"created", "unchanged"}
    assert neardup("check", "--redis-url", server.url).returncode == 0


def test_a_service_starts_without_redis_and_reports_its_risks_once_it_is_there(tmp_path):
    server = RedisServer(tmp_path, "--maxmemory-policy", "allkeys-lru")
    with Service(tmp_path, "--redis-url", server.url, wait=False) as service:
        assert refusal(service.get("/readyz")) == (503, "redis_unavailable")
        with server:
            eventually(lambda: "allkeys-lru" in service.log and "appendonly yes" in service.log)
            assert len(eventually(lambda: service.get("/readyz").json().get("warnings"))) == 2
