"""`neardup compare` on more than two documents, which needs no service."""

import json
import zipfile
from pathlib import Path

import neardup
from tests.corpus import text
from tests.essays import QUESTION, SHARING, essays


def write_folder(texts):
    Path("class").mkdir()
    for name, essay in texts.items():
        Path("class", f"{name}.txt").write_text(essay)


def test_a_folder_with_a_file_that_cannot_be_read(run):
    write_folder(essays(15) | {"empty": ""})
    ended = run("compare", "class", "class/essay-00.txt", status=3)
    assert ended.err.startswith("neardup: class/empty.txt: ")
    lines = ended.out.splitlines()
    assert lines[0].startswith(f"{len(SHARING)} pairs with shared passages among 15 documents.")
    assert lines[4].split() == ["class/essay-02.txt", "class/essay-03.txt", "100%", "20%", "1"]
    assert "In 15 documents: “Was the harbour" in ended.out and "1 document could not be read" in ended.out

    (found,) = run("compare", "class", "--json", "--min-share", "0.5", status=3).json
    assert [(each["source"], each["code"]) for each in found["unreadable"]] == [("class/empty.txt", "no_text")]
    expected = neardup.compare_all(essays(15), min_share=0.5).pairs
    assert [pair["passages"] for pair in found["pairs"]] == [[each._asdict() for each in p.passages] for p in expected]


def test_an_empty_result_says_what_it_could_not_have_found(run):
    write_folder({name: f"{QUESTION} {text(name)}" for name in "abc"})
    Path("question.txt").write_text(QUESTION)
    files = ("class/a.txt", "class/b.txt", "--boilerplate-text", "question.txt", "class/c.txt")
    out = run("compare", *files).out
    assert out.startswith("No pair") and "What this could not have found:\n- The 3 documents" in out
    assert run("compare", *files, "--json").json[0]["blind_spots"]
    assert "[[Was the harbour" in run("compare", "class/a.txt", "class/b.txt", "--all", "--full").out


def test_records_are_named_by_their_ids_and_none_is_lost_to_a_repeated_name(run):
    records = [{"key": key, "body": text(0)} for key in ("x\x1b[2J", 7, 7)]
    Path("rows.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    flags = ("--id-field", "key", "--text-field", "body")
    (found,) = run("compare", "rows.jsonl", *flags, "--json").json
    assert [pair["b"] for pair in found["pairs"]] == ["rows.jsonl:2 (7)", "rows.jsonl:3 (7)", "rows.jsonl:3 (7)"]
    assert "\x1b" not in run("compare", "rows.jsonl", *flags, "--full").out

    with zipfile.ZipFile("class.zip", "w") as archive:
        archive.writestr("ann/essay.txt", text(0))
        archive.writestr("bo/essay.txt", text(0))
    (pair,) = run("compare", "class.zip", "--json").json[0]["pairs"]
    assert (pair["a"], pair["b"]) == ("class.zip/ann/essay.txt", "class.zip/bo/essay.txt")


def test_arguments_that_do_not_fit(run):
    write_folder({"a": text(0)})
    assert "takes two documents" in run("compare", "class", status=2).err
    assert "There is no file or folder 'clas'" in run("compare", "clas", status=1).err
    assert "--size is only for two texts" in run("compare", "class", "--size", "2", status=2).err
    assert "add --all" in run("compare", "one", "--keep-common", "two", status=2).err
