"""How `neardup dedupe` chooses a reader for each input, and a format for its output."""

import bz2
import gzip
import json
import lzma
import tarfile
import zipfile
from email.message import EmailMessage
from pathlib import Path

import pytest
import zstandard

from neardup.errors import UnreadableFileError
from neardup.files.records.formats import FORMATS
from neardup_app.cli import main
from tests.batch import engines
from tests.cli.texts import text, write
from tests.office_samples import xlsx
from tests.servers import ndjson

RECORDS = [{"id": "a", "text": text(1)}, {"id": "b", "text": text(2)}, {"id": "c", "text": text(1)}]
TABLE = "id,text\n" + "".join(f"{record['id']},{record['text']}\n" for record in RECORDS)
BROKEN_PDF = b"%PDF-1.4\n\x00\x01 cut short"


def grouped_ids(ended):
    return [[group["keep"]["id"], *(member["id"] for member in group["duplicates"])] for group in ended.json]


def mail(attachment):
    message = EmailMessage()
    message["From"], message["To"], message["Subject"] = "a@example.org", "b@example.org", "Invoice"
    message.set_content("Please find the invoice attached.")
    message.add_attachment(attachment, filename="invoice.txt")
    return message.as_bytes()


@pytest.mark.parametrize(("suffix", "codec"), [("gz", gzip), ("zst", zstandard), ("xz", lzma), ("bz2", bz2)])
def test_each_compression_is_read_and_written(run, suffix, codec):
    packed = codec.compress(ndjson(RECORDS))
    write(f"in/a.jsonl.{suffix}", packed)
    assert grouped_ids(run("dedupe", "in", "--json")) == [["a", "c"]]
    run("dedupe", "-", "-o", f"out.jsonl.{suffix}", "--report", f"r.csv.{suffix}", stdin=packed)
    with codec.open(f"out.jsonl.{suffix}", "rb") as output, codec.open(f"r.csv.{suffix}", "rb") as report:
        assert output.read() == ndjson(RECORDS[:2])
        assert b"duplicate,standard input,3,c" in report.read()


def test_an_output_is_not_named_as_another_format(run):
    write("rows", TABLE)
    write("tabs.txt", TABLE.replace(",", "\t"))
    write("array.json", json.dumps(RECORDS))
    for source, refused, allowed in (
        ("rows", ("o.jsonl.gz", "o.parquet", "o.pdf", "o.html", "o.csv.7z"), ("o.csv", "o.tsv", "o.txt", "o.clean")),
        ("tabs.txt", ("o.json",), ("o.tsv", "o.csv")),
        ("array.json", ("o.csv",), ("o.json", "o.jsonl")),
    ):
        for output in refused:
            Path(output).unlink(missing_ok=True)
            assert "what its name says" in run("dedupe", source, "-o", output, status=2).err
            assert not Path(output).exists()
        for output in allowed:
            assert run("dedupe", source, "-o", output, "--json").json[0]["kept"] == 2
    run("dedupe", "rows", "--format", "csv", "-o", "o.jsonl", status=2)
    assert "what its name says" in run("dedupe", "rows", "-o", "o.tsv").err
    run("export", "-o", "all.parquet", status=2)


def test_json_is_written_as_json_lines_if_the_name_says_so(run):
    by_column = {key: {str(row): each[key] for row, each in enumerate(RECORDS)} for key in ("id", "text")}
    for content in (RECORDS, {"data": RECORDS}, by_column):
        write("in.json", json.dumps(content, indent=2).replace("\n", "\r\n").encode("utf-16"))
        run("dedupe", "in.json", "-o", "out.jsonl")
        rows = map(json.loads, Path("out.jsonl").read_text().splitlines())
        assert [(row["id"], row["text"]) for row in rows] == [(each["id"], each["text"]) for each in RECORDS[:2]]
    write("cut.json", json.dumps(RECORDS)[:-20])
    assert "named .json" in run("dedupe", "cut.json", "-o", "cut.jsonl", status=1).err
    assert not Path("cut.jsonl").exists()


def test_records_are_found_by_their_content_in_folders_too(run):
    write("in/part-0", ndjson(RECORDS))
    write("in/LICENSE", text(3))
    assert grouped_ids(run("dedupe", "in", "--json")) == [["a", "c"]]
    assert not run("dedupe", "in", "--json", "--format", "document").json
    assert "is one document" in run("dedupe", "in/LICENSE").err


def test_help_offers_every_format(capsys):
    with pytest.raises(SystemExit):
        main(["dedupe", "--help"])
    assert ", ".join(("auto", *sorted(FORMATS), "document")) in " ".join(capsys.readouterr().out.split())


def test_a_field_flag_leaves_documents_as_they_are(run):
    write("rows.csv", f"id,body\nrow,{text(1)}\n")
    write("page.html", f"<html><p>{text(1)}</p></html>")
    write("cut.pdf", BROKEN_PDF)
    ended = run("dedupe", "rows.csv", "page.html", "cut.pdf", "--text-field", "body", "--json", status=3)
    assert grouped_ids(ended) == [["row", "page.html"]]
    assert "records" not in ended.err
    assert "no effect" in run("dedupe", "page.html", "--text-field", "body").err


def test_a_mistyped_field_is_a_failure(run):
    write("in/a.csv", TABLE)
    write("in/b.csv", TABLE)
    write("note.txt", text(1))
    for paths in (["in/a.csv"], ["in"], ["in/a.csv", "note.txt"]):
        ended = run("dedupe", *paths, "--text-field", "txet", status=1)
        assert "in/a.csv" in ended.err
        assert "txet" in ended.err
        assert not ended.out


def test_unreadable_files_with_the_same_bytes_are_duplicates(run):
    for name, content in (("a.pdf", BROKEN_PDF), ("b.pdf", BROKEN_PDF + b"!"), ("c.pdf", BROKEN_PDF)):
        write(f"in/{name}", content)
    write("in/d.txt", " ")
    write("in/e.txt", " ")
    ended = run("dedupe", "in", "--json", "--report", "r.jsonl", status=3)
    assert grouped_ids(ended) == [["in/a.pdf", "in/c.pdf"], ["in/d.txt", "in/e.txt"]]
    statuses = [json.loads(line)["status"] for line in Path("r.jsonl").read_bytes().splitlines()]
    assert statuses == ["unreadable", "unreadable", "duplicate", "unreadable", "duplicate"]

    found = engines.find([UnreadableFileError("no_text", "A scan.", digest) for digest in (b"1", b"2", b"1")])
    assert [fault.document.position for fault in found.faults()] == [0, 1]
    assert engines.keeper_of(found) == {2: 0}


def test_an_archive_in_a_folder_is_read_member_by_member(run):
    write("in/a.pdf", BROKEN_PDF)
    write("in/a.txt", text(1))
    with zipfile.ZipFile("in/old.zip", "w") as archive:
        for name, content in (("x/a.txt", text(1)), ("a.pdf", BROKEN_PDF), ("rows.csv", TABLE)):
            archive.writestr(name, content)
    ended = run("dedupe", "in", "--report", "r.jsonl", status=3)
    assert [line.split(maxsplit=1)[1] for line in ended.out.splitlines()[:-1] if line] == [
        "in/a.pdf",
        "in/old.zip/a.pdf",
        "in/a.txt",
        "in/old.zip/x/a.txt",
        "in/old.zip/rows.csv:2 (a)",
        "in/old.zip/rows.csv:4 (c)",
    ]
    row = json.loads(Path("r.jsonl").read_bytes().splitlines()[1])
    assert [row[field] for field in ("source", "member", "line", "id")] == [
        "in/old.zip",
        "x/a.txt",
        None,
        "in/old.zip/x/a.txt",
    ]


def test_an_archive_is_written_as_an_archive(run):
    write("rows.csv", TABLE)
    with tarfile.open("in.tar.xz", "w:xz") as archive:
        archive.add("rows.csv")
    for refused in ("out.csv", "out.zip"):
        run("dedupe", "in.tar.xz", "-o", refused, status=2)
    run("dedupe", "in.tar.xz", "-o", "out.tgz")
    with tarfile.open("out.tgz", "r:gz") as archive:
        assert archive.extractfile("rows.csv").read().decode().splitlines() == TABLE.splitlines()[:3]


def test_a_workbook_without_a_text_column_is_one_document_among_others(run):
    write("in/a.txt", text(1))
    write("in/b.xlsx", xlsx(text(1)))
    ended = run("dedupe", "in", "--json")
    assert grouped_ids(ended) == [["in/a.txt", "in/b.xlsx"]]
    assert "in/b.xlsx: It has no column" in ended.err
    assert "--text-field" in run("dedupe", "in/b.xlsx", status=1).err


def test_lines_are_records_on_request(run):
    write("in/a.txt", f"{text(1)}\n{text(2)}\n{text(1)}\n")
    assert "--format lines" in run("dedupe", "in/a.txt", "-o", "out.txt", status=1).err
    assert len(run("dedupe", "in", "--format", "lines", "--json").json) == 1
    run("dedupe", "in/a.txt", "--format", "lines", "-o", "out.jsonl", status=2)
    run("dedupe", "in/a.txt", "--format", "lines", "-o", "out.txt")
    assert Path("out.txt").read_text() == f"{text(1)}\n{text(2)}\n"


def test_mails_whose_attachments_were_not_compared_are_named_without_a_flood(run):
    for number in range(30):
        write(f"in/{number:02}.eml", mail(text(number)))
    ended = run("dedupe", "in", "--json")
    assert "in/01.eml was grouped with in/00.eml, but attachments were not compared" in ended.err
    assert "29 duplicates" in ended.err
    assert "25 more" in ended.err
    assert len(ended.err.splitlines()) == 12
    assert run("dedupe", "in", "--json", "--attachments")[1:] == ("", "")
