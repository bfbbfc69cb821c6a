"""A path prefix behind a real nginx, and pages of other origins."""

from urllib.parse import quote

import httpx
import pytest

from neardup_app.api.access import AccessControl
from neardup_app.api.cors import parse_origins
from neardup_app.api.prefix import parse_root_path
from neardup_app.config import Config
from neardup_app.errors import Problem, StartError
from neardup_client import Client
from tests.proxy import nginx
from tests.servers import Service, ndjson, neardup, refusal
from tests.test_docs import code_blocks

PREFIX = "/tools/neardup"
LISTED = "https://app.example"
TEXT = "The harbour ferry will run every twenty minutes from Monday."
ADMIN = {"authorization": "Bearer admin-secret"}
# nginx passes on so small a body in one write. It answers 502 if the service refuses and hangs up between two writes.
MAX_BODY_BYTES = 4000


@pytest.fixture(scope="module")
def prefixed(tmp_path_factory):
    keys = {"NEARDUP_API_KEYS": "admin-secret reader-secret:read:news"}
    flags = ["--root-path", PREFIX, "--cors-origins", LISTED, "--max-body-bytes", MAX_BODY_BYTES]
    with Service(tmp_path_factory.mktemp("prefixed"), *flags, env=keys) as running:
        yield running


@pytest.fixture(scope="module", params=["keeps", "strips", "keeps the host"])
def proxy(request, prefixed, tmp_path_factory):
    """A client of nginx, which keeps or strips the prefix, and replaces the Host header unless told otherwise."""
    directives = {
        "keeps": f"proxy_pass {prefixed.url};",
        "strips": f"proxy_pass {prefixed.url}/;",
        "keeps the host": f"proxy_pass {prefixed.url}; proxy_set_header Host $http_host;",
    }
    with (
        nginx(tmp_path_factory.mktemp("nginx"), f"location {PREFIX}/ {{ {directives[request.param]} }}") as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}{PREFIX}", timeout=120, trust_env=False) as client,
    ):
        yield client


def test_addresses_in_replies_lead_back_through_the_proxy(proxy, path):
    proxy.put(path, headers=ADMIN)
    started = proxy.post(f"{path}/jobs", json={"kind": "pairs"}, headers=ADMIN)
    assert proxy.get(started.url.join(started.headers["location"]), headers=ADMIN).json()["id"] == started.json()["id"]
    assert proxy.get("/openapi.json").json()["servers"] == [{"url": PREFIX}]


def test_keys_scopes_and_limits_hold_under_a_prefix(proxy):
    reader = {"authorization": "Bearer reader-secret"}
    proxy.put("/v1/collections/news", headers=ADMIN)
    for path in ("/v1/collections", "/metrics"):
        assert refusal(proxy.get(path)) == (401, "unauthorized")
    assert proxy.post("/v1/collections/news/query", json={"text": TEXT}, headers=reader).status_code == 200
    assert proxy.options("/v1/collections/news", headers=reader).status_code == 204
    assert refusal(proxy.delete("/v1/collections/news", headers=reader)) == (403, "forbidden")
    assert proxy.head("/v1/collections/payroll/export", headers=reader).status_code == 403
    too_long = b" " * (MAX_BODY_BYTES + 1)
    assert refusal(proxy.post("/v1/compare", content=too_long, headers=ADMIN)) == (413, "too_large")


def test_the_client_works_under_a_prefix(proxy, name):
    with Client(str(proxy.base_url), api_key="admin-secret") as client:
        assert client.import_documents(name, [{"id": "a/b é", "text": TEXT}]).created == 1
        assert client.get(name, "a/b é").text == TEXT
        assert [match.id for match in client.query(name, TEXT).matches] == ["a/b é"]
        assert client.wait_for_job(client.start_job(name, "pairs").id).status == "succeeded"


def test_only_the_whole_prefix_is_taken_off_and_only_once(prefixed):
    assert prefixed.get(PREFIX).headers["location"] == f"{PREFIX}/"
    for start in (f"{PREFIX}x", PREFIX * 2, PREFIX.replace("t", "%74"), f"{PREFIX}/"):
        assert refusal(prefixed.get(f"{start}/v1/collections")) == (404, "not_found")
    assert refusal(prefixed.get(f"{PREFIX}/v1/collections/a%2Fexport", headers=ADMIN)) == (422, "invalid_name")


def test_the_documented_configurations_keep_every_id_whole(service, prefixed, name, tmp_path):
    keeping, stripping = code_blocks("docs/proxy.md", "nginx")
    locations = keeping.replace("/neardup/", f"{PREFIX}/").replace("http://127.0.0.1:8000", prefixed.url)
    locations += stripping.replace("http://127.0.0.1:8000", service.url)
    ids = ["https://example.org/a", "a/../b", "50% ?#"]
    documents = [{"id": document_id, "text": TEXT} for document_id in ids]
    with nginx(tmp_path, locations) as port:
        for prefix in (PREFIX, "/neardup"):
            collection = f"http://127.0.0.1:{port}{prefix}/v1/collections/{name}"
            prefixed.post(f"{collection}/import", content=ndjson(documents), headers=ADMIN)
            for document_id in ids:
                stored = prefixed.get(f"{collection}/documents/{quote(document_id, safe='')}", headers=ADMIN)
                assert stored.json()["id"] == document_id
            assert len(prefixed.get(f"{collection}/documents?limit=1", headers=ADMIN).json()["documents"]) == 1
            started = prefixed.post(f"{collection}/jobs", json={"kind": "pairs"}, headers=ADMIN)
            assert started.headers["location"].startswith(f"{prefix}/v1/jobs/")
        (tmp_path / "ferry.txt").write_text(TEXT)
        result = neardup(
            "query", "-c", name, tmp_path / "ferry.txt", env={"NEARDUP_URL": f"http://127.0.0.1:{port}/neardup"}
        )
        assert "a/../b" in result.stdout, result.stderr


@pytest.mark.parametrize("forwarded", ["", "/", "//elsewhere.example", "https://elsewhere.example", "/..", "/\\a"])
def test_without_a_sound_prefix_addresses_have_none(service, name, path, forwarded):
    service.create(name)
    headers = {"x-forwarded-prefix": forwarded}
    started = service.post(f"{path}/jobs", json={"kind": "pairs"}, headers=headers)
    assert started.headers["location"] == f"/v1/jobs/{started.json()['id']}"
    assert "servers" not in service.get("/openapi.json", headers=headers).json()


@pytest.mark.parametrize("setting", ["neardup", "//a", "/a/../b", "/a b", "/a%20b", "/v1", "/console/a", "http://a/b"])
def test_a_malformed_or_ambiguous_root_path_is_refused(setting):
    with pytest.raises(StartError, match="--root-path"):
        parse_root_path(setting)


def preflight(service, origin):
    asked = {"access-control-request-method": "DELETE", "access-control-request-headers": "authorization"}
    return service.options("/v1/collections/news", headers={"origin": origin} | asked)


def test_a_preflight_needs_no_key_but_a_listed_origin(prefixed, service):
    allowed = preflight(prefixed, LISTED)
    assert allowed.is_success
    assert allowed.headers["access-control-allow-origin"] == LISTED
    assert allowed.headers["access-control-allow-headers"] == "authorization"
    assert {"DELETE", "PATCH"} <= set(allowed.headers["access-control-allow-methods"].split(", "))
    for refused in (preflight(prefixed, f"{LISTED}.evil.example"), preflight(service, LISTED)):
        assert refusal(refused) == (403, "forbidden")
        assert "access-control-allow-origin" not in refused.headers


def test_a_listed_page_can_read_replies_and_errors(prefixed):
    for path, key, status in [("/v1/collections", ADMIN, 200), ("/v1/collections", {}, 401), ("/nothing", {}, 404)]:
        reply = prefixed.get(path, headers={"origin": LISTED} | key)
        assert reply.status_code == status
        assert (reply.headers["access-control-allow-origin"], reply.headers["vary"]) == (LISTED, "Origin")
        exposed = reply.headers["access-control-expose-headers"].split(", ")
        assert {"X-Request-Id", "Location", "Retry-After"} <= set(exposed)
    assert "access-control-allow-origin" not in prefixed.get("/livez", headers={"origin": "null"}).headers


def test_origins_are_written_as_browsers_send_them():
    origins = parse_origins("HTTPS://App.example:443/, http://localhost:3000 http://[0:0::1]:80,tauri://localhost")
    assert origins == {LISTED, "http://localhost:3000", "http://[::1]", "tauri://localhost"}


@pytest.mark.parametrize(
    "origin",
    [
        "app.example",
        "null",
        "https://*.example",
        "https://a/b",
        "https://u:p@a",
        "https://a:70000",
        "https://é",
        "file://",
    ],
)
def test_a_malformed_origin_is_refused(origin):
    with pytest.raises(StartError, match="Origin 2 of --cors-origins"):
        AccessControl(Config(cors_origins=f"{LISTED} {origin}"))


def test_any_origin_needs_keys():
    AccessControl(Config(cors_origins="*", api_keys="admin-secret"))
    with pytest.raises(StartError, match="any web page"):
        AccessControl(Config(cors_origins="*", api_keys="", allow_anonymous=True))


CONSOLE = {"x-requested-with": "neardup-console"}


@pytest.mark.parametrize(
    ("headers", "is_allowed"),
    [
        ({"origin": LISTED, "sec-fetch-site": "cross-site"}, True),
        ({"origin": LISTED, "host": "rebound.example"}, False),
        ({"origin": "http://app.example"}, False),
        ({"origin": f"{LISTED}:8443"}, False),
        # A proxy has replaced the Host header.
        ({"origin": "https://tools.example", "sec-fetch-site": "same-origin"}, True),
        ({"origin": "http://intranet:8080", "x-forwarded-host": "intranet:8080, inner"}, True),
        ({"origin": "http://intranet"} | CONSOLE, True),
        ({"origin": "http://intranet"}, False),
        ({"origin": "http://intranet:81", "x-forwarded-host": "intranet"}, False),
        ({"origin": "http://intranet", "x-requested-with": "com.example.webview"}, False),
        ({"origin": "http://intranet", "sec-fetch-site": "same-site"} | CONSOLE, False),
        ({"origin": "null", "sec-fetch-site": "same-origin"}, False),
        ({"origin": "https://rebound.example", "sec-fetch-site": "same-origin"}, False),
        ({"origin": "http://rebound.example", "x-forwarded-host": "rebound.example"} | CONSOLE, False),
        ({"origin": "http://rebound.example", "host": "rebound.example", "x-forwarded-host": "localhost"}, False),
    ],
)
def test_without_keys_only_own_and_listed_pages_pass(headers, is_allowed):
    control = AccessControl(Config(api_keys="", cors_origins=LISTED, allowed_hosts="tools.example"))
    sent = {name.encode(): value.encode() for name, value in ({"host": "127.0.0.1:8000"} | headers).items()}
    if is_allowed:
        control.authorize("POST", "/v1/compare", sent)
    else:
        with pytest.raises(Problem):
            control.authorize("POST", "/v1/compare", sent)
