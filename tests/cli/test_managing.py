"""The commands that look after a collection: `documents`, `jobs`, `decisions`, and `--where`."""

import pytest

from neardup_app.cli import waiting
from tests.cli.texts import text, write
from tests.servers import ndjson

RECENT = ("--where", '{"year": {"$gte": 2001}}')
HOSTILE = "c\x1b[2J"


@pytest.fixture(autouse=True)
def _stored(service, name, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", service.url)
    texts = {"a": text(1), "b": text(1), HOSTILE: f"{text(1)}\n\x1b[2J", "d": text(2)}
    service.load(name, [{"id": id, "text": texts[id], "year": 2000 + n} for n, id in enumerate(texts)])


def ids(ended):
    return [line["id"] for line in ended.json]


def test_documents_are_listed_shown_and_updated(run, service, name):
    assert run("documents", "-c", name, "--json").json == service.export(name)
    assert ids(run("documents", "-c", name, "list", *RECENT, "--where", '{"year": {"$lt": 2002}}', "--json")) == ["b"]
    assert ids(run("export", "-c", name, *RECENT)) == ["b", HOSTILE, "d"]
    assert ids(run("documents", "list", "-c", name, "--id-prefix", "c", "--json")) == [HOSTILE]
    table = run("documents", "list", "-c", name, "--limit", 3)
    assert len(table.out.splitlines()) == 4 and "--limit" in table.err
    assert run("documents", "list", "-c", name, "--limit", 4).err == ""
    shown = run("documents", "show", HOSTILE, "-c", name).out
    assert shown.endswith(f"\n{text(1)}\n\\x1b[2J\n") and "\x1b" not in shown + table.out

    update = ("documents", "update", "a", "-c", name, "--metadata", '{"year": null, "seen": true}')
    assert run(*update).out == 'Updated a: {"seen": true}\n'
    assert run(*update, "--json").json == [{"id": "a", "status": "unchanged", "metadata": {"seen": True}}]
    assert "no document" in run("documents", "show", "z", "-c", name, status=1).err


def test_deleting_says_what_was_missing_and_asks_before_a_condition(run, service, name):
    delete = ("documents", "delete", "-c", name)
    run(*delete, status=2)
    assert "--yes" in run(*delete, *RECENT, status=2).err
    assert "twice" in run(*delete, "-y", "--where", '{"year": {"$gt": 2000}, "year": {"$lt": 2002}}', status=2).err
    assert run(*delete, "a", *RECENT).out == "Deleted 0 documents\n"
    assert run(*delete, "a", "a", "z", "--json", status=3).json == [{"deleted": 1}]
    run(*delete, "a", status=1)
    assert run(*delete, "--where", '{"year": 2003}', "--yes").out == "Deleted 1 document\n"
    assert service.count(name) == 2


def test_a_query_takes_a_condition_and_several_collections(run, service, name):
    other = f"{name}-other"
    service.add(other, "x", text(1), metadata={"year": 2020})
    both = ("-c", f"{other},{name}", "--where", '{"year": {"$in": [2000, 2020]}}')
    rows = [row.split()[1:3] for row in run("query", text(1), *both).out.splitlines()]
    assert rows == [["ID", "COLLECTION"], ["x", other], ["a", name]]
    write("q.jsonl", ndjson([{"text": text(1)}, {"tokens": ["wrong unit"]}]))
    answered, refused = run("query", "q.jsonl", *both, "--json", status=3).json
    assert [match["collection"] for match in answered["matches"]] == [other, name] and refused["code"]
    assert "--id" in run("query", "--id", "a", *both, status=2).err
    service.create(f"{name}-scoped", scope="tenant")
    assert "scope" in run("query", text(1), *both, "-c", f"{name},{name}-scoped", status=2).err
    last_named = run("query", text(1), "-c", name, "-c", other, "--json").json[0]
    assert [match["id"] for match in last_named["matches"]] == ["x"], "as in release 1, the last -c counts"

    for query in (text(1), "q.jsonl"):
        assert "$near" in run("query", query, "-c", name, "--where", '{"year": {"$near": 1}}', status=1).err
    ended = run("query", text(1), "-c", name, "--filter", RECENT[1], "--json")
    assert "--where" in ended.err and ended.json[0]["warnings"][0]["code"] == "operator_in_filter"


def test_jobs_are_started_listed_and_read(run, name):
    job_id = run("jobs", "start", "pairs", "-c", name, *RECENT).out.strip()
    assert [(pair["a"], pair["b"]) for pair in run("jobs", "result", job_id, "--json").json] == [("b", HOSTILE)]
    table = run("jobs", "result", job_id).out
    assert "\x1b" not in table and table.endswith("3 documents: 1 pair at 0.7.\n")
    assert "too late" in run("jobs", "cancel", job_id, status=1).err
    assert "$gte" in run("jobs", "show", job_id).out

    assert "absent" in run("jobs", "-c", name, "start", "clusters", "--keep", "max:absent", "--wait", status=1).err
    assert [job["status"] for job in run("jobs", "-c", name, "--json").json] == ["failed", "succeeded"]
    assert ids(run("jobs", "list", "-c", name, "--status", "succeeded", "--json")) == [job_id]
    assert run("jobs", "list", "-c", name, "--kind", "rebuild").out == "No jobs.\n"
    assert "--keep" in run("jobs", "start", "pairs", "--keep", "last", status=2).err
    assert f"collections rebuild {name}" in run("jobs", "start", "rebuild", "-c", name, status=2).err


def test_a_passages_job_is_a_table(run, name):
    heading, first, *_, summary = run("jobs", "start", "passages", "-c", name, "--wait").out.splitlines()
    assert heading.startswith("A IN B") and first.split()[:3] == ["100%", "100%", "1"]
    assert summary == "4 documents: 3 pairs with shared passages."


def test_ctrl_c_names_the_job_that_goes_on(run, name, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(waiting, "_wait_for_end", interrupt)
    ended = run("jobs", "start", "pairs", "-c", name, "--wait", status=130)
    assert f"neardup jobs cancel {ids(run('jobs', '-c', name, '--json'))[0]}" in ended.err


def test_decisions_bind_a_job_until_they_are_deleted(run, name):
    (decision,) = run("decisions", "add", "-c", name, "--same", "b", "a", "--distinct", HOSTILE, "--json").json
    assert decision["groups"] == [["b", "a"], [HOSTILE]]
    assert run("decisions", "-c", name, "--json").json == [decision]
    assert "\x1b" not in run("decisions", "list", "-c", name).out
    groups = run("jobs", "start", "clusters", "-c", name, "--wait").out
    assert groups == " keep  b (decided)\n1.000  a\n\n4 documents: 1 duplicate in 1 group at 0.7.\n"
    run("decisions", "delete", decision["id"], "-c", name)
    assert run("decisions", "-c", name).out == "No decisions.\n"
    run("decisions", "add", "-c", name, "--same", "a", status=2)
