"""Test sets that are laid out unlike the corpus, and data sets as Hugging Face saves them."""

import json
import shutil
from pathlib import Path

import pytest

from neardup_app.cli import exits
from tests.cli.texts import text, write

QUESTIONS = [text(1, words=12), text(2, words=12)]


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.fixture
def command(run):
    pages = [f"{text(3)} {QUESTIONS[0]}", text(4), f"{QUESTIONS[1]} {text(5)}"]
    write("train.jsonl", lines(*({"url": f"u{number}", "body": page} for number, page in enumerate(pages))))
    write("test.jsonl", lines(*({"task": f"t{number}", "question": each} for number, each in enumerate(QUESTIONS))))
    write("test.csv", "\n".join(["task,question", f"t0,{QUESTIONS[0]}", f"t1,{QUESTIONS[1]}"]))
    write("test.txt", "\n".join(QUESTIONS))
    return ("dedupe", "train.jsonl", "--id-field", "url", "--text-field", "body", "--contained", "--json")


@pytest.mark.parametrize(
    ("flags", "ids"),
    [
        ("test.jsonl --against-text-field question", [None, None]),
        ("test.csv --against-text-field question --against-id-field task", ["t0", "t1"]),
        ("test.txt --against-format lines", [None, None]),
    ],
)
def test_references_have_their_own_format_and_fields(run, command, flags, ids):
    groups = run(*command, "--against", *flags.split()).json
    assert [group["keep"]["id"] for group in groups] == ids
    assert [group["duplicates"][0]["id"] for group in groups] == ["u0", "u2"]


@pytest.mark.parametrize("name", ["test.jsonl", "test.csv"])
@pytest.mark.parametrize("flags", [[], ["--against-text-field", "prompt"], ["--against-format", "auto"]])
def test_a_missing_field_of_the_references_names_their_flag(run, command, name, flags):
    assert "--against-" in run(*command, "--against", name, *flags, status=exits.FAILED).err


def test_the_flags_of_references_need_references(run, command):
    assert "need --against" in run(*command, "--against-text-field", "question", status=exits.USAGE).err


def test_a_list_of_questions_that_is_one_reference_gets_a_warning(run, command):
    write("plain.jsonl", lines({"text": text(4)}))
    assert "--against-format lines" in run("dedupe", "plain.jsonl", "--against", "test.txt").err


def test_the_copy_of_a_saved_data_set_loads(run):
    datasets = pytest.importorskip("datasets")
    splits = {"train": [text(1), text(2), text(1), text(3)], "test": [text(3)]}
    datasets.DatasetDict(
        {
            name: datasets.Dataset.from_dict({"id": list("abcd"[: len(own)]), "text": own})
            for name, own in splits.items()
        }
    ).save_to_disk("saved")
    shutil.copy(next(Path("saved/train").glob("*.arrow")), "saved/train/cache-0123456789abcdef.arrow")

    assert run("dedupe", "saved", "-o", "clean", "--json").json[0]["documents"] == 5
    assert list(datasets.load_from_disk("clean")["train"]["id"]) == ["a", "b"]

    assert run("dedupe", "saved/train", "--against", "saved/test", "-o", "train", "--json").json[0]["references"] == 1
    assert list(datasets.load_from_disk("train")["id"]) == ["a", "b"]


def test_a_duplicate_follows_its_keeper_only_into_a_stretch_that_it_is_like(run):
    def notice(title, fund):
        return f"Acme {title} bond fund sets payout. {text(6, words=16)} Note: Acme {fund} bond income fund. End"

    notices = [
        notice("insured", "insured"),
        notice("north east", "north east"),
        notice("high yield", "high yield insured"),
    ]
    write("notices.jsonl", lines(*({"text": each} for each in notices)))
    groups = run("dedupe", "notices.jsonl", "--contained", "--json").json
    assert [(group["keep"]["line"], [each["line"] for each in group["duplicates"]]) for group in groups] == [
        (1, [2, 3])
    ]


def test_json_that_describes_the_shards_is_copied_as_it_is(run):
    schema = '{"features": {"id": {"dtype": "string"}, "text": {"dtype": "string"}}}'
    files = {"0.jsonl": lines({"text": text(1)}), "schema.json": schema, "columns.json": '{"types": ["str", "str"]}'}
    Path("data").mkdir()
    for name, content in files.items():
        write(f"data/{name}", content)
    write("data/more.json", json.dumps({"rows": [{"text": text(1)}, {"text": text(2)}]}))
    assert "copied without being compared" in run("dedupe", "data", "-o", "clean").err
    assert {name: Path("clean", name).read_text() for name in files} == files
    assert json.loads(Path("clean/more.json").read_text()) == {"rows": [{"text": text(2)}]}
