"""Matches carry `fields`, and what `include` names."""

import pytest

from tests import corpus
from tests.servers import ndjson, refusal

BOTH = ["text", "differences"]
FIELDS = {"title": {"weight": 3}, "author": {}}
TITLE = "On the timetables of harbour ferries in winter"


def only_in(match):
    return match["differences"]["only_in_a"]["words"], match["differences"]["only_in_b"]["words"]


@pytest.mark.parametrize("words", [60, 3000])
def test_text_and_differences_on_every_path(service, name, path, words):
    service.create(name, shards=2)
    safe = corpus.text("included", words) + " is safe"
    unsafe = safe.replace("is safe", "is not safe")
    _, imported = service.load(name, [{"id": "safe", "text": safe}, {"id": "unsafe", "text": unsafe}], include=BOTH)
    added = service.add(name, "unsafe", unsafe, {"include": BOTH})
    by_file = service.post(f"{path}/query", files={"file": ("a.txt", unsafe)}, params={"include": BOTH}).json()
    by_id = service.search(name, id="unsafe", include=BOTH)
    by_text, plain = service.search_many(name, [{"text": unsafe, "include": BOTH}, {"text": unsafe}])
    for reply in (imported, added, by_file, by_id, by_text):
        assert (reply["matches"][-1]["text"], only_in(reply["matches"][-1])) == (safe, (["not"], []))
        assert "warnings" not in reply
    assert (by_text["matches"][0]["text"], only_in(by_text["matches"][0])) == (unsafe, ([], []))
    assert plain["matches"][0].keys() == {"id", "similarity", "exact", "metadata"}

    (pair,) = service.job(name, kind="pairs", include=BOTH)[1]
    assert (pair["a_text"], pair["text"], only_in(pair)) == (safe, unsafe, ([], ["not"]))


def test_include_needs_stored_text(service, name, path):
    service.create(name, store_text=False)
    document = {"id": "a", "text": TITLE}
    for response in (
        service.post(f"{path}/documents", json=document, params={"include": "text"}),
        service.post(f"{path}/import", content=ndjson([document]), params={"include": "text"}),
        service.post(f"{path}/query", json={"text": TITLE, "include": ["differences"]}),
        service.post(f"{path}/query", json={"id": "a", "include": ["text"]}),
        service.post(f"{path}/jobs", json={"kind": "pairs", "include": ["text"]}),
    ):
        assert refusal(response) == (409, "text_not_stored")
    assert service.count(name) == 0
    assert refusal(service.post(f"{path}/query", json={"text": TITLE, "include": ["all"]}))[0] == 422


def test_each_field_has_its_score(service, name, path):
    service.create(name, fields=FIELDS)
    documents = [
        {"id": "a", "text": "Kept, and not compared.", "metadata": {"title": TITLE, "author": "Ito"}},
        {"id": "b", "metadata": {"title": TITLE, "author": "Roy"}},
    ]
    _, second = service.load(name, documents, matches=True)
    scores = {"author": 0, "title": 1}
    assert [(match["similarity"], match["fields"]) for match in second["matches"]] == [(0.75, scores)]
    assert service.search(name, id="a")["matches"][0]["fields"] == scores
    assert service.job(name, kind="pairs")[1] == [{"a": "a", "b": "b", "similarity": 0.75, "fields": scores}]
    matches = service.search(name, metadata={"title": TITLE})["matches"]
    assert [(match["similarity"], match["fields"]) for match in matches] == [(1, {"title": 1})] * 2
    added = service.add(name, "c", metadata=documents[1]["metadata"])
    assert [match["fields"] for match in added["matches"]] == [{"author": 1, "title": 1}, scores]

    assert service.export(name)[:2] == documents
    assert service.get(f"{path}/documents/a").json() == documents[0]
    assert service.get(f"{path}/stats").json()["documents"] == 3
    assert refusal(service.post(f"{path}/query", json={"metadata": {"other": TITLE}})) == (422, "no_text")


def test_files_are_compared_under_the_same_settings_as_texts(service):
    texts = {"a": "The café is safe for 12 people", "b": "The cafe is not safe for 13 people"}
    settings = {"ignore": ["accents"], "same_numbers": True, "include": ["differences"]}
    expected = service.call("POST", "compare", texts | settings | {"shingle": {"unit": "char"}})
    assert (expected["numbers_agree"], only_in(expected)) == (False, ([], ["not"]))
    options = settings | {"shingle": '{"unit": "char"}'}
    files = {side: (f"{side}.txt", text) for side, text in texts.items()}
    assert service.post("/v1/compare", files=files, data=options).json() == expected
    assert service.call("POST", "compare", texts, params=options) == expected
