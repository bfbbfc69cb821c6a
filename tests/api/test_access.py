import json

import pytest

from tests.servers import Service, eventually, neardup, refusal

API_KEYS = {"admin": "admin-secret", "reader": "reader-secret:read", "team": "team-secret:write:news,notes"}
TEXT = "confidential merger of two harbours"


def bearer(role):
    secret, _, _ = API_KEYS[role].partition(":")
    return {"authorization": f"Bearer {secret}"}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    variables = {"NEARDUP_API_KEYS": " ".join(API_KEYS.values()), "NEARDUP_LOG_LEVEL": "debug"}
    with Service(tmp_path_factory.mktemp("locked"), env=variables) as running:
        for name in ("news", "payroll"):
            running.call(
                "POST", f"collections/{name}/documents", {"id": "private-id", "text": TEXT}, headers=bearer("admin")
            )
        yield running


def every_route(service):
    """Yield the method and the path pattern of each route in the OpenAPI document."""
    for path, operations in service.get("/openapi.json").json()["paths"].items():
        for method in operations:
            yield method, path


def test_every_route_but_the_probes_needs_a_key(locked):
    for method, path in every_route(locked):
        response = locked.request(method, path.format(name="news", id="a"))
        is_probe = path in ("/livez", "/readyz")
        assert response.status_code == (200 if is_probe else 401), path
    for wrong in ("Bearer admin-secre", "Basic admin-secret", "Bearer é".encode(), "admin-secret"):
        response = locked.get("/v1/collections", headers={"authorization": wrong})
        assert refusal(response) == (401, "unauthorized")
        assert response.headers["www-authenticate"] == "Bearer"


def test_a_read_only_key_asks_but_changes_nothing(locked):
    read_only_posts = ("query", "batch", "passages", "compare", "extract", "preview", "remove")
    for method, path in every_route(locked):
        response = locked.request(method, path.format(name="news", id="query"), headers=bearer("reader"))
        is_allowed = response.status_code != 403
        only_reads = method == "get" or path.endswith(read_only_posts)
        assert is_allowed == only_reads, (method, path)
    assert locked.call("POST", "collections/news/query", {"text": TEXT}, headers=bearer("reader"))["matches"]


def test_a_key_can_be_limited_to_collections(locked):
    team = bearer("team")
    assert [each["name"] for each in locked.call("GET", "collections", headers=team)["collections"]] == ["news"]
    assert locked.put("/v1/collections/notes", headers=team).status_code == 201
    job = locked.call("POST", "collections/payroll/jobs", {"kind": "pairs"}, headers=bearer("admin"))
    for path in (
        "collections/payroll",
        "collections/pay%72oll/export",
        "collections/payroll/decisions",
        f"jobs/{job['id']}",
        f"jobs/{job['id']}/result",
    ):
        assert refusal(locked.get(f"/v1/{path}", headers=team)) == (403, "forbidden")
    for method, path in (("POST", "decisions"), ("DELETE", "decisions/a")):
        assert refusal(locked.request(method, f"/v1/collections/payroll/{path}", headers=team)) == (403, "forbidden")
    assert locked.get("/v1/collections/news%2F..%2Fpayroll/export", headers=team).status_code == 422


def test_no_route_tells_a_limited_key_of_another_collection(locked):
    """A route must be refused, alike whether or not the collection exists, unless it is listed here as open."""
    admin, pair = bearer("admin"), {"groups": [["private-id", "private-twin"]]}
    locked.call("POST", "collections/payroll/documents", {"id": "private-twin", "text": TEXT}, headers=admin)
    decision = locked.call("POST", "collections/payroll/decisions", pair, headers=admin)
    job = locked.call("POST", "collections/payroll/jobs", {"kind": "pairs"}, headers=admin)
    table = {"files": {"file": ("a.csv", "id,text\n1,one\n2,two\n")}}
    open_routes = {
        ("get", "/livez"): {},
        ("get", "/readyz"): {},
        ("get", "/metrics"): {},
        ("get", "/v1/plan"): {},
        ("get", "/v1/collections"): {},
        ("get", "/v1/jobs"): {},
        ("post", "/v1/compare"): {"json": {"a": "one", "b": "two"}},
        ("post", "/v1/extract"): {"files": {"file": ("a.txt", "one")}},
        ("post", "/v1/records/preview"): table,
        ("post", "/v1/records/remove"): table | {"data": {"removed": '[{"id": "2", "duplicate_of": "1"}]'}},
    }

    def ask(method, path, name):
        id = job["id"] if path.startswith("/v1/jobs") else decision["id"] if "decisions" in path else "private-id"
        options = open_routes.get((method, path), {"json": {"collections": ["news", name], "text": TEXT}})
        return locked.request(method, path.format(name=name, id=id), headers=bearer("team"), **options)

    for method, path in every_route(locked):
        response = ask(method, path, "payroll")
        assert not any(word in response.text for word in ("payroll", "private-", job["id"])), (method, path)
        if (method, path) in open_routes:
            assert response.status_code == 200, (method, path)
        else:
            assert refusal(response) == (403, "forbidden"), (method, path)
            assert ask(method, path, "absent").json()["detail"] == response.json()["detail"]
    assert locked.call("GET", "collections/payroll/decisions", headers=admin)["decisions"] == [decision]
    locked.call("DELETE", "collections/payroll/documents/private-twin", headers=admin)


def test_a_limited_key_lists_only_its_own_jobs(locked):
    team = bearer("team")
    jobs = [
        locked.call("POST", f"collections/{name}/jobs", {"kind": "pairs"}, headers=bearer("admin"))
        for name in ("payroll", "news", "payroll")
    ]
    page = locked.call("GET", "jobs", headers=team)
    assert [job["id"] for job in page["jobs"]] == [jobs[1]["id"]]
    assert locked.call("GET", "jobs?limit=1", headers=team)["next_cursor"] is None
    assert locked.call("GET", "jobs?limit=1", headers=bearer("reader"))["jobs"][0]["id"] == jobs[2]["id"]
    for name in ("payroll", "absent"):
        assert refusal(locked.get(f"/v1/jobs?collection={name}", headers=team)) == (403, "forbidden")


def test_a_limited_key_neither_queries_nor_changes_other_collections(locked):
    def ask(*names, role="team"):
        return locked.post("/v1/query", json={"collections": names, "text": TEXT}, headers=bearer(role))

    assert len(ask("news").json()["matches"]) == 1
    assert len(ask("news", "payroll", role="reader").json()["matches"]) == 2
    by_file = locked.post("/v1/query?collections=payroll&name=a.txt", content=TEXT, headers=bearer("team"))
    changed = locked.patch("/v1/collections/payroll/documents/a", json={"metadata": {}}, headers=bearer("team"))
    for refused in (ask("news", "payroll"), ask("notes", "absent"), by_file, changed):
        assert refusal(refused) == (403, "forbidden")


def test_logs_are_json_with_request_ids_and_without_secrets(locked):
    headers = bearer("admin") | {"x-request-id": "trace-1"}
    assert locked.get("/v1/collections/news/documents/private-id", headers=headers).headers["x-request-id"] == "trace-1"
    assert locked.get("/livez", headers={"x-request-id": '"; x'}).headers["x-request-id"].isalnum()
    eventually(lambda: "trace-1" in locked.log)
    entries = [json.loads(line) for line in locked.log.splitlines()]
    (entry,) = [entry for entry in entries if entry.get("request_id") == "trace-1"]
    assert entry["route"] == "/v1/collections/{name}/documents/{id}"
    assert entry["collection"] == "news"
    assert entry["status"] == 200
    assert not any(word in locked.log for word in ("-secret", "confidential", "private-id"))


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": "https://elsewhere.example"}, 403),
        ({"origin": "null"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
        ({"host": "rebound.example:8000", "origin": "http://rebound.example:8000"}, 403),
        ({"host": "localhost:8000", "origin": "http://localhost:8000", "sec-fetch-site": "same-origin"}, 200),
        ({"host": "[::1]:8000"}, 200),
        ({"host": "neardup:8000"}, 200),
    ],
)
def test_without_keys_other_origins_are_refused(service, headers, status):
    assert service.post("/v1/compare", json={"a": "x", "b": "x"}, headers=headers).status_code == status


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--host", "0.0.0.0"], "--allow-anonymous"),
        (["--api-keys", "long-secret:admin"], "API key 1 is not"),
        (["--redis-url", "http://user:long-secret@127.0.0.1"], "Redis URL"),
        (["--cors-origins", "https://user:long-secret@app.example"], "Origin 1 of"),
        (["--root-path", "neardup"], "--root-path"),
        (["--workers", "0"], "NEARDUP_WORKERS"),
    ],
)
def test_unsafe_or_wrong_settings_stop_the_start(tmp_path, flags, words):
    result = neardup("serve", "--port", "0", "--data-dir", tmp_path, *flags)
    assert result.returncode != 0
    assert words in result.stderr
    assert "long-secret" not in result.stderr and "Traceback" not in result.stderr
