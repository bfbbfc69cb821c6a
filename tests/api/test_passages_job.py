"""The job that compares the documents of a collection by their passages."""

import asyncio

import pytest

import neardup
from neardup.passages.many import comparing
from neardup.passages.many.results import pair_as_json
from neardup_app.api.schemas.overlaps import Overlap, PassagesSummary
from neardup_app.memory import budget
from neardup_app.service.jobs import passages
from neardup_app.service.jobs.running import run_job
from tests.corpus import text, unrelated
from tests.essays import QUESTION, SHARING, essays
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer, refusal


def test_the_job_finds_what_the_library_does(service, name):
    service.create(name, shards=3)
    service.load(name, [{"id": key, "text": essay} for key, essay in essays().items()])
    summary, lines = service.job(name, kind="passages")
    found = neardup.compare_all(essays())
    assert lines == [pair_as_json(pair) for pair in found.pairs]
    assert (summary["documents"], summary["pairs"], summary["blind_spots"]) == (30, len(SHARING), found.blind_spots)
    assert PassagesSummary(**summary).model_dump() == summary
    assert Overlap(**lines[0]).model_dump() == lines[0]
    assert service.job(name, kind="passages", min_share=1)[1] == lines[:2]


def test_scopes_where_and_text_options_hold(service, name):
    service.create(name, scope="class", ignore=["markup"], boilerplate_text=[QUESTION])
    marked_up = " ".join(f"<span>{word}</span>" for word in text(0).split())
    documents = [
        ("ann", f"{QUESTION} {text(0)}", "9a", 2026),
        ("bo", marked_up, "9a", 2025),
        ("cy", text(0), "9b", 2026),
        ("di", f"{QUESTION} {text(1)}", "9a", 2026),
    ]
    service.load(name, [{"id": a, "text": b, "metadata": {"class": c, "year": d}} for a, b, c, d in documents])
    summary, lines = service.job(name, kind="passages")
    assert [(line["a"], line["b"], line["a_in_b"], line["b_in_a"]) for line in lines] == [("ann", "bo", 1, 1)]
    assert "“class”" in summary["blind_spots"][-1]

    summary, lines = service.job(name, kind="passages", where={"year": {"$gte": 2026}})
    assert (summary["documents"], lines) == (3, [])
    assert "`where`" in summary["blind_spots"][-1]
    malformed = {"kind": "passages", "where": {"year": {"$near": 1}}}
    assert refusal(service.post(f"/v1/collections/{name}/jobs", json=malformed)) == (422, "invalid_where")


def test_with_fields_the_texts_are_compared_and_one_without_is_named(service, name):
    service.create(name, fields={"title": {}})
    texts = {"a": text(0), "b": text(0), "c": None}
    service.load(name, [{"id": key, "text": each, "metadata": {"title": key}} for key, each in texts.items()])
    summary, (line,) = service.job(name, kind="passages")
    assert (line["a"], line["b"]) == ("a", "b") and "“c”" in summary["blind_spots"][-1]


@pytest.mark.parametrize(
    ("settings", "options", "expected"),
    [
        ({"store_text": False}, {}, (409, "text_not_stored")),
        ({"shingle": {"unit": "token"}}, {}, (422, "wrong_unit")),
        ({}, {"min_share": 2}, (422, "invalid_request")),
        ({}, {"boilerplate_text": [" "]}, (422, "invalid_settings")),
    ],
)
def test_a_job_that_could_not_succeed_is_refused(service, name, settings, options, expected):
    service.create(name, **settings)
    assert refusal(service.post(f"/v1/collections/{name}/jobs", json={"kind": "passages", **options})) == expected


@in_event_loop
async def test_the_job_reports_progress_can_be_cancelled_and_refuses_what_would_not_fit(tmp_path, monkeypatch):
    with RedisServer(tmp_path) as server:
        async with worker(server.url) as context:
            await context.create()
            await context.store(unrelated(30))
            collection = await context.catalog.open("c")
            job = await context.jobs.create(collection, {"kind": "passages"})
            loop, aligned = asyncio.get_running_loop(), []

            def align_and_cancel(*_):
                aligned.append(1)
                if len(aligned) == 200:
                    asyncio.run_coroutine_threadsafe(context.jobs.cancel(job), loop).result()
                return []

            monkeypatch.setattr(comparing, "align", align_and_cancel)
            monkeypatch.setattr(passages, "_REPORT_SECONDS", 0)
            await run_job(context, job.id)
            job = await context.jobs.get(job.id)
            assert (job.status, len(aligned)) == ("cancelled", 200)
            assert 0 < job.done < job.total == 30

            monkeypatch.setattr(budget, "limit", 100_000)
            job = await context.jobs.create(collection, {"kind": "passages"})
            await run_job(context, job.id)
            error = (await context.jobs.get(job.id)).error
            assert error["code"] == "too_large" and "--max-work-bytes" in error["detail"]
            assert len(aligned) == 200
