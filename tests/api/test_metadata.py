"""A change of metadata alone, over HTTP."""

from urllib.parse import quote

import pytest

from tests import corpus
from tests.servers import refusal

TEXT = corpus.text("metadata", 60)


@pytest.fixture
def patch(service, path):
    return lambda metadata, id="a": service.patch(f"{path}/documents/{quote(id)}", json={"metadata": metadata})


def test_a_patch_merges_and_leaves_all_else(service, name, path, patch):
    old = {"keep": 2**70, "drop": 1, "deep": {"a": 1, "b": 2}, "list": [1, 2], "plain": "x", "null": None}
    service.add(name, "a/ü", TEXT, metadata=old, ttl_seconds=1000)
    service.add(name, "later", TEXT)
    change = {"drop": None, "deep": {"a": None, "c": 3}, "list": [None], "plain": {"y": 1, "z": None}}
    new = {"keep": 2**70, "deep": {"b": 2, "c": 3}, "list": [None], "plain": {"y": 1}, "null": None}
    assert patch(change, "a/ü").json() == {"id": "a/ü", "status": "updated", "metadata": new}
    assert service.found(name, text=TEXT) == ["a/ü", "later"], "it is still the one that was stored first"

    patch({"seen": True}, "later")
    assert patch(change, "a/ü").json() == {"id": "a/ü", "status": "unchanged", "metadata": new}
    document, _ = service.export(name)  # a write would have moved it to the end
    assert (document["text"], document["metadata"]) == (TEXT, new) and 0 < document["ttl_seconds"] <= 1000
    assert patch({"seen": None}, "later").json()["metadata"] == {}
    assert "ttl_seconds" not in service.get(f"{path}/documents/later").json()


def test_what_cannot_be_stored_changes_nothing(service, name, path, patch):
    assert refusal(patch({})) == (404, "collection_not_found")
    service.create(name, scope="tenant")
    assert refusal(patch({})) == (404, "document_not_found")
    metadata = {"tenant": "acme", "half": "x" * 40_000}
    service.add(name, "a", TEXT, metadata=metadata)
    deep = {}
    for _ in range(100):
        deep = {"in": deep}
    assert refusal(patch({"other half": "x" * 40_000})) == refusal(patch(deep)) == (413, "too_large")
    assert refusal(patch({"tenant": None})) == (422, "missing_scope")
    assert refusal(patch({"tenant": ["acme"]})) == (422, "invalid_request")
    assert refusal(patch(None)) == refusal(patch([])) == (422, "invalid_request")
    assert refusal(service.patch(f"{path}/documents/a", content='{"metadata": {"n": NaN}}'))[0] == 422
    assert refusal(service.patch(f"{path}/documents/a", json={"metadata": {}, "text": "x"})) == (422, "unknown_field")
    assert service.get(f"{path}/documents/a").json()["metadata"] == metadata


def test_compared_fields_follow(service, name, patch):
    service.create(name, fields={"title": {"required": True}, "author": {}})
    service.add(name, "a", "its own text", metadata={"title": "Tides of the North Sea", "author": "Ito"})
    patch({"title": "Bridges over the river Elbe"})
    assert service.found(name, metadata={"title": "Tides of the North Sea"}) == []
    (match,) = service.search(name, metadata={"title": "Bridges over the river Elbe"}, include=["text"])["matches"]
    assert (match["similarity"], match["text"]) == (1, "its own text")
    assert refusal(patch({"title": None})) == (422, "no_text")
