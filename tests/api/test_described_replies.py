"""Replies fit the OpenAPI document in every sort of collection. The TypeScript client sees only one with texts."""

import pytest

from tests.api.described import assert_described
from tests.servers import ndjson

TEXT = "The harbour ferry will run every twenty minutes from Monday, the port authority said"
CITATION = {"title": TEXT, "authors": "Ito, K", "year": 1987}
EXPLAINED = ["text", "differences"]
SORTS = {
    "no stored text": ({"store_text": False, "ttl_seconds": 3600}, {"text": TEXT}, []),
    "tokens": ({"shingle": {"unit": "token"}}, {"tokens": ["ferry", 20]}, []),
    "signatures": ({"shingle": {"unit": "signature"}, "hashes": 128}, {"signature": list(range(128))}, []),
    "fields and no text": ({"preset": "citations"}, {"metadata": CITATION}, EXPLAINED),
    "a scope": ({"scope": "desk"}, {"text": TEXT, "metadata": {"desk": "city"}}, EXPLAINED),
}


@pytest.mark.parametrize(("settings", "content", "include"), SORTS.values(), ids=SORTS)
def test_replies_are_as_described(service, name, settings, content, include):
    document = service.get("/openapi.json").json()

    def call(method, path, job_id=None, **options):
        pattern = path if job_id else "/v1/collections/{name}" + path
        reply = service.request(method, pattern.format(name=name, id=job_id), **options)
        assert reply.is_success, reply.text
        media_type = reply.headers["Content-Type"].split(";")[0]
        assert_described(document, method, pattern, reply.status_code, media_type, reply.text)
        return reply

    call("PUT", "", json=settings)
    records = ndjson([{"id": "a", **content}, {"id": "b", **content}]) + b"not JSON\n"
    call("POST", "/import", content=records, params={"matches": True, "include": include})
    call("POST", "/documents", json=content, params={"on_duplicate": "skip", "include": include})
    assert call("POST", "/query", json={**content, "include": include}).json()["matches"]
    for path in ("/documents", "/export", "/stats"):
        call("GET", path)
    for kind in ("pairs", "clusters"):
        job = service.wait_for(call("POST", "/jobs", json={"kind": kind, "include": include}).json())
        call("GET", "/v1/jobs/{id}", job["id"])
        assert call("GET", "/v1/jobs/{id}/result", job["id"]).text
