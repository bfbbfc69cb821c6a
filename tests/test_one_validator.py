"""Every way in accepts and refuses the same documents."""

import json

import pytest

from neardup import deduplicate
from tests.batch import engines
from tests.servers import ndjson, neardup, refusal

VALUES = list(range(128))
REFUSED = [
    # unit, document, its code in a file, its code as a request
    ("word", {"id": {"a": 1}, "text": "a b"}, "invalid_document", "invalid_request"),
    ("word", {"id": [1], "text": "a b"}, "invalid_document", "invalid_request"),
    ("word", {"id": True, "text": "a b"}, "invalid_document", "invalid_request"),
    ("word", {"id": "", "text": "a b"}, "invalid_document", "invalid_document"),
    ("word", {"text": 7}, "invalid_document", "invalid_request"),
    ("word", {"text": " "}, "no_text", "no_text"),
    ("word", {}, "no_text", "no_text"),
    ("word", {"tokens": ["a"]}, "wrong_unit", "wrong_unit"),
    ("token", {"tokens": ["a", 1.5]}, "invalid_document", "invalid_request"),
    ("token", {"tokens": "a b"}, "invalid_document", "invalid_request"),
    ("token", {"tokens": []}, "no_text", "no_text"),
    ("token", {"text": "a b"}, "wrong_unit", "wrong_unit"),
    ("signature", {"signature": {"hashvalues": VALUES, "sede": 2}}, "unknown_field", "unknown_field"),
    ("signature", {"signature": {"hashvalues": VALUES, "seed": 2}}, "invalid_signature", "invalid_signature"),
    ("signature", {"signature": {"hashvalues": VALUES, "seed": True}}, "invalid_signature", "invalid_request"),
    ("signature", {"signature": {"hashvalues": VALUES, "scheme": "x"}}, "invalid_signature", "invalid_request"),
    ("signature", {"signature": {"seed": 1}}, "invalid_signature", "invalid_request"),
    ("signature", {"signature": VALUES[1:]}, "invalid_signature", "invalid_signature"),
]


@pytest.mark.parametrize(("unit", "document", "code_in_file", "code_as_request"), REFUSED)
def test_a_document_is_refused_alike_everywhere(service, name, unit, document, code_in_file, code_as_request):
    service.create(name, shingle={"unit": unit})
    (imported,) = service.load(name, [document])
    if unit == "signature":  # only a collection takes those
        (fault,) = engines.find([document], shingle={"unit": unit}).faults()
    else:
        (fault,) = deduplicate([document, {"text": "a", "tokens": ["a"]}], unit=unit).unreadable
    assert (imported["code"], imported["detail"]) == (fault.code, fault.detail)
    assert fault.code == code_in_file

    query = {"id": document["id"]} if "id" in document else document
    for route, body in (("documents", document), ("query", query)):
        response = service.post(f"/v1/collections/{name}/{route}", json=body)
        assert refusal(response) == (422, code_as_request)
        assert response.json()["detail"] == fault.detail
    assert service.count(name) == 0


@pytest.mark.parametrize("field", [{"metadata": [1]}, {"ttl_seconds": 0}, {"ttl_seconds": "1"}])
def test_a_namesake_beside_the_text_is_metadata_in_a_file_and_refused_in_a_request(service, name, field):
    document = {"id": "a", "text": "a b", **field}
    service.load(name, [document])
    assert service.get(f"/v1/collections/{name}/documents/a").json()["metadata"] == field
    assert refusal(service.post(f"/v1/collections/{name}/documents", json=document)) == (422, "invalid_request")


@pytest.mark.parametrize(("unit", "unused"), [("word", {"tokens": [1, 2]}), ("token", {"text": "a b"})])
def test_the_unit_chooses_among_the_contents_of_a_record(service, name, unit, unused):
    service.create(name, shingle={"unit": unit})
    document = {"id": "a", "text": "a b", "tokens": [1, 2]}
    assert [result["status"] for result in service.load(name, [document, document])] == ["created", "unchanged"]
    assert service.get(f"/v1/collections/{name}/documents/a").json()["metadata"] == unused
    assert refusal(service.post(f"/v1/collections/{name}/documents", json=document)) == (422, "wrong_unit")


def test_tokens_too_many_for_metadata_are_named_with_the_cure(service, name):
    (result,) = service.load(name, [{"text": "a b", "year": 1999, "tokens": list(range(30_000))}])
    assert result["code"] == "too_large"
    assert "'tokens': leave that out, or raise --max-metadata-bytes" in result["detail"]


def test_dedupe_compares_the_tokens_beside_a_text_if_the_unit_says_so(tmp_path):
    (tmp_path / "in.jsonl").write_bytes(ndjson([{"text": text, "tokens": VALUES} for text in ("a b", "c d")]))
    assert neardup("dedupe", tmp_path / "in.jsonl", "--unit", "token", "-o", tmp_path / "out.jsonl").returncode == 0
    assert json.loads((tmp_path / "out.jsonl").read_text())["text"] == "a b"


def test_an_id_that_is_not_a_finite_number_is_refused():
    assert [fault.code for fault in engines.find([{"id": float("nan"), "text": "a"}]).faults()] == ["invalid_document"]


def test_dedupe_does_not_judge_the_fields_that_it_only_copies(tmp_path):
    record = {"text": "one two three", "tokens": 3, "metadata": "a string", "page": "x" * 100_000}
    (tmp_path / "in.jsonl").write_bytes(ndjson([record, record]))
    assert neardup("dedupe", tmp_path / "in.jsonl", "-o", tmp_path / "out.jsonl").returncode == 0
    assert json.loads((tmp_path / "out.jsonl").read_text()) == record
