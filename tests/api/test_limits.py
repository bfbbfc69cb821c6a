import contextlib
import gzip
import socket

import pytest

from tests.servers import Service, eventually, lines, ndjson, refusal

LIMITS = {
    "max-document-bytes": 1000,
    "max-body-bytes": 5000,
    "max-import-bytes": 50_000,
    "max-reply-bytes": 400,
    "max-id-bytes": 30,
    "max-metadata-bytes": 100,
    "max-metadata-depth": 2,
    "max-batch-queries": 2,
    "max-delete-ids": 2,
    "max-hashes": 100,
    "max-requests": 3,
    "max-buffered-bytes": 6000,
    "max-imports": 1,
    "body-timeout": 3,
}
COLLECTION = "/v1/collections/c"


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    flags = [f"--{name}={value}" for name, value in LIMITS.items()]
    with Service(tmp_path_factory.mktemp("tight"), *flags) as running:
        running.create("c")
        yield running


@contextlib.contextmanager
def stalled(service, route, sent=b"{", length=4000):
    """Send the start of a request. Yield its connection and its first status, "100 Continue" or a refusal."""
    head = f"POST {COLLECTION}/{route} HTTP/1.1\r\nHost: localhost\r\n"
    head += f"Expect: 100-continue\r\nContent-Length: {length}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", service.port), timeout=30) as connection:
        connection.sendall(head.encode() + sent)
        yield connection, connection.recv(100)[:12]


@pytest.mark.parametrize(
    ("route", "body", "limit"),
    [
        (f"{COLLECTION}/documents", {"text": "é" * 501}, "1,000"),
        (f"{COLLECTION}/query", {"text": "a" * 1001}, "1,000"),
        ("/v1/compare", {"a": "a", "b": "a" * 1001}, "1,000"),
        (f"{COLLECTION}/documents", {"text": "a" * 5001}, "5,000"),
        (f"{COLLECTION}/documents", {"text": "a", "id": "x" * 31}, "30"),
        (f"{COLLECTION}/documents", {"text": "a", "metadata": {"a": "x" * 100}}, "100"),
        (f"{COLLECTION}/documents", {"text": "a", "metadata": {"a": [[]]}}, "2 levels"),
        (f"{COLLECTION}/query/batch", {"queries": [{"text": "a"}] * 3}, "2"),
        (f"{COLLECTION}/delete", {"ids": [1, 2, 3]}, "2"),
        (f"{COLLECTION}/import", [{"text": "a"}] * 5000, "50,000"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_each_limit_refuses_and_is_stated(tight, route, body, limit):
    response = tight.post(route, json=body)
    assert refusal(response) == (413, "too_large")
    assert limit in response.json()["detail"].partition("limit")[2]


def test_what_is_at_the_limits_is_taken(tight):
    assert tight.add("c", "x" * 30, "a" * 1000, metadata={"a": [1]})["status"] == "created"
    assert refusal(tight.put("/v1/collections/wide", json={"threshold": 0.5, "rows": 4})) == (422, "no_plan")


@pytest.mark.parametrize("route", ["documents", "import"])
def test_limits_hold_without_a_length_and_after_unpacking(tight, route):
    assert tight.post(f"{COLLECTION}/{route}", content=iter([b" " * 1000] * 60)).status_code == 413
    bomb = gzip.compress(b" " * 1_000_000)
    assert tight.post(f"{COLLECTION}/{route}", content=bomb, headers={"content-encoding": "gzip"}).status_code == 413
    assert tight.post(f"{COLLECTION}/{route}", files={"file": ("a.txt", b" " * 60_000)}).status_code == 413


def test_a_declared_size_is_refused_before_the_body_is_read(tight):
    with stalled(tight, "documents", length=10**12) as (_, status):
        assert status == b"HTTP/1.1 413"


def test_a_long_line_is_one_error(tight):
    results = lines(
        tight.post(f"{COLLECTION}/import", content=ndjson([{"text": "a"}, {"text": "b" * 9000}, {"text": "c"}]))
    )
    assert [result.get("code") for result in results] == [None, "too_large", None]


def test_overload_is_refused_and_passes(tight):
    def query(text="a"):
        return tight.post(f"{COLLECTION}/query", content=b'{"text": "%s"}' % text.encode())

    with stalled(tight, "import"):
        assert refusal(tight.post(f"{COLLECTION}/import", json=[])) == (429, "too_many_imports")
        with stalled(tight, "query", b" " * 3999):
            eventually(lambda: query("a" * 3000).status_code == 503)
            assert query().status_code == 200
            with stalled(tight, "query"):
                response = query()
                assert refusal(response) == (503, "overloaded")
                assert response.headers["retry-after"] == "1"
                assert tight.get("/livez").status_code == 200
    eventually(lambda: tight.post(f"{COLLECTION}/import", json=[]).status_code == 200)


def test_a_stalled_body_is_given_up(tight):
    with stalled(tight, "documents") as (connection, _):
        assert connection.recv(12) == b"HTTP/1.1 408"


def test_a_reply_is_bounded(tight):
    tight.load("many", [{"id": number, "text": "the same"} for number in range(4)])
    assert len(tight.found("many", text="the same")) == 4
    response = tight.post("/v1/collections/many/query/batch", json={"queries": [{"text": "the same"}] * 2})
    assert refusal(response) == (413, "too_large")
