import pytest

from tests import corpus
from tests.servers import refusal


def test_creating_is_idempotent_and_a_conflict_names_the_setting(service, path):
    assert service.put(path, json={"threshold": 0.8}).status_code == 201
    assert service.put(path, json={"threshold": 0.8}).status_code == 200
    conflict = service.put(path, json={"threshold": 0.8, "store_text": False, "hashes": 60})
    assert refusal(conflict) == (409, "settings_conflict")
    assert "store_text True, not False" in conflict.json()["detail"]


def test_a_collection_is_listed_until_it_is_deleted(service, name, path):
    assert refusal(service.get(path)) == (404, "collection_not_found")
    service.add(name, "a", "one two three")
    collections = service.call("GET", "collections")["collections"]
    (listed,) = [each for each in collections if each["name"] == name]
    assert (listed["documents"], listed["shingle"], listed["threshold"]) == (1, {"unit": "word", "size": 3}, 0.7)
    assert service.delete(path).status_code == 204
    assert refusal(service.delete(path)) == (404, "collection_not_found")
    assert service.put(path).json()["documents"] == 0


def test_a_refused_document_creates_no_collection(service, name, path):
    assert refusal(service.post(f"{path}/documents", json={"tokens": ["a"]})) == (422, "wrong_unit")
    assert [result["code"] for result in service.load(name, [{"tokens": ["a"]}])] == ["wrong_unit"]
    assert service.get(path).status_code == 404


def test_the_short_preset_matches_titles(service, name):
    settings = service.create(name, preset="short")
    assert (settings["shingle"], settings["threshold"]) == ({"unit": "char", "size": 4}, 0.6)
    service.add(name, "a", "Efficient similarity joins for near-duplicate detection")
    assert service.found(name, text="Eficient Similarity Joins for Near Duplicate Detection.") == ["a"]


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "short", "shards": 3, "ttl_seconds": 60, "passages": True},
        {"bands": 4, "rows": 8, "store_text": False},
        {"shingle": {"unit": "signature"}, "hashes": 256, "signature": {"scheme": "legacy"}},
        {"shingle": {"unit": "token"}, "threshold": 1, "count_min": None},
    ],
)
def test_a_description_can_be_put_back(service, name, settings):
    description = service.create(name, **settings)
    copy = service.call("PUT", f"collections/{name}.copy", description)
    assert copy | {"name": name, "created_at": description["created_at"]} == description
    chance_in_one_band = copy["threshold"] ** copy["rows"]
    assert 1 - (1 - chance_in_one_band) ** copy["bands"] >= copy["recall"]


@pytest.mark.parametrize(
    ("settings", "code", "words"),
    [
        ({"treshold": 0.5}, "unknown_field", "Did you mean 'threshold'?"),
        ({"shingle": {"unit": "word", "szie": 2}}, "unknown_field", "Did you mean 'size'?"),
        ({"shingle": {"unit": "words"}}, "invalid_request", "shingle.unit"),
        ({"shingle": {"unit": "token", "size": 2}}, "invalid_settings", "takes no size"),
        ({"threshold": 0}, "invalid_request", "threshold"),
        ({"threshold": "0.5"}, "invalid_request", "threshold"),
        ({"threshold": 0.001}, "no_plan", "Raise the threshold"),
        ({"bands": 2, "rows": 9, "recall": 0.99}, "no_plan", "give recall"),
        ({"bands": 10**400, "rows": 2}, "invalid_request", "bands"),
        ({"bands": 100, "rows": 100}, "invalid_settings", "hashes"),
        ({"threshold": 0.3, "bands": 1, "rows": 40}, "no_plan", "give recall 0.0000"),
        ({"hashes": 10**6}, "invalid_settings", "limit is 1024"),
        ({"passages": True, "store_text": False}, "invalid_settings", "store_text"),
    ],
)
def test_bad_settings_name_their_cause(service, path, settings, code, words):
    response = service.put(path, json=settings)
    assert refusal(response) == (422, code)
    assert words in response.json()["detail"]


def test_names(service):
    assert service.create("отчёты_2026.v-1")["name"] == "отчёты_2026.v-1"
    for bad in ("a b", "{a}", "-a", "a" * 129, "a%0A", "a%2Fdocuments%2Fb"):
        assert refusal(service.put(f"/v1/collections/{bad}")) == (422, "invalid_name")


def test_plans(service):
    given = service.call("GET", "plan", params={"bands": 20, "rows": 5})
    curve = {point["similarity"]: point["chance"] for point in given["curve"]}
    assert (round(curve[0.3], 3), round(curve[0.5], 3), round(curve[0.8], 4)) == (0.047, 0.47, 0.9996)
    two_sided = service.call("GET", "plan", params={"threshold": 0.9, "recall": 0.99, "low": 0.6, "low_chance": 0.01})
    assert (two_sided["bands"], two_sided["rows"]) == (20, 15)
    assert refusal(service.get("/v1/plan?treshold=0.5")) == (422, "unknown_field")


@pytest.mark.parametrize("shards", [1, 3])
def test_paging_gives_each_document_once(service, name, shards):
    service.create(name, shards=shards)
    documents = corpus.unrelated(3500, words=4)
    service.load(name, documents)
    service.call("POST", f"collections/{name}/delete", {"ids": [each["id"] for each in documents[30:3400]]})
    seen = []
    params = {"limit": 7}
    while True:
        page = service.call("GET", f"collections/{name}/documents", params=params)
        seen += page["documents"]
        if not page["next_cursor"]:
            break
        assert len(page["documents"]) == 7
        params["cursor"] = page["next_cursor"]
    assert sorted(each["text"] for each in seen) == sorted(each["text"] for each in documents[:30] + documents[3400:])
    assert refusal(service.get(f"/v1/collections/{name}/documents?cursor=x")) == (422, "invalid_request")
