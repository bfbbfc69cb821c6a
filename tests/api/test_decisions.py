"""The routes for decisions, and what a job's lines and summary say of them."""

import pytest

from tests import corpus
from tests.servers import refusal

TEXT = corpus.text("decided", words=200)
DOCUMENTS = [
    {"id": "a", "text": TEXT, "metadata": {"year": 2020}},
    {"id": "b", "text": TEXT},
    {"id": "c", "text": corpus.edited(TEXT, 1), "metadata": {"big": 2**70}},
    {"id": 7, "text": corpus.text("other")},
]


@pytest.fixture
def decisions(service, name, path):
    service.load(name, DOCUMENTS)
    return f"{path}/decisions"


def test_a_decision_is_stored_replaced_listed_and_taken_back(service, decisions):
    first = service.post(decisions, json={"groups": [["a", "b"]]}).json()
    second = service.post(decisions, json={"groups": [["c"], [7]]}).json()
    replaced = service.post(decisions, json={"groups": [["b"], ["a"]]}).json()
    assert second["groups"] == [["c"], ["7"]]
    assert first["id"] == replaced["id"] != second["id"]
    assert service.get(decisions).json() == {"decisions": [second, replaced], "next_cursor": None}

    page = service.get(decisions, params={"limit": 1}).json()
    assert page["decisions"] == [second]
    assert service.delete(f"{decisions}/{second['id']}").status_code == 204
    following = service.get(decisions, params={"limit": 1, "cursor": page["next_cursor"]}).json()
    assert following == {"decisions": [replaced], "next_cursor": None}
    for unknown in (second["id"], "sequence", "documents"):
        assert refusal(service.delete(f"{decisions}/{unknown}")) == (404, "decision_not_found")


def test_bad_decisions_are_refused_and_nothing_is_stored(service, decisions):
    for groups, expected in [
        ([], (422, "invalid_request")),
        ([["a"]], (422, "invalid_request")),
        ([["a", "b"], []], (422, "invalid_request")),
        ([["a", "7"], [7]], (422, "invalid_request")),
        (["a", "b"], (422, "invalid_request")),
        ([["a", None]], (422, "invalid_request")),
        ([["a", "gone"]], (404, "document_not_found")),
        ([list(range(1001))], (413, "too_large")),
    ]:
        assert refusal(service.post(decisions, json={"groups": groups})) == expected, groups
    assert refusal(service.get(decisions, params={"cursor": "x"})) == (422, "invalid_request")
    assert service.get(decisions).json()["decisions"] == []
    missing = "/v1/collections/undecided/decisions"
    for reply in (service.post(missing, json={"groups": [["a", "b"]]}), service.get(missing)):
        assert refusal(reply) == (404, "collection_not_found")


def test_lines_say_what_was_decided_and_can_include_metadata(service, name, decisions):
    service.post(decisions, json={"groups": [["c", "7"]]})
    summary, clusters = service.job(name, kind="clusters", include=["metadata"])
    similarity = clusters[0]["duplicates"][0]["similarity"]
    duplicates = [
        {"id": "a", "similarity": similarity, "metadata": {"year": 2020}},
        {"id": "b", "similarity": similarity, "metadata": {}},
        {"id": "7", "similarity": 0, "decided": True, "metadata": {}},
    ]
    assert clusters == [{"keep": "c", "duplicates": duplicates, "decided": True, "metadata": {"big": 2**70}}]
    assert (summary["decisions"], summary["clusters"], summary["duplicates"]) == (1, 1, 3)

    summary, pairs = service.job(name, kind="pairs")
    assert [pair for pair in pairs if "decided" in pair] == [{"a": "c", "b": "7", "similarity": 0, "decided": True}]
    assert (summary["decisions"], summary["pairs"]) == (1, 4)

    summary, (cluster,) = service.job(name, kind="clusters", decisions=False)
    assert (summary["decisions"], cluster["keep"], "decided" in cluster) == (0, "a", False)


def test_metadata_can_be_included_without_stored_text(service, name):
    service.create(name, store_text=False)
    service.load(name, DOCUMENTS[:2])
    _, (cluster,) = service.job(name, kind="clusters", include=["metadata"])
    assert (cluster["metadata"], cluster["duplicates"][0]["metadata"]) == ({"year": 2020}, {})
