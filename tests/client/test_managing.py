"""Conditions, metadata, lists of jobs, decisions and files of records, through both clients."""

from datetime import date

import httpx
import pytest

from neardup_client import File, InvalidInputError, NotFoundError
from neardup_client._retries import Retries
from neardup_client._steps import Pause

TEXT = "The bridge over the canal is safe for lorries, the council said on Tuesday after its yearly inspection."
RECENT = {"year": {"$gte": 2001}}


def ids(items):
    return sorted(item.id for item in items)


@pytest.fixture
def filled(client, name):
    client.create_collection(name, passages=True)
    rows = [{"id": id, "text": TEXT, "year": 2000 + n, "on": date(2000 + n, 1, 1)} for n, id in enumerate("abc")]
    client.import_documents(name, rows)
    return name


def finished(client, *arguments, **options):
    return client.wait_for_job(client.start_job(*arguments, **options).id)


def test_where_selects_in_every_call(client, filled):
    for query in (TEXT, File(TEXT.encode())):
        assert ids(client.query(filled, query, where=RECENT).matches) == ["b", "c"]
        assert ids(client.passages(filled, query, where=RECENT).sources) == ["b", "c"]
    assert ids(client.documents(filled, where=RECENT, page_size=1)) == ["b", "c"]
    assert ids(client.documents(filled, id_prefix="c")) == ["c"]
    assert ids(client.export(filled, where={"on": {"$lt": date(2000, 6, 1)}})) == ["a"]
    job = finished(client, filled, "pairs", where=RECENT)
    assert [(pair["a"], pair["b"]) for pair in client.job_result(job.id)] == [("b", "c")]

    for faulty in ({"year": {"$over": 1}}, {}, None):
        with pytest.raises(InvalidInputError):
            client.delete_where(filled, faulty)
    assert client.delete_many(filled, [], where=RECENT) == 0
    assert client.delete_many(filled, ["a", "b"], where=RECENT) == 1
    assert client.delete_where(filled, RECENT) == 1
    assert ids(client.export(filled)) == ["a"]


def test_warnings_reach_the_caller(client, filled):
    answers = client.query_many(filled, [{"text": TEXT, "filter": RECENT}])
    for query in (TEXT, File(TEXT.encode())):
        answers += [client.query(filled, query, filter=RECENT), client.query_collections(filled, query, filter=RECENT)]
    for answer in answers:
        assert (answer.matches, [warning.code for warning in answer.warnings]) == ([], ["operator_in_filter"])


def test_metadata_is_merged(client, filled):
    updated = client.update_metadata(filled, "a", {"on": None, "seen": True})
    assert (updated.id, updated.status, updated.metadata) == ("a", "updated", {"year": 2000, "seen": True})
    assert client.update_metadata(filled, "a", {}).status == "unchanged"
    with pytest.raises(NotFoundError):
        client.update_metadata(filled, "a/b", {})


def test_several_collections_are_queried(client, filled):
    other = f"{filled}-other"
    client.add(other, TEXT, id="a", metadata={"year": 2020})
    for query in (TEXT, File(TEXT.encode())):
        matches = client.query_collections((filled, other), query, where=RECENT).matches
        assert {(match.collection, match.id) for match in matches} == {(filled, "b"), (filled, "c"), (other, "a")}


def test_decisions_bind_jobs_and_jobs_are_listed(client, filled):
    first = client.decide(filled, [("c", "a"), ["b"]])
    second = client.decide(filled, [["a"], ["b"]])
    assert (first.groups, first.decided_at.tzname()) == ([["c", "a"], ["b"]], "UTC")
    assert list(client.decisions(filled, page_size=1)) == [first, second]
    with pytest.raises(TypeError, match="lists of ids"):
        client.decide(filled, ["ab", "c"])

    clusters = finished(client, filled, "clusters", keep="first")
    assert [cluster["keep"] for cluster in client.job_result(clusters.id)] == ["c"]
    passages = finished(client, filled, "passages")
    assert list(client.list_jobs(filled, page_size=1)) == [passages, clusters]
    (listed,) = client.list_jobs(filled, kind="clusters", status=["failed", "succeeded"])
    assert listed.request["keep"] == "first"

    client.delete_decision(filled, first.id)
    with pytest.raises(NotFoundError):
        client.delete_decision(filled, first.id)


def test_a_file_is_previewed_and_cleaned(client, name, tmp_path):
    path = tmp_path / "notes.csv"
    path.write_bytes(b"Note;Year\r\nBuy milk and eggs;1\r\nbuy milk and eggs!;2\r\n")
    reading = {"text_field": "Note", "line_ids": True}
    preview = client.preview_records(path, limit=1, **reading)
    assert (preview.format, preview.records, [row["id"] for row in preview.rows]) == ("csv", 2, ["notes.csv:2"])
    assert client.import_file(name, path, **reading).created == 2
    assert ids(client.documents(name)) == ["notes.csv:2", "notes.csv:3"]

    removed = [{"id": "notes.csv:3", "duplicate_of": "notes.csv:2"}]
    assert client.remove_records(path, iter(removed), **reading) == b"Note;Year\r\nBuy milk and eggs;1\r\n"
    assert b"buy milk and eggs!" in client.remove_records(path, removed, output="report", **reading)


class LosesFirstReplies(httpx.MockTransport):
    """Passes requests on to the service, and loses the reply to every other one."""

    def __init__(self, service):
        super().__init__(self.forward)
        self.service = service
        self.count = 0

    def forward(self, request):
        reply = self.service.request(request.method, request.url, headers=request.headers, content=request.content)
        self.count += 1
        if self.count % 2:
            raise httpx.ReadError("lost")
        return httpx.Response(reply.status_code, content=reply.content)


def test_calls_are_repeated_after_a_lost_reply_and_take_effect_once(connect, service, name, tmp_path, monkeypatch):
    monkeypatch.setattr(Retries, "pause", lambda _: Pause(0))
    client = connect(service.url, transport=LosesFirstReplies(service))
    path = tmp_path / "a.jsonl"
    path.write_text('"one"\n"two"\n')
    assert client.import_file(name, path, line_ids=True).unchanged == 2
    assert client.preview_records(path).records == 2
    assert client.remove_records(path, [{"id": "a.jsonl:2", "duplicate_of": "a.jsonl:1"}], line_ids=True) == b'"one"\n'
    assert client.update_metadata(name, "a.jsonl:1", {"year": 2020}).metadata == {"year": 2020}
    decision = client.decide(name, [["a.jsonl:1", "a.jsonl:2"]])
    assert list(client.decisions(name)) == [decision]
    client.delete_decision(name, decision.id)
    client.delete_where(name, RECENT)
    assert ids(client.export(name)) == ["a.jsonl:2"]


def test_a_service_that_lacks_where_does_not_export_everything(connect):
    def release_1(request):
        if request.url.path.endswith("/export"):
            return httpx.Response(200, content=b'{"id": "a"}\n')
        return httpx.Response(422, json={"code": "unknown_field", "detail": "There is no field 'where'."})

    with pytest.raises(InvalidInputError, match="unknown_field"):
        list(connect(transport=httpx.MockTransport(release_1)).export("c", where=RECENT))
