"""Files over HTTP: their warnings, records in place of one document, and imports of packed files."""

import bz2
import gzip
import lzma

import pytest
import zstandard

from tests.api.file_samples import JSON_LINES, TABLE, zip_of
from tests.servers import lines, refusal

FORM = "application/x-www-form-urlencoded"
ARRAY = b'[{"id": "a", "text": "one two three"}, {"id": "b", "text": "four five six"}]'
STRINGS = b'["one two three", "four five six"]'


def codes(response):
    assert response.status_code == 200, response.text
    return [warning["code"] for warning in response.json().get("warnings", [])]


def test_warnings_are_present_only_if_there_are_any(service, name, path):
    service.create(name, passages=True)
    for route in (f"{path}/documents", f"{path}/query", f"{path}/passages", "/v1/extract"):
        assert codes(service.post(route, files={"file": ("a.csv", TABLE)})) == ["holds_records"]
        assert "warnings" not in service.post(route, files={"file": ("a.txt", b"one two")}).json()
    compared = service.post("/v1/compare", files={"a": ("a.txt", b"one two"), "b": ("b.csv", TABLE)})
    assert [warning["detail"][:3] for warning in compared.json()["warnings"]] == ["b: "]


@pytest.mark.parametrize("body", [JSON_LINES, ARRAY, STRINGS, TABLE, gzip.compress(JSON_LINES)], ids=range(5))
@pytest.mark.parametrize("content_type", [None, FORM, "application/octet-stream"])
def test_raw_records_in_place_of_a_document_are_named(service, name, path, body, content_type):
    service.create(name)
    reply = service.post(f"{path}/query", content=body, headers={"Content-Type": content_type} if content_type else {})
    if reply.status_code == 200:
        assert codes(reply) == ["holds_records"]
    else:
        assert "holds records" in reply.json()["detail"]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (JSON_LINES, (400, "invalid_json")),
        (ARRAY, (422, "invalid_request")),
        (b'{"data": %b}' % ARRAY, (422, "unknown_field")),
    ],
)
def test_records_in_a_json_body_keep_their_code_and_are_named(service, path, body, expected):
    reply = service.post(f"{path}/documents", content=body, headers={"Content-Type": "application/json"})
    assert refusal(reply) == expected
    assert "holds records" in reply.json()["detail"]


@pytest.mark.parametrize("text", [b"Read the text, then answer.\nGood luck", b"text\nmore", b"[1] A note"])
def test_prose_is_not_taken_for_records(service, text):
    assert codes(service.post("/v1/extract", content=text)) == []


@pytest.mark.parametrize(
    "pack",
    [zstandard.compress, lzma.compress, bz2.compress, lambda content: gzip.compress(content) + bytes(512)],
    ids=["zstd", "xz", "bz2", "padded gzip"],
)
def test_a_compressed_import_is_read_raw_or_from_a_form(service, path, pack):
    raw = lines(service.post(f"{path}/import", content=pack(TABLE)))
    form = lines(service.post(f"{path}/import", files={"file": ("rows", pack(JSON_LINES))}))
    assert [result["status"] for result in raw + form] == ["created", "created", "unchanged", "unchanged"]


@pytest.mark.parametrize("pack", [zstandard.compress, lzma.compress, lambda content: zip_of({"a.jsonl": content})])
def test_a_packed_file_that_is_cut_short_stores_nothing(service, path, pack):
    assert refusal(service.post(f"{path}/import", content=pack(JSON_LINES * 5000)[:-12])) == (422, "damaged_file")
    assert service.get(path).status_code == 404


def test_the_results_of_an_archive_name_their_members(service, name, path):
    page = b"<html><nav>Menu</nav><article><p>The ferry leaves at nine.</p></article></html>"
    archive = zip_of({"rows.csv": TABLE, "site/page.html": page, "broken.pdf": b"%PDF-1.7 and no more"})
    results = lines(service.post(f"{path}/import?html=all", content=archive))
    assert [(result["member"], result["status"]) for result in results] == [
        ("rows.csv", "created"),
        ("rows.csv", "created"),
        ("site/page.html", "created"),
        ("broken.pdf", "error"),
    ]
    assert "Menu" in service.export(name)[-1]["text"]


def test_a_field_that_no_record_has_stores_nothing(service, path):
    reply = service.post(f"{path}/import?text_field=text&text_field=bdy", content=JSON_LINES * 1000)
    assert refusal(reply) == (422, "missing_field")
    assert service.get(path).status_code == 404


def test_records_in_a_plain_field_are_named(service):
    assert codes(service.post("/v1/extract", files={"file": (None, JSON_LINES)})) == ["holds_records"]
    assert codes(service.post("/v1/extract?name=a.csv", files={"file": (None, TABLE)})) == ["holds_records"]
    assert codes(service.post("/v1/extract", files={"file": (None, b"Dear Ann,\nhello, again")})) == []
    assert codes(service.post("/v1/compare", json={"a": JSON_LINES.decode(), "b": "one"})) == []
