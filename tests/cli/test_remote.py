"""The commands that talk to a service."""

import gzip
import json
import sys

import pytest

from tests.cli.texts import text, write
from tests.servers import ndjson


@pytest.fixture(autouse=True)
def _url(service, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", service.url)


def test_add_takes_folders_records_and_standard_input(run, service, name):
    write("docs/a/x.txt", text(1))
    write("docs/b/x.txt.gz", gzip.compress(text(2).encode()))
    write("docs/b/x.txt", f"<html><p>{text(3)}</p></html>")
    write("docs/.git/config", text(4))
    write("docs/rows.csv", f"ID;Text;Year\nrow;{text(5)};1987\n")
    write("array.json.gz", gzip.compress(json.dumps([{"id": "array", "text": text(6)}]).encode()))
    write("unnamed", ndjson([{"id": "line", "text": text(7)}]))
    piped = gzip.compress(ndjson([{"id": "piped", "text": text(8)}]))
    ended = run("add", "./docs/", "docs/a/x.txt", "array.json.gz", "unnamed", "-", "-c", name, stdin=piped)
    assert ended.out == f"{name}: 7 documents (7 created)\n"
    ids = ["docs/a/x.txt", "docs/b/x.txt.gz", "docs/b/x.txt", "row", "array", "line", "piped"]
    stored = {document["id"]: document["text"] for document in service.export(name)}
    assert stored == dict(zip(ids, map(text, (1, 2, 3, 5, 6, 7, 8)), strict=True))


def test_add_reports_every_record_in_order(run, name):
    original = json.dumps({"key": "a", "body": text(1)})
    blank = json.dumps({"key": "b", "body": " "})
    copy = json.dumps({"key": "c", "body": text(1)})
    write("in.jsonl", "\n".join(["{", original, "", "{", blank, copy, "{"]))
    write("cut.jsonl.gz", gzip.compress(original.encode())[:-20])
    flags = ("-c", name, "--id-field", "key", "--text-field", "body", "--skip-duplicates")
    results = run("add", "in.jsonl", "cut.jsonl.gz", *flags, "--json", status=3).json
    assert [(each["line"], each.get("code", each["status"])) for each in results] == [
        (1, "invalid_json"),
        (2, "created"),
        (4, "invalid_json"),
        (5, "no_text"),
        (6, "skipped"),
        (7, "invalid_json"),
        (None, "damaged_file"),
    ]
    assert results[4]["duplicate_of"] == "a"
    assert "in.jsonl:5: " in run("add", "in.jsonl", *flags, status=3).err


def test_add_names_what_stops_it(run, service, name):
    write("rows.csv", "a,b\n1,2\n")
    write("good.txt", text(1))
    assert "--text-field" in run("add", "rows.csv", "-c", name, status=1).err
    assert "absent.txt" in run("add", "good.txt", "absent.txt", "-c", name, status=1).err
    assert service.get(f"/v1/collections/{name}").status_code == 404
    assert len(run("add", ".", "-c", "no name", status=1).err.splitlines()) == 1


def test_query_takes_a_text_a_file_standard_input_or_an_id(run, service, name):
    service.load(name, [{"id": letter, "text": text(1), "metadata": {"letter": letter}} for letter in "ab"])
    write("q.html", f"<html><p>{text(1)}</p></html>")
    only_b = ("--filter", '{"letter": "b"}')
    for arguments in ((text(1), *only_b), ("q.html", *only_b), only_b, ("--id", "a")):
        (answer,) = run("query", *arguments, "-c", name, "--json", stdin=text(1).encode()).json
        assert [match["id"] for match in answer["matches"]] == ["b"]
    assert "--text" in run("query", "typo.html", "-c", name, status=1).err
    for arguments in (("typo.html", "--text"), ("Read more at example.org",), (text(2, 1000),)):
        assert run("query", *arguments, "-c", name).out == "No near duplicates.\n"


def test_ids_and_documents_cannot_steer_the_terminal(run, service, name):
    document_id = "[red]\x1b[2J\x9b\n\u202e"
    body = f"\x1b]0;title\x07 [b] {text(1)}"
    service.create(name, passages=True)
    service.add(name, document_id, body, metadata={document_id: document_id})
    for flags in ((), ("--passages",), ("--json",)):
        out = run("query", body, "-c", name, *flags).out
        assert "[red]" in out
        assert out.replace("\n", "").isprintable()
    assert json.loads(out)["matches"][0]["id"] == document_id
    out = run("compare", body, body).out
    assert r"title\x07 [b]" in out
    assert out.replace("\n", "").isprintable()


def test_passages_are_shown(run, service, name, monkeypatch):
    shared = text(1)
    long = f"{text(2)} {shared} {text(3)}"
    service.create(name, passages=True)
    service.add(name, "source", shared)
    out = run("query", "--passages", long, "-c", name).out
    assert out.startswith("source: 1 passage")
    assert f"0-{len(shared)}" in out
    assert shared[:50] in out

    write("long.txt", long)
    out = run("compare", "long.txt", "-", stdin=shared.encode()).out
    assert out.count(f"[[{shared}]]") == 2
    assert "100% of B is in A" in out
    assert text(3) not in out
    assert f"{text(2)} [[{shared}]] {text(3)}" in run("compare", "long.txt", shared, "--full").out
    assert run("compare", shared, long, "--json").json[0]["passages"][0]["b_start"] == len(text(2)) + 1
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert f"m{shared}\x1b[0m" in run("compare", long, shared).out


@pytest.mark.parametrize("flags", [("--preset", "short", "--size", "5", "--passages"), ("--no-store-text",)])
def test_export_then_add_reproduces_a_collection(run, service, name, flags):
    description = run("collections", "create", name, "--threshold", "0.8", *flags, "--json")
    service.load(name, [{"id": f"é{number}", "text": text(number), "metadata": {"n": number}} for number in range(9)])
    run("export", "-c", name, "-o", "all.jsonl.gz")
    run("collections", "create", f"{name}-copy", "--from", "-", stdin=description.out.encode())
    run("add", "all.jsonl.gz", "-c", f"{name}-copy")
    assert run("export", "-c", f"{name}-copy").json == service.export(name)
    like = run("collections", "create", f"{name}-like", "--like", name, "--json").json[0]
    assert like | {"name": name, "created_at": None} == description.json[0] | {"created_at": None}
    assert like["threshold"] == 0.8


def test_collections_are_listed_shown_and_deleted(run, service, name):
    service.add(name, "a", text(1))
    assert [name, "1", "word", "3", "0.7", "no"] in [line.split() for line in run("collections").out.splitlines()]
    assert run("collections", "show", name, "--json").json == [service.call("GET", f"collections/{name}")]
    assert "threshold" in run("collections", "create", name, "--threshold", "0.9", status=1).err
    assert "--yes" in run("collections", "delete", name, status=2).err
    run("collections", "delete", name, "--yes")
    run("collections", "show", name, status=1)


def test_the_flags_of_collections_may_stand_before_or_after_the_action(run, service, name):
    service.create(name)
    assert run("collections", "--json", "show", name).json == run("collections", "show", name, "--json").json


def test_plan(run, service):
    plan = service.call("GET", "plan", params={"threshold": 0.8})
    assert run("plan", "--threshold", "0.8", "--json").json == [plan]
    assert run("plan", "--threshold", "0.8").out.startswith(f"{plan['bands']} bands of {plan['rows']} rows")
    run("plan", "--threshold", "80", status=2)
