"""`add`, `query`, `compare`, `plan` and `collections` with the settings that say what counts as the same."""

import gzip
from pathlib import Path

import pytest

from tests.cli.texts import text

TITLE = "Hearing loss among ferry crews in northern harbours"
EXPORT = f"Key,Title,Authors,DOI\na,{TITLE},Ito K,10.1/a\nb,{TITLE},Ito K,10.1/b\n"


@pytest.fixture(autouse=True)
def _url(service, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", service.url)


def matched(ended):
    return [[match["id"] for match in line["matches"]] for line in ended.json]


def test_citations_are_added_and_queried_without_a_text(run, service, name):
    shown = run("collections", "create", name, "--preset", "citations", "--field", "abstract=3").out
    assert "abstract=3 (char 4)" in shown and "accents, markup" in shown
    assert "must_agree doi," in run("collections").out
    Path("export.csv").write_text(EXPORT)
    assert "2 created" in run("add", "export.csv", "-c", name, "--id-field", "doi", "--skip-duplicates").out
    assert matched(run("query", "export.csv", "-c", name, "--json")) == [["10.1/a"], ["10.1/b"]]

    metadata = f'{{"title": "{TITLE}!", "doi": "10.1/b"}}'
    assert run("query", "-c", name, "--metadata", metadata).out.splitlines()[1].split()[:4] == [
        *("1.000", "10.1/b", "title", "1.00")
    ]
    assert "--metadata" in run("query", TITLE, "-c", name, status=2).err

    # A packed file is read in a child process, which must be told of the fields too.
    for content in (EXPORT.encode(), gzip.compress(EXPORT.encode())):
        reply = service.post(f"/v1/collections/{name}/import?id_field=doi", content=content)
        assert reply.text.count('"unchanged"') == 2


def test_each_record_is_asked_within_its_own_scope(run, name):
    run("collections", "create", name, "--scope", "tenant", "--passages")
    Path("in.csv").write_text(f"id,Tenant,text\na,acme,{text(1)}\nb,7,{text(1)}\nc,,{text(1)}\n")
    Path("note.txt").write_text(f"{text(1)} not")
    run("add", "in.csv", "note.txt", "-c", name, "--scope", "other")
    ended = run("query", "in.csv", "-c", name, "--json", status=3)
    assert matched(ended) == [["a"], ["b"], []] and ended.json[2]["code"] == "missing_scope"
    assert ended.json[0]["matches"][0].keys() == {"id", "similarity", "exact", "metadata"}
    assert matched(run("query", "in.csv", "-c", name, "--json", "--scope", "acme")) == [["a"]] * 3

    assert "--scope" in run("query", "note.txt", "-c", name, status=2).err
    lines = run("query", "note.txt", "-c", name, "--scope", "acme", "--include", "differences,text").out.splitlines()
    assert "ONLY IN QUERY" in lines[0] and "TEXT" in lines[0] and lines[1].split()[1:3] == ["a", "not"]
    (found,) = run("query", "note.txt", "-c", name, "--scope", "7", "--passages", "--json").json
    assert [source["id"] for source in found["sources"]] == ["b"]
    assert """--filter '{"tenant": 8}'""" in run("query", "note.txt", "-c", name, "--scope", "8").err


def test_compare_takes_the_settings_that_bear_on_two_texts(run):
    flags = ["--ignore", "accents", "--same-numbers", "--include", "differences"]
    lines = run("compare", "Le café ouvre à 7", "le cafe ouvre a 8", *flags).out.splitlines()
    assert lines[1:4] == ["The numbers differ, so these are no duplicates.", "Only in A: 7", "Only in B: 8"]
    assert "differences" not in run("compare", "a b", "a c", "--json").json[0]


@pytest.mark.parametrize("preset", ["noisy", "citations"])
def test_the_plan_of_a_preset_is_that_of_its_collections(run, name, preset):
    (plan,) = run("plan", "--preset", preset, "--json").json
    (collection,) = run("collections", "create", name, "--preset", preset, "--json").json
    assert (plan["bands"], plan["rows"]) == (collection["bands"], collection["rows"])
