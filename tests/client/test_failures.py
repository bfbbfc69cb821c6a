"""Retries and errors of both clients, against a server that plays a script of replies."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from neardup_client import InvalidInputError, JobError, NotFoundError, ServiceError, TransportError
from neardup_client._retries import Retries
from neardup_client._steps import Pause
from tests.servers import ndjson

HANG_UP = b""


def reply(body, status=200, headers=""):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    return f"HTTP/1.1 {status} X\r\nConnection: close\r\n{headers}Content-Length: {len(body)}\r\n\r\n".encode() + body


def problem(code, status=503, headers=""):
    return reply({"code": code, "detail": "Why."}, status, headers)


def job(status, error=None):
    moment = "2030-01-01T00:00:00+00:00"
    fields = {"id": "j", "kind": "pairs", "collection": "c", "progress": {}, "summary": None, "created_at": moment}
    return reply({**fields, "status": status, "error": error, "finished_at": None if status == "running" else moment})


ADDED = reply({"id": "a", "status": "created", "matches": [], "truncated": False})


class Handler(BaseHTTPRequestHandler):
    def play(self):
        self.server.bodies.append(self.rfile.read(int(self.headers.get("Content-Length", 0))))
        self.server.authorization = self.headers.get("Authorization")
        self.wfile.write(self.server.script.pop(0))

    do_GET = do_POST = do_DELETE = play


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.bodies = []
        server.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """Skip the pauses between retries, and collect their lengths in seconds."""
    asked = []
    original = Retries.pause

    def skip_pause(self):
        asked.append(original(self).seconds)
        return Pause(0)

    monkeypatch.setattr(Retries, "pause", skip_pause)
    return asked


@pytest.fixture
def client(connect, server):
    return connect(server.url, retries=2)


def test_an_uncertain_write_is_repeated_only_if_it_has_an_id(client, server):
    for failure in (HANG_UP, problem("outcome_unknown"), problem("not_replicated"), reply(b"<html>", 502)):
        server.script = [failure, ADDED]
        assert client.add("c", "text", id="a").status == "created"
        for call in (
            lambda: client.add("c", "text"),
            lambda: client.start_job("c", "pairs"),
            lambda: client.import_documents("c", [{"id": "a", "text": "x"}, {"text": "y"}]),
        ):
            server.script = [failure, ADDED]
            with pytest.raises((ServiceError, TransportError)):
                call()
            assert server.script == [ADDED]


def test_what_was_turned_away_is_repeated_when_the_service_says(client, server, pauses):
    server.script = [problem("overloaded", 503, "Retry-After: 7\r\n"), problem("too_many_imports", 429), ADDED]
    assert client.add("c", "text").status == "created"
    assert 7 <= pauses[0] < 9
    assert pauses[1] < 1


@pytest.mark.parametrize(
    ("failure", "requests"),
    [
        (problem("overloaded"), 3),
        (problem("overloaded", 503, "Retry-After: 3600\r\n"), 1),
        (problem("overloaded", 503, "Retry-After: Fri, 01 Jan 2100 00:00:00 GMT\r\n"), 1),
        (problem("redis_full", 507), 1),
        (problem("redis_refused"), 1),
    ],
    ids=["busy", "long", "date", "full", "refused"],
)
def test_trying_ends(client, server, failure, requests):
    server.script = [failure] * 5
    with pytest.raises(ServiceError):
        client.get("c", "a")
    assert len(server.bodies) == requests


def test_a_failure_to_connect_is_repeated_even_without_an_id(connect, pauses):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(TransportError) as caught:
            connect(f"http://me:secret@127.0.0.1:{deaf.getsockname()[1]}").add("c", "text")
    assert (caught.value.code, caught.value.status, len(pauses)) == ("connection_failed", None, 3)
    assert "secret" not in str(caught.value)


def test_silence_times_out(connect):
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(TransportError, match="timeout"):
        connect(f"http://127.0.0.1:{mute.getsockname()[1]}", timeout=0.2, retries=0).alive()


def test_a_delete_whose_reply_was_lost_has_succeeded(client, server):
    server.script = [HANG_UP, problem("document_not_found", 404)]
    client.delete("c", "a")
    # A request that was turned away has deleted nothing.
    server.script = [problem("overloaded"), problem("document_not_found", 404)]
    with pytest.raises(NotFoundError):
        client.delete("c", "a")


def test_only_the_lines_that_are_safe_are_sent_again(client, server):
    cases = [("a", None), ("b", "outcome_unknown"), (None, "outcome_unknown"), (None, "redis_unavailable")]
    documents = []
    first_results = []
    for number, (document_id, code) in enumerate(cases):
        documents.append({"id": document_id, "text": str(number)})
        first_results.append({"id": document_id, "status": "error" if code else "created", "code": code})
    second_results = [{"id": "b", "status": "created"}, {"id": "d", "status": "created"}]
    server.script = [reply(ndjson(first_results)), reply(ndjson(second_results))]
    results = []
    client.import_documents("c", documents, on_result=results.append)
    assert [json.loads(line) for line in server.bodies[1].splitlines()] == [documents[1], documents[3]]
    assert [result.code or result.id for result in results] == ["a", "b", "outcome_unknown", "d"]


@pytest.mark.parametrize(
    "cut",
    [
        b'HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\n\r\nb\r\n{"id":"a"}\n\r\n',
        b'HTTP/1.1 200 X\r\nConnection: close\r\n\r\n{"id":"a"}\n{"id":',
    ],
    ids=["between lines", "within a line"],
)
def test_a_cut_export_raises_and_repeats_nothing(client, server, cut):
    server.script = [HANG_UP, cut, cut]
    seen = []
    with pytest.raises(TransportError, match="connection_lost"):
        seen.extend(document.id for document in client.export("c"))
    assert seen == ["a"]


def test_new_fields_are_passed_over_and_strangers_are_named(client, server):
    match = {"id": "a", "similarity": 1, "exact": True, "metadata": {}, "new": 1}
    server.script = [reply({"matches": [match], "truncated": False, "expected_recall": 1, "new": 2})]
    assert client.query("c", "text").matches[0].id == "a"
    for stranger in (reply(b"<html>"), reply({"hello": 1}), reply([]), reply({"detail": "Not Found"}, 404)):
        for call in (client.query, client.delete_many, lambda name, _: list(client.documents(name))):
            server.script = [stranger]
            with pytest.raises(ServiceError, match="unexpected_reply"):
                call("c", ["x"])


def test_waiting_for_a_job_that_does_not_succeed(client, server):
    failed = job("failed", {"code": "redis_full", "detail": "Why."})
    server.script = [job("running"), failed, job("cancelled"), job("running")]
    for code, timeout in (("redis_full", None), ("job_cancelled", None), ("job_not_finished", 0)):
        with pytest.raises(JobError, match=code):
            client.wait_for_job("j", timeout=timeout)


def test_the_environment_gives_url_and_key(connect, server, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", f"{server.url}/")
    monkeypatch.setenv("NEARDUP_API_KEY", "from-the-environment\n")
    server.script = [reply({"status": "alive"})] * 2
    connect().alive()
    assert server.authorization == "Bearer from-the-environment"
    connect(api_key="given").alive()
    assert server.authorization == "Bearer given"
    with pytest.raises(InvalidInputError, match="invalid_url"):
        connect("localhost:8000")
