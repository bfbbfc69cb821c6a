import gzip
import json
from urllib.parse import quote

import pytest

from tests import corpus, plain, samples
from tests.servers import eventually, refusal

STORY = corpus.text("story", 150)
EDITED = corpus.edited(STORY, 1)


def test_add_replace_and_delete(service, name, path):
    assert service.add(name, "a", STORY, metadata={"x": 1, "y": 2})["status"] == "created"
    assert service.add(name, "a", STORY, metadata={"y": 2, "x": 1})["status"] == "unchanged"
    assert service.add(name, "a", STORY, metadata={"x": 2, "y": 1})["status"] == "updated"
    assert service.add(name, "a", STORY.upper(), metadata={"x": 2, "y": 1})["status"] == "updated"
    match = {"id": "a", "similarity": plain.similarity(STORY, EDITED), "exact": True, "metadata": {"x": 2, "y": 1}}
    assert service.add(name, "b", EDITED)["matches"] == [match]
    service.add(name, "b", "something else entirely")
    assert service.found(name, text=EDITED) == ["a"]
    assert service.delete(f"{path}/documents/a").status_code == 204
    assert refusal(service.delete(f"{path}/documents/a")) == (404, "document_not_found")
    assert refusal(service.get(f"{path}/documents/a")) == (404, "document_not_found")
    assert service.found(name, text=STORY) == []
    assert service.call("POST", f"collections/{name}/delete", {"ids": ["b", "b", 7]}) == {"deleted": 1}


@pytest.mark.parametrize(
    "document_id", ["https://x.example/a b/ü?x=1#2", "a/", "/", "line\nbreak\n", "%2F", "{tag}", "\0", "😀"]
)
def test_any_string_is_an_id(service, name, path, document_id):
    service.add(name, document_id, STORY)
    stored = service.get(f"{path}/documents/{quote(document_id, safe='')}").json()
    assert stored == {"id": document_id, "text": STORY, "metadata": {}}


def test_numbers_are_ids_and_missing_ones_are_generated(service, name):
    assert [service.add(name, number, "a b c")["id"] for number in (7, 2**70)] == ["7", str(2**70)]
    assert service.add(name, None, "a b c")["id"] != service.add(name, None, "a b c")["id"]


def test_metadata_comes_back_exactly(service, name):
    metadata = {"big": 2**70, "nested": {"list": [1.5, None, True]}, "é": "<b>\u2028"}
    service.add(name, "a", STORY, metadata=metadata)
    assert service.search(name, text=STORY, filter={"big": 2**70})["matches"][0]["metadata"] == metadata


def test_skip_stores_only_what_has_no_match_and_can_be_retried(service, name):
    skip = {"on_duplicate": "skip"}
    assert service.add(name, "a", STORY, skip)["status"] == "created"
    skipped = service.add(name, "b", EDITED, skip)
    assert (skipped["status"], skipped["duplicate_of"], service.count(name)) == ("skipped", "a", 1)
    service.add(name, "c", EDITED)
    assert service.add(name, "a", STORY, skip)["status"] == "unchanged"


def test_expiry(service, name, path):
    service.create(name, ttl_seconds=0.3)
    service.add(name, "brief", STORY)
    service.add(name, "lasting", STORY, ttl_seconds=1000)
    eventually(lambda: service.found(name, text=STORY) == ["lasting"])
    assert service.get(f"{path}/documents/brief").status_code == 404
    assert 900 < service.get(f"{path}/documents/lasting").json()["ttl_seconds"] < 1000
    eventually(lambda: service.get(f"{path}/stats").json()["shards"][0]["entries"] == 19)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (b'{"text": " \\n\\u200b"}', (422, "no_text")),
        (b"{}", (422, "no_text")),
        (b'{"text": "a', (400, "invalid_json")),
        (b'{"text": "\\ud800"}', (400, "invalid_json")),
        (b'{"text": "caf\xe9"}', (400, "invalid_json")),
        (b"[" * 100_000, (400, "invalid_json")),
        (b"[]", (422, "invalid_request")),
        (b'{"text": 5}', (422, "invalid_request")),
        (b'{"text": "a", "id": ""}', (422, "invalid_document")),
        (b'{"text": "a", "id": true}', (422, "invalid_request")),
        (b'{"text": "a", "metadata": {"x": NaN}}', (422, "invalid_document")),
        (b'{"text": "a", "ttl_seconds": -1}', (422, "invalid_request")),
        (b'{"text": "a", "tokens": ["a"]}', (422, "wrong_unit")),
        (b'{"txet": "a"}', (422, "unknown_field")),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_documents_are_refused(service, name, path, body, expected):
    service.create(name)
    response = service.post(f"{path}/documents", content=body, headers={"content-type": "application/json"})
    assert refusal(response) == expected
    assert service.count(name) == 0


def test_a_misspelt_option_is_refused(service, path):
    response = service.post(f"{path}/documents?on_duplicat=skip", json={"text": "a"})
    assert "Did you mean 'on_duplicate'?" in response.json()["detail"]


@pytest.mark.parametrize("media_type", ["application/x-www-form-urlencoded", "text/plain;charset=UTF-8", None])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_understood_however_it_is_labelled(service, path, media_type, encoding):
    body = json.dumps({"id": "a", "text": "déjà vu"}, ensure_ascii=False).encode(encoding)
    service.post(f"{path}/documents", content=body, headers={"content-type": media_type} if media_type else {})
    assert service.get(f"{path}/documents/a").json()["text"] == "déjà vu"


def test_gzip_bodies(service, path):
    body = gzip.compress(b'{"text": ') + gzip.compress(b'"a b c"}')
    headers = {"content-encoding": "gzip"}
    assert service.post(f"{path}/documents", content=body, headers=headers).json()["status"] == "created"
    assert refusal(service.post(f"{path}/documents", content=body[:-3], headers=headers)) == (400, "invalid_body")
    assert refusal(service.post(f"{path}/documents", content=b"{}", headers=headers)) == (400, "invalid_body")
    assert refusal(service.post(f"{path}/documents", content=b"{}", headers={"content-encoding": "br"}))[0] == 415


@pytest.mark.parametrize(
    "build", [samples.pdf, samples.docx, samples.html, samples.mail, lambda text: text.encode("utf-16")]
)
def test_files_match_their_text_as_multipart_and_raw(service, name, path, build):
    content = build(samples.ARTICLE)
    curl = {"content-type": "application/x-www-form-urlencoded"}
    added = service.post(f"{path}/documents", files={"file": ("résumé", content)}, data={"metadata": '{"a": 1}'}).json()
    assert added["id"] == "résumé"
    assert service.found(name, text=samples.ARTICLE, threshold=0.95, filter={"a": 1}) == ["résumé"]
    assert service.post(f"{path}/documents?id=raw", content=content, headers=curl).json()["id"] == "raw"
    assert len(service.post(f"{path}/query?threshold=1", content=content, headers=curl).json()["matches"]) == 2
    assert len(service.post(f"{path}/query?limit=1", files={"file": ("x", content)}).json()["matches"]) == 1
    extracted = service.post("/v1/extract", content=content).json()
    assert extracted["text"] == service.get(f"{path}/documents/raw").json()["text"]


def test_bad_uploads_name_their_cause(service, path):
    def upload(**options):
        return refusal(service.post(f"{path}/documents", **options))

    assert upload(files={"file": ("a.pdf", samples.pdf("secret", encrypted=True))}) == (422, "encrypted_file")
    assert upload(files={"file": ("a.png", b"\x89PNG\r\n\x1a\n" + bytes(99))}) == (415, "unsupported_file")
    assert upload(files={"upload": ("a.txt", b"text")}) == (422, "invalid_request")
    assert upload(content=b"junk", headers={"content-type": "multipart/form-data; boundary=x"}) == (400, "invalid_body")
    assert upload(content=b"junk", headers={"content-type": "multipart/form-data"}) == (400, "invalid_body")


def test_a_ten_megabyte_book(service, name, path):
    book = corpus.text("book", 1_500_000)
    assert len(book) > 10_000_000
    service.add(name, "book", book)
    assert service.add(name, "book", book)["status"] == "unchanged"
    assert service.add(name, "abridged", book[:9_000_000])["matches"][0]["similarity"] == pytest.approx(0.87, abs=0.02)
    assert service.found(name, id="abridged") == ["book"]
    assert service.get(f"{path}/documents/book").json()["text"] == book
    service.delete(path)


@pytest.mark.parametrize("body", [b'[{"id": "a", "text": "b"}]', b"id=a&text=hello+world"])
def test_an_array_or_a_form_is_not_taken_for_a_text(service, path, body):
    assert refusal(service.post(f"{path}/documents", content=body)) == (422, "invalid_request")
    assert service.post(f"{path}/documents", content=body, headers={"content-type": "text/plain"}).is_success


def test_a_numeric_id_is_the_same_on_every_route(service, path):
    assert service.post(f"{path}/import", content=b'{"id": 1.50, "text": "a"}').json()["id"] == "1.5"
    assert service.post(f"{path}/delete", content=b'{"ids": [1.50]}').json() == {"deleted": 1}


def test_only_the_first_fault_of_a_list_is_looked_for(service, name, path):
    service.create(name, shingle={"unit": "token"})
    detail = service.post(f"{path}/query", json={"tokens": [1.5] * 1000}).json()["detail"]
    assert "tokens.0" in detail and "tokens.1" not in detail
