import gzip
import json

import pytest

from tests import corpus
from tests.servers import lines, ndjson, refusal

STORY = corpus.text("story", 150)


def test_a_bad_line_harms_no_other(service, name, path):
    body = b"""{"id": 1, "text": "a b c"}
{broken

{"id": "blank", "text": " "}
{"id": "typed", "text": 5}
{"id": "numbers", "text": [1]}
[1]
{"id": {}, "text": "a"}
{"id": "nested", "text": {"a": 1}}
{"id": "null", "text": null}
{"id": 2, "text": "d e f", "year": 1999}"""
    results = lines(service.post(f"{path}/import", content=body))
    assert [result["line"] for result in results] == [1, 2, *range(4, 12)]
    assert [result["status"] for result in results] == ["created", *["error"] * 8, "created"]
    assert all(result["code"] and result["detail"] for result in results[1:-1])
    assert (results[2]["id"], results[2]["code"]) == ("blank", "no_text")
    assert [(each["id"], each["metadata"]) for each in service.export(name)] == [("1", {}), ("2", {"year": 1999})]


@pytest.mark.parametrize("gap", [0, 3000])
def test_earlier_lines_count_as_stored(service, name, gap):
    between = corpus.unrelated(gap, words=4)
    documents = [{"id": "a", "text": STORY}, *between, {"id": "b", "text": corpus.edited(STORY, 1)}]
    results = service.load(name, documents, on_duplicate="skip")
    assert (results[-1]["status"], results[-1]["duplicate_of"]) == ("skipped", "a")
    results = service.load(f"{name}.all", documents, matches=True)
    assert results[0]["matches"] == []
    assert [match["id"] for match in results[-1]["matches"]] == ["a"]


def test_an_id_that_comes_again_replaces_its_earlier_line(service, name):
    documents = [
        {"id": "a", "text": STORY},
        {"id": "a", "text": STORY},
        {"id": "a", "text": "other words now"},
        {"id": "b", "text": STORY},
    ]
    results = service.load(name, documents, on_duplicate="skip")
    assert [result["status"] for result in results] == ["created", "unchanged", "updated", "created"]
    assert service.count(name) == 2


def test_of_a_flood_one_is_stored(service, name):
    results = service.load(name, corpus.flood(5000), on_duplicate="skip")
    assert {result.get("duplicate_of") for result in results[1:]} == {"t0"}


@pytest.mark.parametrize(
    "send",
    [
        {"content": b'[{"Key": 7, "title": "one two", "body": "three", "year": "1999"}]'},
        {"content": b"Report\r\n\r\nKEY;Title;Body;year\r\n7;one two;three;1999\r\n;;;\r\n"},
        {"content": gzip.compress(b"Key\ttitle\tbody\tyear\n7\tone two\tthree\t1999\n")},
        {"files": {"file": ("a.csv.gz", gzip.compress("Key,title,body,year\n7,one two,three,1999".encode("utf-16")))}},
    ],
)
def test_arrays_and_tables(service, name, path, send):
    results = lines(service.post(f"{path}/import?id_field=Key&text_field=title&text_field=body", **send))
    assert [result["status"] for result in results] == ["created"]
    assert service.export(name) == [{"id": "7", "text": "one two\nthree", "metadata": {"year": "1999"}}]


def test_a_table_without_a_text_column_is_refused_whole(service, path):
    assert refusal(service.post(f"{path}/import", content=b"name,body\na,b\n")) == (422, "missing_field")
    assert service.get(path).status_code == 404


def test_an_empty_import_has_no_results(service, path):
    assert lines(service.post(f"{path}/import", content=b"", headers={"content-type": "application/x-ndjson"})) == []


@pytest.mark.parametrize(
    ("settings", "content"),
    [
        ({"shards": 2, "passages": True}, lambda text: {"text": text}),
        ({"store_text": False}, lambda text: {"text": text}),
        ({"shingle": {"unit": "token"}}, lambda text: {"tokens": text.split()}),
        ({"shingle": {"unit": "token"}, "store_text": False}, lambda text: {"tokens": text.split()}),
        (
            {"shingle": {"unit": "signature"}},
            lambda text: {"signature": [int(word[1:], 16) for word in text.split()[:128]]},
        ),
    ],
)
def test_export_then_import_reproduces_a_collection(service, name, path, settings, content):
    copy = f"{name}.copy"
    documents = corpus.families(5, 3)
    service.call("PUT", f"collections/{copy}", service.create(name, **settings))
    service.load(
        name,
        [
            {"id": each["id"], "metadata": {"of": each["id"], "big": 2**70}, **content(each["text"])}
            for each in documents
        ],
    )
    exported = service.get(f"{path}/export").content
    assert {each["status"] for each in lines(service.post(f"{path}.copy/import", content=exported))} == {"created"}
    assert {each["status"] for each in lines(service.post(f"{path}/import", content=exported))} == {"unchanged"}
    assert sorted(service.get(f"{path}.copy/export").content.splitlines()) == sorted(exported.splitlines())
    for query in (content(documents[0]["text"]), {"id": documents[0]["id"]}):
        in_original = service.search(name, **query)["matches"]
        in_copy = service.search(copy, **query)["matches"]
        assert in_original
        assert sorted(in_original, key=json.dumps) == sorted(in_copy, key=json.dumps)


def test_a_sketch_is_refused_by_other_settings(service, name, path):
    service.create(name, store_text=False)
    service.add(name, "a", STORY)
    service.create(f"{name}.other", store_text=False, shingle={"unit": "word", "size": 2})
    for target in (f"{path}.other", f"{path}.default"):
        (result,) = lines(service.post(f"{target}/import", content=ndjson(service.export(name))))
        assert result["code"] == "invalid_sketch"


def test_export_keeps_what_is_left_of_a_lifetime(service, name):
    service.add(name, "a", STORY, ttl_seconds=1000)
    assert 900 < service.export(name)[0]["ttl_seconds"] <= 1000


def test_a_permanent_document_does_not_take_on_the_lifetime_of_a_copy(service, name):
    service.add(name, "a", STORY)
    description, _ = service.job(name, kind="rebuild", ttl_seconds=60)
    service.call("PUT", f"collections/{name}.copy", description)
    service.load(f"{name}.copy", service.export(name))
    assert service.export(f"{name}.copy")[0]["ttl_seconds"] > 99 * 365 * 86400


def test_a_collection_is_created_by_its_first_good_line_however_late(service, name):
    results = service.load(name, [{"text": " "}] * 600 + corpus.unrelated(5000, words=4))
    assert [result["status"] for result in results] == ["error"] * 600 + ["created"] * 5000
