"""`--against` and `--contained`, as they are used to keep a test set out of training data."""

import csv
import json
from pathlib import Path

import pytest

from neardup_app.cli import exits
from tests.cli.texts import write

QUESTION = "How many pears are left in the third crate by noon"
TEASER = "The old footbridge over the canal will be rebuilt in the spring"
ARTICLE = f"{TEASER}, the council said on Tuesday. Until then a small ferry takes people across twice an hour."
PAGE = f"Puzzles for a rainy day at the café. {QUESTION}? The answer is printed on the last page of this issue."


def lines(*texts):
    return "".join(json.dumps({"text": text}) + "\n" for text in texts)


@pytest.fixture
def command(run):
    write("train.jsonl", lines(f"{TEASER} […]", ARTICLE, PAGE))
    write("test.jsonl", lines(QUESTION, "True or false?"))
    return ("dedupe", "train.jsonl", "--against", "test.jsonl", "--contained")


def test_the_report_and_the_summary_name_the_place(run, command):
    ended = run(*command, "-o", "clean.jsonl", "--report", "report.csv", "--json")
    assert Path("clean.jsonl").read_text() == lines(ARTICLE)
    assert ended.json[0]["contained"] == {
        "inside_inputs": 1,
        "holding_references": 1,
        "inside_references": 0,
        "short_references": 1,
        "common_texts": 0,
        "held_back": 0,
    }
    assert "not looked for inside longer texts: 1 of 2." in ended.err and "test.jsonl:2" in ended.err

    teaser, page = csv.DictReader(Path("report.csv").read_text("utf-8-sig").splitlines())
    assert (teaser["status"], teaser["container"], teaser["kept_line"]) == ("duplicate", "keeper", "2")
    assert teaser["kept_text"][int(teaser["start"]) : int(teaser["end"])] == TEASER
    assert (page["status"], page["container"], page["kept_source"]) == ("in_reference", "duplicate", "test.jsonl")
    assert page["text"][int(page["start"]) : int(page["end"])] == QUESTION


def test_the_listing_names_the_place(run, command):
    printed = run(*command).out
    assert "train.jsonl:3, which holds it at characters 37 to 87" in printed
    assert "train.jsonl:1, inside it at characters 0 to 63" in printed
    assert "(1 with a reference inside, 1 inside another document)" in printed
    (duplicate,) = run(*command, "--json").json[0]["duplicates"]
    assert duplicate["contained"] == {"container": "duplicate", "start": 37, "end": 87, "share": 1}


@pytest.mark.parametrize(
    ("name", "content"),
    [("more.jsonl", ""), ("more.jsonl", lines(" ", "")), ("more.jsonl", '{"question": "Why?"}\n'), ("more.txt", "\n")],
)
def test_a_file_of_references_that_has_none_ends_the_run(run, command, name, content):
    write(name, content)
    assert name in run(*command[:-1], "--against", name, "-o", "clean.jsonl", status=exits.FAILED).err
    assert not Path("clean.jsonl").exists()
