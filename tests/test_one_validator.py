"""Every way in accepts and refuses the same documents."""

import json

import pytest

from neardup.batch.dedupe import find_duplicates
from neardup.settings.models import SettingsRequest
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
    (fault,) = find_duplicates([document], SettingsRequest(shingle={"unit": unit})).faults
    assert (imported["code"], imported["detail"]) == (fault.code, fault.detail)
    assert fault.code == code_in_file

    query = {"id": document["id"]} if "id" in document else document
    for route, body in (("documents", document), ("query", query)):
        response = service.post(f"/v1/collections/{name}/{route}", json=body)
        assert refusal(response) == (422, code_as_request)
        assert response.json()["detail"] == fault.detail
    assert service.count(name) == 0


@pytest.mark.parametrize("field", [{"metadata": [1]}, {"ttl_seconds": 0}, {"ttl_seconds": "1"}])
def test_what_is_stored_beside_the_content_is_refused_alike(service, name, field):
    document = {"text": "a b", **field}
    (imported,) = service.load(name, [document])
    response = service.post(f"/v1/collections/{name}/documents", json=document)
    assert (imported["code"], refusal(response)) == ("invalid_document", (422, "invalid_request"))
    assert response.json()["detail"] == imported["detail"]


def test_an_id_that_is_not_a_finite_number_is_refused():
    assert [fault.code for fault in find_duplicates([{"id": float("nan"), "text": "a"}]).faults] == ["invalid_document"]


def test_dedupe_does_not_judge_the_fields_that_it_only_copies(tmp_path):
    record = {"text": "one two three", "tokens": 3, "metadata": "a string", "page": "x" * 100_000}
    (tmp_path / "in.jsonl").write_bytes(ndjson([record, record]))
    assert neardup("dedupe", tmp_path / "in.jsonl", "-o", tmp_path / "out.jsonl").returncode == 0
    assert json.loads((tmp_path / "out.jsonl").read_text()) == record
