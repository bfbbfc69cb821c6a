"""Files of records in `neardup query`, `compare` and `add`."""

import gzip
import json

import pytest

from neardup_app.cli.commands.query import each_record
from tests.cli.test_inputs import mail
from tests.cli.texts import text, write
from tests.servers import ndjson


@pytest.fixture(autouse=True)
def _url(service, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", service.url)


def test_each_record_is_a_query_and_a_faulty_one_fails_no_other(run, service, name, monkeypatch):
    monkeypatch.setattr(each_record, "_BATCH_RECORDS", 4)
    service.load(name, [{"id": f"stored-{number}", "text": text(number)} for number in (1, 2)])
    records = [{"id": 1, "text": text(1)}, {"text": " "}, {"tokens": ["a"]}, {"text": text(3)}, {"text": text(2)}]
    write("test.jsonl", ndjson(records) + b"{\n")
    ended = run("query", "test.jsonl", "-c", name, "--json", status=3)
    assert [(each["line"], each["id"], [match["id"] for match in each["matches"]]) for each in ended.json] == [
        (1, "1", ["stored-1"]),
        (2, None, []),
        (3, None, []),
        (4, None, []),
        (5, None, ["stored-2"]),
        (6, None, []),
    ]
    assert [each["line"] for each in ended.json if "code" in each] == [2, 3, 6]
    assert "test.jsonl:6: " in ended.err
    assert [line.split() for line in run("query", "test.jsonl", "-c", name, status=3).out.splitlines()] == [
        ["SIMILARITY", "RECORD", "MATCH"],
        ["1.000", "test.jsonl:1", "(1)", "stored-1"],
        ["1.000", "test.jsonl:5", "stored-2"],
        "6 records: 2 with near duplicates, 1 without, 3 unreadable or blank.".split(),  # noqa: SIM905
    ]
    assert len(run("query", "test.jsonl", "-c", name, "--limit", "0", status=1).err.splitlines()) == 1
    run("query", "test.jsonl", "-c", f"{name}-absent", status=1)


def test_records_on_standard_input_are_queries_too(run, service, name):
    service.add(name, "a", text(1))
    table = f"id,text\n1,{text(1)}\n2,{text(2)}\n".encode()
    for piped in (gzip.compress(ndjson([{"text": text(1)}, {"text": text(2)}])), table):
        assert [len(each["matches"]) for each in run("query", "-c", name, "--json", stdin=piped).json] == [1, 0]
    assert run("query", "-c", name, "--format", "document", stdin=table)[1:] == ("No near duplicates.\n", "")
    assert "--format document" in run("query", "-c", name, "--text-field", "body", stdin=table, status=1).err


def test_what_takes_one_text_says_that_a_file_holds_records(run, service, name):
    service.create(name, passages=True)
    write("test.jsonl", ndjson([{"text": text(1)}, {"text": text(2)}]))
    for command in (("query", "test.jsonl", "--passages", "-c", name), ("compare", text(1), "test.jsonl")):
        ended = run(*command, "--json")
        (line,) = ended.err.splitlines()
        assert "test.jsonl: The file holds records" in line
        assert [warning["code"] for warning in ended.json[0]["warnings"]] == ["holds_records"]


def test_attachments_are_read_or_warned_of(run, name):
    write("a.eml", mail(text(1)))
    write("b.eml", mail(text(2)))
    for command in (("add", "a.eml", "-c", name), ("query", "a.eml", "-c", name), ("compare", "a.eml", "b.eml")):
        ended = run(*command, "--json")
        assert "a.eml: Attachments were not read" in ended.err
        assert "--attachments" in ended.err
        assert ended.json[0]["warnings"][0]["code"] == "attachments_ignored"
        assert not run(*command, "--attachments").err


def test_an_id_that_is_given_twice_is_warned_of(run, service, name):
    write("in/part-0.jsonl", ndjson({"id": number, "text": text(number)} for number in range(20)))
    write("in/part-1.jsonl", ndjson({"id": 19 - number, "text": text(50 + number)} for number in range(20)))
    first, total = run("add", "in", "-c", name, "--json").err.splitlines()
    assert "in/part-1.jsonl:1: The id '19' was already given at in/part-0.jsonl:20." in first
    assert "20 documents" in total
    assert not run("add", "in/part-0.jsonl", "-c", name).err

    write("in/compact.json", json.dumps([{"text": text(100)}, {"text": text(101)}]))
    assert not run("add", "in", "-c", f"{name}-lines", "--line-ids").err
    stored = {document["id"]: document.get("metadata") for document in service.export(f"{name}-lines")}
    assert len(stored) == 42
    assert stored["in/part-1.jsonl:1"] == {"id": 19}
    assert "in/compact.json:1#2" in stored


@pytest.mark.parametrize(("unit", "match"), [("char", "same-text"), ("token", "same-tokens")])
def test_the_unit_chooses_between_a_records_text_and_tokens(run, service, name, unit, match):
    service.create(name, shingle={"unit": unit})
    stored = [("same-text", text(1), ["x"]), ("same-tokens", text(2), ["a", "b"])]
    write("stored.jsonl", ndjson({"id": key, "text": words, "tokens": tokens} for key, words, tokens in stored))
    run("add", "stored.jsonl", "-c", name)
    write("test.jsonl", ndjson([{"text": text(1), "tokens": ["a", "b"]}]))
    (answer,) = run("query", "test.jsonl", "-c", name, "--json").json
    assert [each["id"] for each in answer["matches"]] == [match]


def test_an_export_under_the_name_of_a_table_is_json_lines_with_a_warning(run, service, name):
    service.add(name, "a", text(1))
    assert "what its name says" in run("export", "-c", name, "-o", "all.csv").err
    assert run("add", "all.csv", "-c", name, "--json").json[0]["status"] == "unchanged"
