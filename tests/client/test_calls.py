"""Both clients against a real service."""

import asyncio
import dataclasses
import gzip
import random
import re

import httpx
import numpy as np
import pytest

import neardup_client
from neardup_client import AsyncClient, ConflictError, File, InvalidInputError, NotFoundError, _importing


def text(seed, words=60):
    generator = random.Random(seed)
    return " ".join(f"w{generator.randrange(10**6)}" for _ in range(words))


@pytest.fixture
def sent(monkeypatch):
    """Collect the requests that either client builds."""
    requests = []
    for kind in (httpx.Client, httpx.AsyncClient):

        def build_request(self, *arguments, original=kind.build_request, **options):
            requests.append(original(self, *arguments, **options))
            return requests[-1]

        monkeypatch.setattr(kind, "build_request", build_request)
    return requests


def test_every_route_is_covered(client, service, name, sent, tmp_path):
    assert (client.alive().status, client.ready().status) == ("alive", "ready")
    assert "neardup_" in client.metrics()
    assert client.plan(threshold=0.8, recall=0.95).recall >= 0.95

    created = client.create_collection(name, threshold=0.6, passages=True)
    assert created.settings["threshold"] == 0.6 and created.created_at.tzinfo
    assert client.create_collection(f"{name}-copy", **created.settings).settings == created.settings
    assert created in client.list_collections().collections

    assert client.add(name, text(1), id="a", metadata={"year": 1987}).status == "created"
    assert client.add(name, text(1), on_duplicate="skip").duplicate_of == "a"
    assert client.import_documents(name, [{"id": "b", "text": text(1)}, {"id": "c", "text": text(2)}]).created == 2
    assert client.get(name, "a").metadata == {"year": 1987}
    assert client.get_collection(name).documents == client.stats(name).documents == 3
    assert client.frequent_shingles(name, limit=1).confidence > 0.9
    assert list(client.documents(name, page_size=2)) == list(client.export(name)) != []

    assert [match.id for match in client.query(name, text(1), filter={"year": 1987}).matches] == ["a"]
    answers = client.query_many(name, [text(2), {"id": "a"}])
    assert [[match.id for match in answer.matches] for answer in answers] == [["c"], ["b"]]
    assert [source.id for source in client.passages(name, f"{text(3)} {text(2)}").sources] == ["c"]
    compared = client.compare(File(f"<html><p>{text(2)}".encode()), f"{text(3)} {text(2)}")
    assert compared.a_in_b == 1 and compared.passages[0].b_start == len(text(3)) + 1

    job = client.wait_for_job(client.start_job(name, "clusters").id)
    assert list(client.job_result(job.id)) == [{"keep": "a", "duplicates": [{"id": "b", "similarity": 1}]}]
    assert client.cancel_job(job.id).status == "succeeded"
    assert list(client.list_jobs(name)) == [job]

    assert client.update_metadata(name, "a", {"year": None}).metadata == {}
    assert client.query_collections([name], text(2)).matches[0].collection == name
    client.delete_decision(name, client.decide(name, [["a", "b"]]).id)
    assert list(client.decisions(name)) == []
    path = tmp_path / "rows.csv"
    path.write_text("id,text\na,one\n")
    assert client.preview_records(path).records == 1
    assert client.remove_records(path, []) == path.read_bytes()

    client.delete(name, "a")
    assert client.delete_many(name, iter(["a", "b"])) == 1
    client.delete_collection(name)

    used = [f"{request.method.lower()} {request.url.path}" for request in sent]
    paths = service.get("/openapi.json").json()["paths"]
    routes = []
    for path, methods in paths.items():
        pattern = re.sub("{.*?}", "[^/]+", path)
        routes += [f"{method} {pattern}" for method in methods]
    assert len(routes) > 20
    for route in routes:
        assert any(re.fullmatch(route, request) for request in used), route


def test_results_have_the_fields_that_the_service_describes(service):
    schemas = service.get("/openapi.json").json()["components"]["schemas"]
    for name in set(neardup_client.__all__) & schemas.keys() - {"Collection", "JobError"}:
        fields = {field.name for field in dataclasses.fields(getattr(neardup_client, name))}
        schema = schemas["MatchAcross" if name == "Match" else name]
        variants = [schemas[each["$ref"].rpartition("/")[2]] for each in schema.get("oneOf", ())] or [schema]
        assert fields - {"position"} == {field for variant in variants for field in variant["properties"]}, name


def test_any_id_survives_the_path_and_the_form(client, name):
    ids = ["https://example.org/a?b=c#d", ".", "..", "a/../b", "/", "a//", "two\nlines\r\n", "%2F", " é😀 ", '"', "\0"]
    for number, document_id in enumerate(ids):
        assert client.add(name, File(text(number).encode()), id=document_id).id == document_id
    for number, document_id in enumerate(ids):
        stored = client.get(name, document_id)
        assert (stored.id, stored.text) == (document_id, text(number))
    for document_id in ids:
        client.delete(name, document_id)
    assert client.get_collection(name).documents == 0


def test_a_name_cannot_reach_another_route(client, name):
    client.add(name, text(1), id="a")
    for call in (lambda: client.delete_collection(f"{name}/documents/a"), lambda: client.delete(name, "")):
        with pytest.raises(InvalidInputError):
            call()
    assert client.get(name, "a")


def test_errors_carry_code_detail_and_status(client, name):
    client.create_collection(name)
    for call, kind, code, status, words in (
        (lambda: client.get(name, "x"), NotFoundError, "document_not_found", 404, "'x'"),
        (lambda: list(client.export("absent")), NotFoundError, "collection_not_found", 404, "absent"),
        (lambda: client.create_collection(name, threshold=0.9), ConflictError, "settings_conflict", 409, "threshold"),
        (lambda: client.create_collection(name, treshold=0.9), InvalidInputError, "unknown_field", 422, "'threshold'"),
        (lambda: client.add(name, " "), InvalidInputError, "no_text", 422, "blank"),
    ):
        with pytest.raises(kind, match=words) as caught:
            call()
        assert (caught.value.code, caught.value.status) == (code, status)


def test_files(client, name, tmp_path):
    path = tmp_path / 'caf "é".txt'
    path.write_bytes(f"Привет {text(1)}".encode("koi8-r"))
    file = File(path, charset="koi8-r")
    assert client.extract(file).startswith("Привет")
    assert client.add(name, file, metadata={"n": [1]}, ttl_seconds=500).id == path.name
    assert [match.id for match in client.query(name, file, threshold=1, filter={"n": [1]}).matches] == [path.name]
    assert len({client.add(name, File(b"no name")).id for _ in range(2)}) == 2
    with pytest.raises(TypeError, match="File"):
        client.add(name, path)

    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"key;title;body\n1;a b;c d\n2;one;cell;too many\n3;e f;g h\n"))
    results = []
    options = {"id_field": "key", "text_field": ["title", "body"], "on_result": results.append}
    summary = client.import_file(name, tmp_path / "t.csv.gz", **options)
    assert [(result.position, result.line) for result in results] == [(0, 2), (1, 3), (2, 4)]
    assert (summary.created, summary.errors, client.get(name, 3).text) == (2, [results[1]], "e f\ng h")


def test_tokens_and_signatures_may_be_sets_and_arrays(client, name):
    client.create_collection(name, shingle={"unit": "token"})
    client.import_documents(name, [{"id": "a", "tokens": {1, 2, 3}}])
    assert client.query(name, tokens=np.arange(1, 4)).matches[0].id == "a"
    client.create_collection(f"{name}s", shingle={"unit": "signature"}, hashes=128)
    client.add(f"{name}s", id="b", signature=np.arange(128, dtype=np.uint32))
    assert client.get(f"{name}s", "b").signature == list(range(128))


def test_an_import_goes_in_bounded_chunks_and_answers_in_order(client, name, sent, monkeypatch):
    monkeypatch.setattr(_importing, "CHUNK_DOCUMENTS", 7)
    monkeypatch.setattr(_importing, "CHUNK_BYTES", 2000)
    documents = [{"id": number, "text": text(number, 5 if number < 20 else 60)} for number in range(30)]
    documents[9]["text"] = " "
    documents[12]["metadata"] = {"x": object()}
    documents[29]["text"] = documents[0]["text"]
    results = []
    ahead = []  # For each document that is read, how many before it have no result yet.

    def lazily():
        for position, document in enumerate(documents):
            ahead.append(position - len(results))
            yield document

    summary = client.import_documents(name, lazily(), on_duplicate="skip", matches=True, on_result=results.append)
    assert [(result.position, result.id) for result in results] == [(number, str(number)) for number in range(30)]
    assert [(error.position, error.code) for error in summary.errors] == [(9, "no_text"), (12, "invalid_json")]
    assert (summary.created, summary.skipped, results[29].matches[0].id) == (27, 1, "0")
    assert max(ahead) < 7
    assert all(len(request.content) <= 2000 for request in sent)


def test_an_export_can_be_imported(client, name):
    client.add(name, f"{text(1)}\u2028\x85 more", id="a", metadata={"k": None})
    assert client.import_documents(f"{name}-copy", list(client.export(name))).created == 1
    assert list(client.export(f"{name}-copy")) == [client.get(name, "a")]


def test_one_value_is_not_taken_for_several(client, name):
    for call in (client.import_documents, client.delete_many, client.query_many):
        with pytest.raises(TypeError):
            call(name, "abc")


def test_the_async_client_imports_an_async_iterable_and_serves_tasks_at_once(service, name):
    async def documents():
        for number in range(10):
            yield {"id": number, "text": text(number)}

    async def main():
        async with AsyncClient(service.url) as client:
            await client.import_documents(name, documents())
            return await asyncio.gather(*(client.query(name, text(number)) for number in range(10)))

    assert [answer.matches[0].id for answer in asyncio.run(main())] == list("0123456789")
