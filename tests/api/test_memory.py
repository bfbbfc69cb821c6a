"""Large inputs are refused before they become objects, take turns at memory, and stop when they are abandoned."""

import asyncio
import io
import threading
from functools import partial
from types import SimpleNamespace

import orjson
import pytest
from starlette.requests import Request

from neardup.errors import InputError
from neardup.files.records import read_records
from neardup.kernels.hashing import hash_strings
from neardup.measures.tokens import TokenMeasure
from neardup.text.sizes import TextSize
from neardup.text.words import split_words
from neardup_app import threads
from neardup_app.api.bodies import read_body
from neardup_app.api.middleware import AdmissionMiddleware, ReportingMiddleware
from neardup_app.config import MIB, Config
from neardup_app.errors import Problem
from neardup_app.memory import MemoryBudget
from neardup_app.service.json_size import admit_json
from tests.inprocess import in_event_loop
from tests.servers import Service, lines, ndjson, refusal

FLOOD = b"[%b1]" % (b"1," * 300_000)
EXPANDING = "\ufdfa" * 400_000


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("small"), f"--max-work-bytes={64 * MIB}") as running:
        running.create("c", passages=True)
        yield running


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("query/batch", b'{"queries":%b}'),
        ("delete", b'{"ids":%b}'),
        ("query", b'{"signature":%b}'),
        ("query", b'{"filter":{"tokens":%b}}'),
        ("documents", b'{"metadata":{"a":%b}}'),
        ("jobs", b'{"unknown":%b}'),
    ],
)
def test_a_flood_of_values_is_refused(small, route, body):
    response = small.post(f"/v1/collections/c/{route}", content=body % FLOOD)
    assert refusal(response) == (413, "too_large")
    assert "250,000" in response.json()["detail"]


def test_a_flood_in_a_form_is_refused(small):
    form = {"data": {"metadata": f'{{"a":{FLOOD.decode()}}}'}, "files": {"file": ("a.txt", b"a b")}}
    assert "250,000" in small.post("/v1/collections/c/documents", **form).json()["detail"]


@pytest.mark.parametrize(
    "path", ["collections/c/query", "collections/c/documents", "collections/c/passages", "compare"]
)
def test_text_that_could_never_fit_is_refused(small, path):
    response = small.post(f"/v1/{path}", json={"a": EXPANDING, "b": "b"} if path == "compare" else {"text": EXPANDING})
    assert refusal(response) == (413, "too_large")
    assert "--max-work-bytes" in response.json()["detail"]


def test_an_import_goes_on_after_such_text(small):
    results = lines(small.post("/v1/collections/c/import", content=ndjson([{"text": EXPANDING}, {"text": "a"}])))
    assert [result.get("code") for result in results] == ["too_large", None]


def test_a_long_document_creates_its_collection_and_is_found(small):
    text = " ".join(f"word{number}" for number in range(60_000))
    assert small.add("new", "long", text)["status"] == "created"
    assert "long" in small.found("new", text=text[100:])


@pytest.mark.parametrize(
    "file",
    [
        b'{"text":"a","more":%b}\n{"text":"b"}\n' % FLOOD,
        b'[{"text":"a","more":%b},{"text":"b"}]' % FLOOD,
        b'text,metadata\na,"%b"\nb,\n' % FLOOD,
        b"text,metadata\n%b\nb,\n" % FLOOD,
    ],
    ids=["line", "item", "cell", "row"],
)
def test_a_flood_in_a_file_is_one_error(file):
    refused, taken = read_records(io.BytesIO(file), check_json=partial(admit_json, config=Config()))
    assert refused.error.code == "too_large"
    assert taken.document["text"] == "b"


def test_commas_in_text_and_a_million_tokens_are_no_flood():
    admit_json(orjson.dumps({"text": '\\",[{' * 300_000, "tokens": list(range(1_000_000))}), Config())
    (record,) = read_records(io.BytesIO(b'id,text\n1,"a\n%b"\n' % (b'"",' * 300_000)))
    assert record.error is None


def test_tokens_hash_alike_in_slices():
    tokens = [",", 'a",', "\\", '","', "é"] * 40_000
    measure = TokenMeasure(hashes=4)
    content = measure.parse({"tokens": tokens})
    assert content == orjson.dumps(tokens)
    assert (measure.sequence(content) == hash_strings([token.encode() for token in tokens])).all()


@pytest.mark.parametrize("text", ["plain words", "\ufdfa" * 9, "㌀漢字 ß\u00ad"])
def test_the_size_of_a_text_is_that_of_its_normal_form(text):
    words = split_words(text)
    assert TextSize.of(text.encode())[:2] == (len(words.points), len(words.hashes))


def test_large_stages_take_turns_and_small_ones_pass():
    budget = MemoryBudget(100)
    take = partial(budget.take, patience_seconds=0, while_waiting=lambda: None)
    take(40)
    take(10)
    with pytest.raises(Problem, match="Try again"):
        take(40)
    budget.give_back(40)
    take(40)
    with pytest.raises(InputError):
        budget.check(101)


@in_event_loop
async def test_an_abandoned_stage_stops_and_gives_its_memory_back():
    started = threading.Event()

    def endless():
        threads.need_memory(threads.budget.limit)
        started.set()
        while True:
            threads.stop_if_abandoned()

    stage = asyncio.create_task(threads.in_lane(threads.Workload(), endless))
    await asyncio.to_thread(started.wait)
    stage.cancel()
    await threads.in_thread(threads.need_memory, threads.budget.limit)


@in_event_loop
async def test_a_write_that_is_under_way_ends_before_its_cancellation_counts():
    began, may_end, steps = asyncio.Event(), asyncio.Event(), []

    async def commit():
        began.set()
        await may_end.wait()
        steps.append("committed")

    request = asyncio.create_task(threads.to_the_end(commit()))
    await began.wait()
    request.cancel()
    may_end.set()
    await asyncio.wait([request])
    assert request.cancelled()
    assert steps == ["committed"]


@in_event_loop
async def test_a_hang_up_stops_the_request():
    messages = [{"type": "http.disconnect"}, {"type": "http.request", "body": b"{}"}]

    async def receive():
        return messages.pop()

    async def route(scope, receive, _send):
        await read_body(Request(scope, receive))
        await threads.in_thread(int)
        await asyncio.Event().wait()

    compiled = asyncio.Future()
    compiled.set_result(None)
    scope = {"type": "http", "method": "POST", "path": "/v1/compare", "raw_path": b"/v1/compare"}
    scope |= {"headers": [(b"host", b"localhost")], "state": {"runtime": SimpleNamespace(compiled=compiled)}}
    statuses = []
    access_log = SimpleNamespace(record=lambda _scope, _id, status, _seconds: statuses.append(status))
    await ReportingMiddleware(AdmissionMiddleware(route, Config()), access_log)(scope, receive, None)
    assert statuses == [499]
