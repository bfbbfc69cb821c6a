"""`neardup dedupe`, which needs no service."""

import csv
import gzip
import json
import random
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest

from neardup import deduplicate
from neardup_app.cli.commands.dedupe import writing
from tests.batch import engines
from tests.cli.texts import text, write
from tests.servers import ndjson

RECORDS = [{"id": "a", "text": text(1)}, {"id": "b", "text": text(2)}, {"id": "c", "text": f"{text(1)} more"}]


def ids(path):
    return [json.loads(line)["id"] for line in Path(path).read_bytes().splitlines()]


def test_kept_records_are_unchanged_and_nothing_unreadable_is_lost(run):
    lines = [
        f'{{ "text" : "{text(1)}", "n": 1.50, "id": 7 }}\r\n',
        "not json\n",
        '{"id": "blank", "text": " "}\n',
        "\n",
        f'{{"text": "{text(1).upper()}"}}\n',
        '{"id": "blank too", "text": ""}\n',
        f'{{"id": "last", "text": "{text(2)}"}}',
    ]
    write("in.jsonl.gz", gzip.compress("".join(lines).encode()))
    (summary,) = run("dedupe", "in.jsonl.gz", "-o", "out.jsonl.gz", "--report", "r.jsonl", "--json", status=3).json
    assert gzip.decompress(Path("out.jsonl.gz").read_bytes()).decode() == "".join(lines[:4] + lines[5:])
    assert [summary[name] for name in ("documents", "kept", "duplicates", "unreadable")] == [6, 5, 1, 3]
    report = [json.loads(line) for line in Path("r.jsonl").read_bytes().splitlines()]
    assert [(row["line"], row.get("code")) for row in report] == [
        (2, "invalid_json"),
        (3, "no_text"),
        (5, None),
        (6, "no_text"),
    ]
    assert (report[2]["kept_line"], report[2]["kept_id"]) == (1, "7")


def test_every_format_stays_itself(run):
    rows = ["Key;Body\r\n", *(f"{record['id']};é {record['text']}\r\n" for record in RECORDS)]
    write("in.csv", "".join(rows).encode("utf-16"))
    run("dedupe", "in.csv", "-o", "out.csv", "--id-field", "key", "--text-field", "body")
    assert Path("out.csv").read_bytes() == "".join(rows[:3]).encode("utf-16")

    assert json.loads(run("dedupe", "-", "-o", "-", stdin=json.dumps(RECORDS, indent=1).encode()).out) == RECORDS[:2]

    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(RECORDS), "in.parquet")
    run("dedupe", "in.parquet", "-o", "out.parquet", "--keep", "longest")
    assert pyarrow.parquet.read_table("out.parquet").to_pylist() == RECORDS[1:]

    write("empty.jsonl", "")
    run("dedupe", "empty.jsonl", "-o", "out.jsonl")
    assert Path("out.jsonl").read_bytes() == b""


def test_token_sets_thresholds_and_methods(run):
    write("in.jsonl", ndjson({"id": step, "tokens": list(range(10 * step, 10 * step + 100))} for step in range(3)))
    for flags, kept in (
        ((), [0, 2]),
        (("--method", "components"), [0]),
        (("--threshold", "0.6"), [0]),
        (("--threshold", "0.9"), [0, 1, 2]),
    ):
        run("dedupe", "in.jsonl", "-o", "out.jsonl", "--unit", "token", *flags)
        assert ids("out.jsonl") == kept
    assert "'token'" in run("dedupe", "in.jsonl", status=1).err


def test_the_preset_and_the_shingles_count(run):
    write(
        "in.jsonl", ndjson({"text": f"Deep residual {word} for image recognition"} for word in ("learning", "lerning"))
    )
    for flags, groups in (((), 0), (("--preset", "short"), 1), (("--size", "1"), 1), (("--unit", "char"), 1)):
        assert len(run("dedupe", "in.jsonl", "--json", *flags).json) == groups


@pytest.mark.parametrize(("keep", "method"), [("first", "pivot"), ("longest", "components")])
def test_the_groups_are_those_of_a_clusters_job(service, name, monkeypatch, keep, method):
    engines.cut_small(monkeypatch)
    generator = random.Random(5)
    documents = []
    for number in range(300):
        shared = text(generator.randrange(150))
        own = text(-number - 999, words=generator.randrange(25))
        documents.append({"id": str(number), "text": f"{shared} {own}"})
    service.load(name, documents)
    _, clusters = service.job(name, kind="clusters", keep=keep, method=method)
    expected = set()
    for cluster in clusters:
        expected |= {(cluster["keep"], member["id"], member["similarity"]) for member in cluster["duplicates"]}
    found = set()
    for group in deduplicate(documents, keep=keep, method=method).groups:
        found |= {(group.keeper.id, member.id, member.similarity) for member in group.duplicates}
    assert found == expected
    assert len(expected) > 50


def test_a_csv_report_holds_no_formula(run):
    document_ids = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a-b"]
    write("in.jsonl", ndjson({"id": document_id, "text": text(1)} for document_id in document_ids))
    run("dedupe", "in.jsonl", "--report", "r.csv")
    with Path("r.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == ["'+1", "'-1", "'@SUM(A1)", "' =1", "'\t'=1", "a;'=1", "a-b"]
    assert {(row["kept_id"], row["similarity"]) for row in rows} == {("'=1+1", "1.0")}


def test_a_folder_is_listed_and_left_alone(run):
    write("docs/a/x.txt", text(1))
    write("docs/b/x\x1b.html", f"<html><p>{text(1)}</p></html>")
    write("docs/c.jsonl", ndjson(RECORDS[1:]))
    write("docs/d.png", b"\x89PNG")
    before = sorted(Path().rglob("*"))
    ended = run("dedupe", "docs", status=3)
    assert ended.out.splitlines()[:3] == [
        " keep  docs/a/x.txt",
        r"1.000  docs/b/x\x1b.html",
        "0.983  docs/c.jsonl:2 (c)",
    ]
    assert "docs/d.png: The file is an image" in ended.err
    run("dedupe", "docs", "-o", "out.jsonl", status=2)
    assert sorted(Path().rglob("*")) == before


def test_the_input_is_never_overwritten(run):
    write("in.jsonl", ndjson(RECORDS))
    Path("soft.jsonl").symlink_to("in.jsonl")
    Path("hard.jsonl").hardlink_to("in.jsonl")
    for flag in ("-o", "--report"):
        for target in ("./in.jsonl", "soft.jsonl", "hard.jsonl"):
            assert "never overwritten" in run("dedupe", "in.jsonl", flag, target, status=2).err
    run("dedupe", "in.jsonl", "-o", "x.jsonl", "--report", "x.jsonl", status=2)
    run("dedupe", "in.jsonl", "-o", "x.csv", status=2)
    assert ids("in.jsonl") == ["a", "b", "c"]


def test_a_failure_leaves_the_old_output(run, monkeypatch):
    write("in.jsonl", ndjson(RECORDS))
    write("out.jsonl", "old")
    assert "'body'" in run("dedupe", "in.jsonl", "-o", "out.jsonl", "--text-field", "body", status=1).err

    def write_while_the_input_grows(*arguments, original=writing.copy_without_lines, **options):
        write("in.jsonl", ndjson(RECORDS[::-1] * 2))
        original(*arguments, **options)

    monkeypatch.setattr(writing, "copy_without_lines", write_while_the_input_grows)
    assert "changed" in run("dedupe", "in.jsonl", "-o", "out.jsonl", status=1).err
    assert Path("out.jsonl").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["in.jsonl", "out.jsonl"]
