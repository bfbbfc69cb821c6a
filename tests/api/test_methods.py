"""HEAD, OPTIONS and Allow, the choice of a reply by Accept, and the options that OpenAPI offers."""

import pytest

from neardup_app.api.replies import json_array_reply, ndjson_reply
from tests.inprocess import in_event_loop
from tests.servers import lines, ndjson, refusal

TEXT = "The harbour ferry will run every twenty minutes from Monday."


def test_head_is_get_without_the_body(service, name):
    service.add(name, "a", TEXT)
    job = service.wait_for(service.call("POST", f"collections/{name}/jobs", {"kind": "pairs"}))
    described = service.get("/openapi.json").json()["paths"]
    assert not any("head" in operations for operations in described.values())
    patterns = [pattern for pattern, operations in described.items() if "get" in operations]
    for pattern in [*patterns, "/", "/docs", "/openapi.json", "/console/main.js"]:
        existing = pattern.format(name=name, id=job["id"] if "/jobs/" in pattern else "a")
        assert service.head(existing).status_code == 200, existing
        for path in (existing, pattern.format(name="missing", id="missing")):
            head, get = service.head(path), service.get(path)
            assert (head.status_code, head.headers["content-type"]) == (get.status_code, get.headers["content-type"])
            assert ("content-length" in head.headers) == ("content-length" in get.headers), path


@in_event_loop
async def test_head_makes_no_more_of_a_stream_than_tells_its_status():
    made = []

    async def chunks():
        for number in range(3):
            made.append(number)
            yield b"{}\n"

    async def ignore(message):
        pass

    reply = await ndjson_reply(chunks())
    await reply({"type": "http", "method": "HEAD", "asgi": {"spec_version": "2.4"}}, None, ignore)
    assert made == [0]


def test_allow_names_every_method_of_a_path(service):
    for pattern, operations in service.get("/openapi.json").json()["paths"].items():
        methods = {method.upper() for method in operations} | {"OPTIONS"} | ({"HEAD"} if "get" in operations else set())
        path = pattern.format(name="news", id="a")
        refused, options = service.request("TRACE", path), service.options(path)
        assert refusal(refused) == (405, "method_not_allowed")
        assert options.status_code == 204
        assert refused.headers["allow"] == options.headers["allow"] == ", ".join(sorted(methods))
    assert service.head("/v1/compare").status_code == 405
    assert refusal(service.options("/v1/nothing")) == (404, "not_found")


@pytest.mark.parametrize(
    ("accept", "is_array"),
    [
        ("application/json", True),
        ("Application/JSON; charset=utf-8", True),
        ("application/json, application/problem+json", True),
        ("application/x-ndjson;q=0.5, application/json, */*", True),
        ("application/json;q=0.1, */*;q=0", True),
        ("application/json;q=nan", True),
        ("", False),
        ("*/*", False),
        ("text/html", False),
        ("application/json, text/plain, */*", False),  # axios
        ("application/json, */*;q=0.5", False),  # HTTPie
        ("application/json, application/*", False),
        ("application/json, application/x-ndjson", False),
        ("application/json;q=0.5, application/x-ndjson", False),
        ("application/json; q=0", False),
    ],
)
def test_an_import_gives_an_array_only_when_asked(service, path, accept, is_array):
    reply = service.post(f"{path}/import", json=[{"id": "a", "text": TEXT}], headers={"accept": accept})
    result = {"id": "a", "status": "created", "line": 1}
    assert reply.json() == ([result] if is_array else result)
    assert reply.headers["content-type"] == ("application/json" if is_array else "application/x-ndjson")
    assert reply.headers["vary"] == "Accept"


@pytest.mark.parametrize("count", [0, 600])
def test_the_array_holds_what_the_lines_hold(service, path, count):
    body = ndjson({"id": f"{number}\n],", "text": f"ferry {number}" if number % 7 else ""} for number in range(count))
    array = service.post(f"{path}/import", content=body, headers={"accept": "application/json"})
    assert len(array.json()) == count
    assert array.json() == lines(service.post(f"{path}-lines/import", content=body))


def test_an_early_failure_of_an_array_keeps_its_status(service):
    reply = service.post(
        "/v1/collections/no name/import", json=[{"text": TEXT}], headers={"accept": "application/json"}
    )
    assert refusal(reply) == (422, "invalid_name")


@in_event_loop
async def test_an_array_is_streamed_and_stays_open_after_a_failure():
    async def chunks():
        yield b"1\n2\n"
        raise OSError

    reply = await json_array_reply(chunks(), lambda: None)
    assert await anext(reply.body_iterator) == b"[1,\n2"
    with pytest.raises(OSError):
        await anext(reply.body_iterator)


def test_the_file_options_in_openapi_are_taken_with_a_json_body(service, name):
    service.create(name, passages=True)
    tried = []
    for pattern, operations in service.get("/openapi.json").json()["paths"].items():
        post = operations.get("post", {"parameters": []})
        takes_html = any(parameter["name"] == "html" for parameter in post["parameters"])
        if not takes_html or "application/json" not in post["requestBody"]["content"]:
            continue
        path, body = pattern.format(name=name), post["requestBody"]["content"]["application/json"]["example"]
        if "collections" in body:
            body["collections"] = [name]
        assert service.post(f"{path}?html=all&charset=utf-8&name=a", json=body).status_code == 200, path
        assert refusal(service.post(f"{path}?html=some", json=body)) == (422, "invalid_request")
        assert refusal(service.post(f"{path}?colour=red", json=body)) == (422, "unknown_field")
        tried.append(path)
    assert "/v1/compare" in tried
