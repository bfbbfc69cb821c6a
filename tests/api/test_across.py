"""A query over several collections."""

import pytest

from neardup_app.service.search.across import MAX_COLLECTIONS
from tests import corpus
from tests.servers import refusal

TEXT = corpus.text("across", 60)
NEAR = f"{TEXT} {corpus.text('an ending', 12)}"


@pytest.fixture(scope="module")
def names(service):
    for name, threshold in (("across-strict", 0.95), ("across-loose", 0.6)):
        service.create(name, threshold=threshold)
        service.load(name, [{"id": "near", "text": NEAR}, {"id": "same", "text": TEXT, "metadata": {"in": name}}])
    return ["across-strict", "across-loose"]


def places(answer):
    return [(match["collection"].removeprefix("across-"), match["id"]) for match in answer["matches"]]


def test_matches_are_merged_best_first_by_each_collections_threshold(service, names):
    def ask(**query):
        return service.call("POST", "query", {"collections": names * 2, "text": TEXT, **query})

    assert places(ask()) == [("strict", "same"), ("loose", "same"), ("loose", "near")]
    assert places(ask(threshold=0.99)) == places(ask(limit=2)) == [("strict", "same"), ("loose", "same")]
    (match,) = ask(filter={"in": names[1]}, include=["text"])["matches"]
    assert (match["collection"], match["text"], match["metadata"]) == (names[1], TEXT, {"in": names[1]})
    recalls = [service.search(name, text=TEXT, threshold=0.6)["expected_recall"] for name in names]
    assert ask(threshold=0.6)["expected_recall"] == min(recalls) < max(recalls)
    assert ask()["truncated"] is False
    assert service.call("POST", "query", files={"file": ("a.txt", TEXT)}, data={"collections": names}) == ask()


def test_one_truncated_answer_truncates_the_whole(service, names, name):
    service.load(name, [{"id": number, "text": TEXT} for number in range(300)])
    alone = service.search(name, text=TEXT)
    answer = service.call("POST", "query", {"collections": [*names, name], "text": TEXT})
    assert answer["truncated"] and answer["expected_recall"] == alone["expected_recall"]


def test_one_fault_fails_the_whole_and_is_named(service, names, name):
    def ask(collections, **query):
        return service.post("/v1/query", json={"collections": collections, **(query or {"text": TEXT})})

    assert refusal(ask([*names, name])) == (404, "collection_not_found")
    service.create(name, scope="tenant")
    refused = ask([*names, name])
    assert refusal(refused) == (422, "missing_scope") and repr(name) in refused.json()["detail"]
    assert refusal(ask([])) == refusal(ask(names, id="same")) == (422, "invalid_request")
    assert refusal(service.post("/v1/query", files={"file": ("a.txt", TEXT)})) == (422, "invalid_request")
    assert refusal(ask([str(number) for number in range(MAX_COLLECTIONS + 1)])) == (413, "too_large")
