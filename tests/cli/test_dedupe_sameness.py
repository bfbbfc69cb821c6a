"""`neardup dedupe` and the `clusters` job under the settings that say what counts as the same."""

import csv
import json
from pathlib import Path

from tests.cli.texts import text, write
from tests.servers import ndjson

VERDICTS = [
    {"id": "a", "text": f"The bridge is safe for 40 tons. {text(1)}", "date": "2025-01-01"},
    {"id": "b", "text": f"The bridge is not safe for 12 tons. {text(1)}", "date": "2026-01-01"},
]


def test_the_report_has_both_texts_and_what_differs(run):
    write("in.jsonl", ndjson(VERDICTS))
    ended = run("dedupe", "in.jsonl", "--report", "r.jsonl")
    row = json.loads(Path("r.jsonl").read_bytes())
    assert (row["kept_text"], row["text"]) == (VERDICTS[0]["text"], VERDICTS[1]["text"])
    assert row["differences"]["only_in_b"] == {"words": ["not"], "numbers": ["12"], "symbols": []}
    assert ended.err == "neardup: 1 duplicate differs from its keeper in numbers: try --same-numbers.\n"

    run("dedupe", "in.jsonl", "--report", "r.csv")
    (row,) = csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines())
    assert "not" in row["differences"] and row["text"] == VERDICTS[1]["text"]
    assert run("dedupe", "in.jsonl", "--same-numbers", "--json")[1:] == ("", "")


def test_a_field_that_no_record_has_stops_the_command_before_anything_is_dropped(run):
    write("in.jsonl", ndjson(VERDICTS))
    for flags in (("--keep", "max:dtae"), ("--must-agree", "dtae"), ("--scope", "dtae")):
        assert "'dtae'" in run("dedupe", "in.jsonl", "-o", "out.jsonl", *flags, status=1).err
    assert not Path("out.jsonl").exists()
    assert "max:FIELD" in run("dedupe", "in.jsonl", "--keep", "newest", status=2).err


def test_a_learnt_footer_no_longer_makes_tickets_alike(run):
    tickets = [{"id": number, "text": f"{text(number, words=10)} {text(-1, words=150)}"} for number in (*range(20), 3)]
    write("in.jsonl", ndjson(tickets))
    assert "--boilerplate" in run("dedupe", "in.jsonl").err
    (group,) = run("dedupe", "in.jsonl", "--boilerplate", "--json").json
    assert (group["keep"]["line"], [member["line"] for member in group["duplicates"]]) == (4, [21])


def test_a_job_chooses_links_explains_and_advises_as_dedupe_does(run, service, name):
    write("in.jsonl", ndjson(VERDICTS))
    flags = ("--keep", "max:date", "--method", "components", "--include", "differences", "--include", "text")
    (group,) = run("dedupe", "in.jsonl", "--json", *flags).json
    service.load(name, VERDICTS)
    summary, (cluster,) = service.job(
        name, kind="clusters", keep="max:date", method="components", include=["text", "differences"]
    )
    (duplicate,), (member,) = cluster["duplicates"], group["duplicates"]
    assert cluster["keep"] == group["keep"]["id"] == duplicate["link"]["id"] == member["link"]["id"] == "b"
    assert cluster["text"] == group["keep"]["text"] == VERDICTS[1]["text"]
    assert all(duplicate[field] == member[field] for field in ("id", "similarity", "text", "differences"))
    assert [(each["settings"], each["count"]) for each in summary["advice"]] == [({"same_numbers": True}, 1)]
