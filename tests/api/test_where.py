"""`where` on every route that takes it. tests/library/test_where.py has the language itself."""

import json
import random

import pytest

from tests import corpus, plain_where
from tests.servers import lines, refusal

STORY = corpus.text("story", 80)


def store(service, name, metadata_by_id, text=STORY):
    results = service.load(name, [{"id": id, "text": text, "metadata": each} for id, each in metadata_by_id.items()])
    assert {result["status"] for result in results} == {"created"}


def listed(service, name, **options):
    ids, cursor = [], ""
    while cursor is not None:
        page = service.call("GET", f"collections/{name}/documents", params={**options, "cursor": cursor})
        ids += [document["id"] for document in page["documents"]]
        cursor = page["next_cursor"]
    return sorted(ids)


def ids_in(items):
    return sorted(item["id"] for item in items)


def test_every_route_selects_what_the_plain_model_does(service, name, path):
    rng = random.Random(2)
    model = {f"d{number}": plain_where.random_metadata(rng) for number in range(40)}
    service.create(name, shards=3, passages=True)
    store(service, name, model)
    for _ in range(25):
        where = plain_where.random_where(rng)
        option = {"where": json.dumps(where), "limit": 100}
        expected = sorted(id for id, metadata in model.items() if plain_where.passes(where, metadata))
        query = {"text": STORY, "where": where, "limit": 100}
        by_text, by_id = service.search_many(name, [query, {"id": "d0", "where": where, "limit": 100}])
        assert ids_in(by_text["matches"]) == sorted(service.found(name, **query)) == expected
        assert ids_in(by_id["matches"]) == [id for id in expected if id != "d0"]
        assert ids_in(service.post(f"{path}/query", files={"file": STORY}, data=option).json()["matches"]) == expected
        assert ids_in(service.post(f"{path}/passages", content=STORY, params=option).json()["sources"]) == expected
        assert listed(service, name, where=option["where"], limit=7) == expected
        assert ids_in(lines(service.get(f"{path}/export", params={"where": option["where"]}))) == expected

    while len(model) > 10:
        where = plain_where.random_where(rng)
        body = {"where": where} | ({"ids": rng.sample(sorted(model), 8)} if rng.random() < 0.5 else {})
        doomed = [id for id in body.get("ids", model) if plain_where.passes(where, model[id])]
        if len(doomed) < 10:
            response = service.post(f"{path}/delete", json=body)
            if "no type is converted" in response.text:
                doomed = []
            else:
                assert response.json() == {"deleted": len(doomed)}
            model = {id: metadata for id, metadata in model.items() if id not in doomed}
            assert listed(service, name) == sorted(model)


def test_only_the_selected_documents_take_part_in_a_job(service, name, path):
    store(service, name, {f"d{number}": {"n": 2**60 + number} for number in range(6)})
    where = {"n": {"$gt": 2**60 + 2}}
    summary, pairs = service.job(name, kind="pairs", where=where)
    assert summary["documents"] == 3
    assert [(pair["a"], pair["b"]) for pair in pairs] == [("d3", "d4"), ("d3", "d5"), ("d4", "d5")]
    _, (cluster,) = service.job(name, kind="clusters", where=where)
    assert (cluster["keep"], ids_in(cluster["duplicates"])) == ("d3", ["d4", "d5"])
    summary, clusters = service.job(name, kind="clusters", where={"n": 0})
    assert (summary["documents"], clusters) == (0, [])
    assert refusal(service.post(f"{path}/jobs", json={"kind": "pairs", "where": {"n": 2**70}})) == (
        422,
        "invalid_where",
    )


def test_a_faulty_where_is_refused_alike_everywhere(service, name, path):
    service.create(name, passages=True)
    where = {"year": {"$in": 2020}}
    option = {"where": json.dumps(where)}
    detail = "where.year.$in: This takes an array of values, not a number."
    for response in (
        service.post(f"{path}/query", json={"text": STORY, "where": where}),
        service.post(f"{path}/query", files={"file": STORY}, data=option),
        service.post(f"{path}/passages", json={"text": STORY, "where": where}),
        service.get(f"{path}/documents", params=option),
        service.get(f"{path}/export", params=option),
        service.post(f"{path}/delete", json={"where": where}),
        service.post(f"{path}/jobs", json={"kind": "pairs", "where": where}),
        service.post(f"{path}/jobs", json={"kind": "clusters", "where": where}),
    ):
        assert (*refusal(response), response.json()["detail"]) == (422, "invalid_where", detail)
    batch = service.post(f"{path}/query/batch", json={"queries": [{"text": STORY}, {"text": STORY, "where": where}]})
    assert (*refusal(batch), batch.json()["detail"]) == (422, "invalid_where", f"queries[1]: {detail}")
    assert refusal(service.get(f"{path}/documents?where=year>1")) == (422, "invalid_where")
    assert refusal(service.post(f"{path}/query", json={"text": STORY, "where": "year > 1"})) == (422, "invalid_where")
    assert refusal(service.post(f"{path}/delete", json={"where": {"a": "x" * (1 << 20)}})) == (413, "too_large")
    assert service.get(f"{path}/export?cache=1").status_code == 200


def test_where_applies_before_the_limit(service, name):
    service.create(name, passages=True)
    store(service, name, {"old": {"n": -1}}, corpus.edited(STORY, 1, 1))
    store(service, name, {f"d{number}": {"n": number} for number in range(300)})
    where = {"n": {"$lt": 0}}
    assert service.found(name, text=STORY, where=where, limit=1) == ["old"]
    assert service.search(name, text=STORY, where={}) == service.search(name, text=STORY)
    found = service.call("POST", f"collections/{name}/passages", {"text": STORY, "where": where, "limit": 1})
    assert (ids_in(found["sources"]), found["truncated"]) == (["old"], False)
    assert service.call("POST", f"collections/{name}/passages", {"id": "old", "where": {"n": {"$gt": 0}}})["truncated"]


def test_where_goes_with_filter_and_scopes(service, name, path):
    service.create(name, scope="tenant", passages=True)
    store(service, name, {f"{t}{n}": {"tenant": t, "n": n, "odd": n % 2} for t in "ab" for n in range(4)})
    late = {"n": {"$gte": 2}}
    assert service.found(name, text=STORY, filter={"tenant": "a", "odd": 1}, where=late) == ["a3"]
    assert service.found(name, text=STORY, where={"$and": [{"tenant": "b"}, late]}) == ["b2", "b3"]
    assert service.found(name, text=STORY, filter={"tenant": "a"}, where={"tenant": "b"}) == []
    assert service.found(name, id="a2", where=late) == ["a3"]
    found = service.call("POST", f"collections/{name}/passages", {"text": STORY, "where": {"tenant": "b", **late}})
    assert ids_in(found["sources"]) == ["b2", "b3"]
    for where in (late, {"tenant": {"$in": ["a", "b"]}}, {"$or": [{"tenant": "a"}, late]}):
        assert refusal(service.post(f"{path}/query", json={"text": STORY, "where": where})) == (422, "missing_scope")


def test_an_operator_in_a_filter_keeps_its_meaning_and_gets_a_warning(service, name):
    store(service, name, {"number": {"n": 2}, "literal": {"n": {"$gte": 1}}})
    filters = [{"n": {"$gte": 1}}, {"$or": [{"n": 2}]}, {"n": 2}, {"n": '{"$gte":'}, {"n": {"$oid": "x"}}]
    answers = service.search_many(name, [{"text": STORY, "filter": each} for each in filters])
    assert ids_in(answers[0]["matches"]) == ["literal"]
    assert ["warnings" in answer for answer in answers] == [True, True, False, False, False]
    (warning,) = service.search(name, id="number", filter=filters[0])["warnings"]
    assert warning["code"] == "operator_in_filter" and "`where`" in warning["detail"]


def test_a_listing_by_the_beginning_of_ids(service, name):
    store(service, name, {"é/1": {"n": 1}, "é/2": {"n": 2}, "e/é/3": {"n": 2}})
    assert listed(service, name, id_prefix="é/", limit=1) == ["é/1", "é/2"]
    assert listed(service, name, id_prefix="é/", where='{"n": 2}') == ["é/2"]


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("{}", "invalid_request"),
        ('{"where": null}', "invalid_request"),
        ('{"ids": null, "where": {"n": 1}}', "invalid_request"),
        ('{"where": {}}', "invalid_where"),
        ('{"ids": ["a"], "where": {}}', "invalid_where"),
        ('{"where": {"$or": [{"n": 5}, {"n": {"$nin": []}}]}}', "invalid_where"),
        ('{"where": {"n": {"$gt": 1}, "n": {"$lt": 3}}}', "invalid_where"),
        ('{"where": {"$or": [{"n": 5}, {"typo": {"$ne": 1}}]}}', "missing_field"),
        ('{"where": {"n": {"$nin": ["1", null]}}}', "missing_field"),
    ],
)
def test_a_slip_deletes_nothing(service, name, path, body, code):
    store(service, name, {"a": {"n": 1}, "b": {"n": 2}})
    assert refusal(service.post(f"{path}/delete", content=body)) == (422, code)
    assert service.count(name) == 2


def test_everything_can_be_deleted_on_purpose(service, name, path):
    def deleted(**body):
        return service.call("POST", f"collections/{name}/delete", body)["deleted"]

    store(service, name, {"a": {"n": 1}, "b": {"n": 2}})
    assert refusal(service.delete(path, params={"where": '{"n": 1}'})) == (422, "invalid_request")
    assert deleted(ids=[], where={"n": 1}) == 0
    assert deleted(where={"n": 1, "pinned": {"$ne": True}}) == 1
    assert deleted(where={"$or": [{"pinned": {"$ne": True}}, {"pinned": {"$exists": False}}]}) == 1
    assert deleted(where={"pinned": {"$ne": True}}) == 0
    for condition in ({"$ne": 5}, {"$ne": None}, {"$gt": 0}):
        store(service, name, {"a": {"n": 1}, "b": {"n": [2]}})
        assert deleted(where={"n": condition}) == 2
