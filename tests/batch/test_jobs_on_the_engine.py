"""The `clusters` and `pairs` jobs, with limits so small that a few hundred documents go through every path."""

import asyncio
import errno
import itertools
import json
import os
import threading

import pytest

from neardup.batch import engine, spilling
from neardup.batch.stages import pair, read
from neardup.batch.work import unnamed
from neardup_app import threads
from neardup_app.memory import budget
from neardup_app.service.collections import manage
from neardup_app.service.jobs import engine_run, feeding
from neardup_app.service.jobs.running import run_job
from neardup_app.store import records
from neardup_app.store.records import RecordLayout
from tests import corpus, plain
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer
from tests.store.queues import until

DOCUMENTS = corpus.families(12, 4) + corpus.flood(80) + corpus.unrelated(40)
KINDS = ["clusters", "pairs"]


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server.url


def cut_small(monkeypatch, memory=1_200_000):
    monkeypatch.setattr(engine, "SMALL_BYTES", 0)
    monkeypatch.setattr(engine, "_LEAST_BATCH_BYTES", 1)
    monkeypatch.setattr(read, "CHUNK_BYTES", 20_000)
    monkeypatch.setattr(pair, "_CANDIDATES_AT_ONCE", 2000)
    monkeypatch.setattr(pair, "_EXPLAINED_AT_ONCE", 37)
    monkeypatch.setattr(unnamed, "BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(engine_run, "_EMITTED_BYTES", 1000)
    monkeypatch.setattr(engine_run, "_REPORT_SECONDS", 0)
    monkeypatch.setattr(engine_run, "UNCOUNTED_BYTES", 0)
    monkeypatch.setattr(budget, "limit", memory)


async def submit(context, name, **request):
    return (await context.jobs.create(await context.catalog.open(name), request)).id


async def outcome(context, job_id):
    """Return the summary and the lines of a job, or its error."""
    job = await context.jobs.get(job_id)
    if job.status != "succeeded":
        return job.error
    result = b"".join([piece async for piece in context.jobs.result(job)])
    return job.summary, [json.loads(line) for line in result.splitlines()]


async def run(context, name, **request):
    job_id = await submit(context, name, **request)
    await run_job(context, job_id)
    return await outcome(context, job_id)


def before_loading(monkeypatch, step):
    """Run a step on the event loop when the keys have been read, and no document has been loaded yet."""
    fetch_whole, steps = feeding._fetch_whole, [step]

    async def interrupted(shard, numbers):
        if steps:
            await steps.pop()()
        return await fetch_whole(shard, numbers)

    monkeypatch.setattr(feeding, "_fetch_whole", interrupted)


async def until_the_threads_end():
    await until(lambda: all(thread.name != "job" for thread in threading.enumerate()))
    assert not budget._taken


@pytest.mark.parametrize("settings", [{"shards": 3}, {"store_text": False}], ids=str)
@in_event_loop
async def test_the_memory_bound_changes_no_result(url, name, settings, monkeypatch):
    include = ["text"] if settings.get("store_text", True) else []
    requests = [
        {"kind": "pairs"},
        {"kind": "pairs", "max_candidates": 20, "include": include},
        {"kind": "clusters", "keep": "longest", "include": include},
        {"kind": "clusters", "keep": "last", "method": "components"},
    ]
    spilled = []
    spill = spilling.SpilledBatch.__init__
    monkeypatch.setattr(spilling.SpilledBatch, "__init__", lambda *arguments: spilled.append(spill(*arguments)))
    async with worker(url) as context:
        await context.create(name, **settings)
        await context.store(DOCUMENTS, name)
        expected = [await run(context, name, **request) for request in requests]
        assert not spilled
        cut_small(monkeypatch, 1_200_000 if include else 300_000)
        assert [await run(context, name, **request) for request in requests] == expected
    assert len(spilled) >= len(requests)
    assert expected[0][0]["pairs"] == len(expected[0][1]) > 80 * 79 // 2


@in_event_loop
async def test_a_crowded_document_keeps_its_ten_best_later_matches(url, name):
    texts = {each["id"]: each["text"] for each in corpus.flood(60)}
    texts["twin"] = texts["t0"]
    async with worker(url) as context:
        await context.create(name, shards=2)
        await context.store([{"id": key, "text": text} for key, text in texts.items()], name)
        summary, lines = await run(context, name, kind="pairs", max_candidates=20)
        seen = (await context.stats_buffer.read_activity(await context.catalog.open(name))).pairs.seen
    assert (summary["documents"], summary["crowded_documents"], summary["pairs"]) == (61, 61, sum(seen))
    assert lines[0] == {"a": "t0", "b": "twin", "similarity": 1}
    counts = [(a, len(list(own))) for a, own in itertools.groupby(line["a"] for line in lines)]
    assert counts == [(f"t{number}", min(10, 60 - number)) for number in range(60)]
    for line in lines[::20]:
        assert line["similarity"] == plain.similarity(texts[line["a"]], texts[line["b"]])


@in_event_loop
async def test_keepers_of_the_same_microsecond_have_a_line_each(url, name, monkeypatch):
    encode = RecordLayout.encode

    def encode_with_ties(layout, record):
        record.first_stored_us = int(record.id[1:])
        return encode(layout, record)

    monkeypatch.setattr(RecordLayout, "encode", encode_with_ties)
    documents = [{"id": f"{side}{number}", "text": corpus.text(side, 30)} for number in range(3) for side in "ab"]
    async with worker(url) as context:
        await context.create(name)
        await context.store(documents, name)
        _, lines = await run(context, name, kind="clusters")
    assert [[line["keep"], *(each["id"] for each in line["duplicates"])] for line in lines] == [
        ["a0", "a1", "a2"],
        ["b0", "b1", "b2"],
    ]


@in_event_loop
async def test_a_field_to_keep_by_must_exist(url, name):
    async with worker(url) as context:
        await context.create(name)
        assert (await run(context, name, kind="clusters", keep="max:yaer"))[1] == []
        await context.store(
            [{"id": "a", "text": "the same"}, {"id": "b", "text": "the same", "metadata": {"year": 1}}], name
        )
        error = await run(context, name, kind="clusters", keep="max:yaer")
        assert error == {"code": "missing_field", "detail": "No document has the field 'yaer'. Did you mean 'year'?"}
        assert (await run(context, name, kind="clusters", keep="max:year"))[1][0]["keep"] == "b"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("staying", [0, 2])
@in_event_loop
async def test_documents_that_go_meanwhile_are_left_out(url, name, kind, staying, monkeypatch):
    cut_small(monkeypatch)
    text = corpus.text("going", 2000)
    documents = [{"id": "expired", "text": text, "ttl_seconds": 1000}, {"id": "replaced", "text": text}]
    documents += [{"id": f"stays{number}", "text": text} for number in range(staying)]
    async with worker(url) as context:

        async def change():
            await context.store([{"id": "replaced", "text": "something else"}], name)
            later = records.now_ms() + 2_000_000
            monkeypatch.setattr(records, "now_ms", lambda: later)

        await context.create(name)
        await context.store(documents, name)
        before_loading(monkeypatch, change)
        _, lines = await run(context, name, kind=kind)
    expected = {
        "pairs": {"a": "stays0", "b": "stays1", "similarity": 1},
        "clusters": {"keep": "stays0", "duplicates": [{"id": "stays1", "similarity": 1}]},
    }
    assert lines == ([expected[kind]] if staying else [])


@pytest.mark.parametrize("ending", ["cancelled", "stopped", "deleted", "full"])
@in_event_loop
async def test_a_job_that_ends_early_leaves_nothing(url, name, ending, monkeypatch):
    cut_small(monkeypatch)
    folders = []
    monkeypatch.setattr(engine_run, "UnnamedFolder", lambda: folders.append(unnamed.UnnamedFolder()) or folders[-1])
    async with worker(url) as context:

        async def end():
            assert os.fstat(folders[0]._file.fileno()).st_nlink == 0, "not even SIGKILL can leave it behind"
            if ending == "cancelled":
                await context.jobs.cancel(await context.jobs.get(job_id))
            elif ending == "deleted":
                await manage.delete(context, name)
            elif ending == "full":
                raise OSError(errno.ENOSPC, "No space left on device")
            else:
                running.cancel()
                await asyncio.Event().wait()

        await context.create(name)
        await context.store(DOCUMENTS[:60], name)
        before_loading(monkeypatch, end)
        job_id = await submit(context, name, kind="pairs")
        running = asyncio.create_task(run_job(context, job_id))
        await asyncio.wait([running])
        await until_the_threads_end()
        job = await context.jobs.get(job_id)
    codes = {"cancelled": "cancelled", "stopped": "running", "deleted": "collection_changed", "full": "disk_full"}
    assert (job.error["code"] if job.error else job.status) == codes[ending]
    assert folders[0]._file.closed


@in_event_loop
async def test_jobs_end_while_the_bulk_lane_is_full(url, name, monkeypatch):
    """Imports may fill that lane while they wait for memory that a job holds."""
    cut_small(monkeypatch, 1 << 30)
    may_go = threading.Event()
    async with worker(url) as context:
        await context.create(name)
        await context.store(DOCUMENTS, name)
        for _ in range(threads._threads):
            threads._bulk_lane.submit(may_go.wait)
        try:
            async with asyncio.timeout(120):
                first, *others = await asyncio.gather(*[run(context, name, kind="pairs") for _ in range(3)])
        finally:
            may_go.set()
    assert others == [first, first] and first[1]


@in_event_loop
async def test_a_group_that_cannot_fit_names_the_limit(url, name, monkeypatch):
    cut_small(monkeypatch, 20_000)
    async with worker(url) as context:
        await context.create(name)
        await context.store(corpus.flood(80), name)
        error = await run(context, name, kind="clusters")
    assert error["code"] == "too_large" and "--max-work-bytes" in error["detail"]


FOOTER = corpus.text("footer", 200)
NOTES = [f"{corpus.text(number // 2, 40)} {number % 2 * 'more'} {FOOTER}" for number in range(40)]
OTHER_MEASURES = {
    "boilerplate": ({}, [{"text": note} for note in NOTES]),
    "tokens": ({"shingle": {"unit": "token"}}, [{"tokens": note.split()[:41]} for note in NOTES]),
    "signatures": (
        {"shingle": {"unit": "signature"}},
        [{"signature": [number, *range(number // 2 * 200, number // 2 * 200 + 127)]} for number in range(40)],
    ),
    "fields": (
        {"fields": {"title": {}}, "must_agree": ["year"]},
        [{"metadata": {"title": FOOTER[:80], "year": number // 2}} for number in range(40)],
    ),
}


@pytest.mark.parametrize("measure", OTHER_MEASURES)
@in_event_loop
async def test_every_measure_goes_through_all_the_stages(url, name, measure, monkeypatch):
    settings, documents = OTHER_MEASURES[measure]
    async with worker(url) as context:
        await context.create(name, **settings)
        await context.store([{"id": str(number), **each} for number, each in enumerate(documents)], name)
        if measure == "boilerplate":
            await run(context, name, kind="rebuild", boilerplate=True, boilerplate_share=0.5)
        cut_small(monkeypatch, 300_000)
        (_, clusters), (_, pairs) = [await run(context, name, kind=kind) for kind in KINDS]
    assert [(line["a"], line["b"]) for line in pairs] == [(str(number), str(number + 1)) for number in range(0, 40, 2)]
    assert [{"a": line["keep"], **member} for line in clusters for member in line["duplicates"]] == [
        {"id" if key == "b" else key: value for key, value in line.items()} for line in pairs
    ]
