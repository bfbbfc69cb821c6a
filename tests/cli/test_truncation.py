"""What `neardup add` and `query` say where a cap may have hidden a match."""

import pytest

from neardup_app.cli.crowding import remedy
from tests import corpus
from tests.cli.texts import write
from tests.crowds import crowd, under_footer
from tests.servers import ndjson

CAP = "too many candidates"


@pytest.fixture(autouse=True)
def _url(service, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", service.url)


def test_add_warns_once_of_the_documents_that_it_may_have_failed_to_skip(run, service, name):
    crowd(service, name)
    new = under_footer(5, "new")
    write("new.jsonl", ndjson([*corpus.unrelated(1), *new[:2], new[0] | {"id": "copy"}]))
    write("one.txt", new[2]["text"].encode())
    ended = run("add", "new.jsonl", "one.txt", "-c", name, "--skip-duplicates")
    (warning,) = ended.err.splitlines()
    assert f"3 stored documents (the first is new.jsonl:2) had {CAP}" in warning
    assert f"`neardup collections rebuild {name} --boilerplate`" in warning and "--scope FIELD" in warning

    again = run("add", "new.jsonl", "one.txt", "-c", name, "--skip-duplicates", "--json")
    assert [each["status"] for each in again.json] == [*["unchanged"] * 3, "skipped", "unchanged"]
    assert [each.get("truncated") for each in again.json] == [None, True, True, True, True]
    assert again.err == ""

    write("two.txt", new[3]["text"].encode())
    plain = run("add", "two.txt", "-c", name, "--json")
    assert ("truncated" in plain.json[0], plain.err) == (False, "")
    write("three.txt", new[4]["text"].encode())
    assert "1 stored document (three.txt)" in run("add", "three.txt", "-c", name, "--skip-duplicates", "--json").err


def test_query_blames_a_cap_and_the_threshold_each_for_its_own_part(run, service, name):
    crowd(service, name)
    crowded = under_footer(2, "new")
    (warning,) = run("query", crowded[0]["text"], "-c", name).err.splitlines()
    assert CAP in warning and "--boilerplate" in warning
    assert run("query", crowded[0]["text"], "-c", name, "--json").json[0]["truncated"]
    lowered = run("query", crowded[0]["text"], "-c", name, "--threshold", "0.05").err
    assert CAP in lowered and "planned for a threshold of 0.7" in lowered and "%" not in lowered

    write("mixed.jsonl", ndjson([*corpus.unrelated(1), *crowded]))
    for flags in ((), ("--json",)):
        (warning,) = run("query", "mixed.jsonl", "-c", name, *flags).err.splitlines()
        assert f"2 records (the first is mixed.jsonl:2) had {CAP}" in warning
    # The figure is that of the record which met no cap: 1 - 0.95 ** 16.
    assert "finds only 56%" in run("query", "mixed.jsonl", "-c", name, "--threshold", "0.05").err


def test_query_says_that_sources_may_be_missing(run, service, name):
    service.create(name, passages=True)
    service.load(name, under_footer(40, "d"))
    text = under_footer(1, "new")[0]["text"]
    assert "a higher --limit" in run("query", "--passages", text, "-c", name, "--limit", "1").err
    assert run("query", "--passages", text, "-c", name, "--limit", "40").err == ""


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({}, {"--boilerplate", "--scope"}),
        ({"scope": "tenant"}, {"--boilerplate"}),
        ({"store_text": False}, {"`boilerplate_text`", "--scope"}),
        ({"fields": {"name": {}}}, {"must agree", "--scope"}),
        ({"shingle": {"unit": "signature"}, "scope": "tenant"}, {"`rows`"}),
    ],
)
def test_a_remedy_is_one_that_the_collection_can_take(settings, named):
    remedies = ("--boilerplate", "`boilerplate_text`", "--scope", "must agree", "`rows`")
    assert {each for each in remedies if each in remedy(settings, "news")} == named
