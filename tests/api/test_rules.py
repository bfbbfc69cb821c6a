"""`scope`, `must_agree` and `same_numbers` hold on every path through the service."""

import json

import pytest

from tests import corpus
from tests.servers import refusal

TEXT = corpus.text("ruled", 200)
NEAR = corpus.edited(TEXT, 1)
PROSE = "".join(character for character in TEXT if not character.isdigit())
LONG = corpus.text("long", 3000)


def of(tenant, document_id, text=TEXT, **metadata):
    return {"id": document_id, "text": text, "metadata": {"tenant": tenant, **metadata}}


def pairs_of(service, name):
    return sorted((pair["a"], pair["b"]) for pair in service.job(name, kind="pairs")[1])


@pytest.mark.parametrize("settings", [{}, {"shards": 2}, {"store_text": False}], ids=str)
def test_scopes_do_not_see_each_other(service, name, settings):
    service.create(name, scope="tenant", **settings)
    documents = [of("a", "a1"), of("b", "b1"), of("a", "a2", NEAR), of(1, "n1"), of(1.0, "n2"), of("1", "s1")]
    results = service.load(name, [*documents, {"id": "none", "text": TEXT}], on_duplicate="skip")
    assert [each.get("duplicate_of") or each.get("code") or each["status"] for each in results] == [
        *("created", "created", "a1", "created", "n1", "created", "missing_scope")
    ]
    assert service.add(name, "c1", TEXT, {"on_duplicate": "skip"}, metadata={"tenant": "c"})["status"] == "created"
    added = service.add(name, "a2", NEAR, metadata={"tenant": "a", "kind": "copy"})
    assert [match["id"] for match in added["matches"]] == ["a1"]

    expected = [
        ({"text": TEXT, "filter": {"tenant": "a"}}, ["a1", "a2"]),
        ({"text": TEXT, "metadata": {"tenant": "b"}}, ["b1"]),
        ({"text": TEXT, "metadata": {"tenant": 1}, "filter": {"tenant": 1.0}}, ["n1"]),
        ({"text": TEXT, "filter": {"tenant": True}}, []),
        ({"text": TEXT, "filter": {"tenant": "a", "kind": "copy"}}, ["a2"]),
        ({"id": "a1"}, ["a2"]),
        ({"id": "a1", "filter": {"tenant": "a"}}, ["a2"]),
        ({"id": "a1", "filter": {"tenant": "b"}}, []),
    ]
    answers = service.search_many(name, [query for query, _ in expected])
    for (query, ids), answer in zip(expected, answers, strict=True):
        assert service.found(name, **query) == [match["id"] for match in answer["matches"]] == ids
    assert pairs_of(service, name) == [("a1", "a2")]


def test_a_query_has_to_name_one_scope(service, name, path):
    service.create(name, scope="org.id")
    service.add(name, "a", TEXT, metadata={"org": {"id": 7, "name": "Ferries"}})
    for wanted in ({"org.id": 7}, {"org": {"id": 7}}, {"org": {"id": 7, "name": "Ferries"}}):
        assert service.found(name, text=TEXT, filter=wanted) == ["a"]
    for option in ("filter", "metadata"):
        as_file = service.post(f"{path}/query", files={"file": ("a.txt", TEXT)}, data={option: '{"org.id": 7}'})
        assert [match["id"] for match in as_file.json()["matches"]] == ["a"]

    for query, code in [
        ({"text": TEXT}, "missing_scope"),
        ({"text": TEXT, "filter": {"org.id": 7}, "metadata": {"org": {"id": 8}}}, "invalid_request"),
        ({"text": TEXT, "filter": {"org.id": [7]}}, "invalid_request"),
        ({"text": TEXT, "metadata": 7}, "invalid_request"),
        ({"id": "a", "metadata": {"org.id": 7}}, "invalid_request"),
    ]:
        assert refusal(service.post(f"{path}/query", json=query)) == (422, code)


def test_tenants_with_one_text_crowd_no_bucket(service, name, path):
    service.create(name, scope="tenant", passages=True)
    service.load(name, [of(number, f"t{number}", TEXT[:400]) for number in range(1100)])
    assert service.get(f"{path}/stats").json()["crowded_buckets"] == []
    answer = service.search(name, text=TEXT[:400], filter={"tenant": 0})
    assert ([match["id"] for match in answer["matches"]], answer["truncated"]) == (["t0"], False)

    def sources(**query):
        return [source["id"] for source in service.call("POST", f"collections/{name}/passages", query)["sources"]]

    service.add(name, "whole", TEXT, metadata={"tenant": 5})
    assert sources(text=TEXT[:300], filter={"tenant": 0}) == ["t0"]
    assert sources(id="whole") == ["t5"]
    assert sources(id="whole", filter={"tenant": 0}) == []
    assert refusal(service.post(f"{path}/passages", json={"text": TEXT})) == (422, "missing_scope")
    more = {"text": TEXT, "filter": {"tenant": 0, "kind": "copy"}}
    assert refusal(service.post(f"{path}/passages", json=more)) == (422, "invalid_request")


@pytest.mark.parametrize("text", [TEXT, LONG], ids=["short", "long"])
def test_fields_that_must_agree(service, name, text):
    service.create(name, must_agree=["year"])
    years = {"2011": 2011, "jan": "2011 Jan", "2012": 2012, "none": None}
    results = service.load(
        name, [{"id": key, "text": text, "metadata": {"year": year}} for key, year in years.items()], matches=True
    )
    assert [[match["id"] for match in each["matches"]] for each in results] == [
        *([], ["2011"], [], ["2011", "jan", "2012"])
    ]
    assert service.found(name, text=text, metadata={"year": 2012}) == ["2012", "none"]
    assert service.found(name, text=text) == list(years)
    assert service.found(name, id="jan") == ["2011", "none"]
    assert pairs_of(service, name) == [("2011", "jan"), ("2011", "none"), ("2012", "none"), ("jan", "none")]


def test_numbers_that_must_be_the_same(service, name):
    service.create(name, same_numbers=True)
    totals = {"a": "1.5", "b": "1 5", "c": "1.5 by 30", "d": "2.5"}
    results = service.load(name, [{"id": key, "text": f"{PROSE} {sum}"} for key, sum in totals.items()], matches=True)
    assert [[match["id"] for match in each["matches"]] for each in results] == [[], [], ["a"], []]
    query = {"text": f"{PROSE} 1.5"}
    assert service.found(name, **query) == ["a", "c"]
    for answer in service.search_many(name, [query, query]):
        assert [match["id"] for match in answer["matches"]] == ["a", "c"]
    assert service.found(name, id="c") == ["a"]
    assert pairs_of(service, name) == [("a", "c")]


def test_a_sketch_lands_in_the_scope_of_its_metadata(service, name, path):
    service.create(name, scope="tenant", must_agree=["year"], store_text=False)
    service.load(name, [of("a", "a1", year=2011)])
    (exported,) = service.export(name)
    assert service.load(name, [exported])[0]["status"] == "unchanged"

    moved = exported | {"id": "b1", "metadata": {"tenant": "b"}}
    results = service.load(name, [moved, of("b", "b2"), exported | {"metadata": {}}], on_duplicate="skip")
    assert [each["status"] for each in results] == ["created", "skipped", "error"]
    assert service.found(name, text=NEAR, filter={"tenant": "a"}) == ["a1"]
    assert service.found(name, text=NEAR, filter={"tenant": "b"}) == ["b1"]

    for number, other in enumerate([{}, {"scope": "tenant", "must_agree": ["year"], "symbols": True}]):
        service.create(f"{name}.{number}", store_text=False, **other)
        assert service.load(f"{name}.{number}", [exported])[0]["code"] == "invalid_sketch"


def test_settings_are_described_and_compared(service, name, path):
    settings = {"scope": "tenant", "ignore": ["urls"], "boilerplate_text": ["one two three four five"]}
    description = service.create(name, **settings)
    assert description.items() >= (settings | {"format": 2, "boilerplate_shingles": 3}).items()
    assert service.put(path, content=json.dumps(description)).status_code == 200
    for setting in settings:
        assert refusal(service.put(path, json=settings | {setting: None})) == (409, "settings_conflict")
    assert service.create(f"{name}.plain", preset="short")["format"] == 1


@pytest.mark.parametrize(("unit", "field"), [("token", "tokens"), ("signature", "signature")])
def test_tokens_and_signatures_have_scopes_too(service, name, unit, field):
    service.create(name, shingle={"unit": unit})
    content = {field: list(range(128))}
    tenants = {"a1": "a", "b1": "b", "a2": "a"}
    service.load(name, [{"id": key, **content, "metadata": {"tenant": tenant}} for key, tenant in tenants.items()])
    service.job(name, kind="rebuild", scope="tenant")
    assert service.found(name, **content, filter={"tenant": "b"}) == ["b1"]
    assert service.found(name, id="a1") == ["a2"]
    clusters = service.job(name, kind="clusters")[1]
    assert clusters == [{"keep": "a1", "duplicates": [{"id": "a2", "similarity": 1}]}]


def test_passages_heed_the_text_options_and_point_into_the_text_as_sent(service, name):
    service.create(name, passages=True, ignore=["accents", "markup"])
    passage = PROSE[:400].strip()
    marked = passage.replace("e", "é").replace(" ", " <b>", 5)
    stored = f"<div class='story'>Other words first. {marked}</div>"
    service.add(name, "a", stored)
    (source,) = service.call("POST", f"collections/{name}/passages", {"text": passage})["sources"]
    (found,) = source["passages"]
    assert (source["containment"], stored[found["b_start"] : found["b_end"]]) == (1, marked)
