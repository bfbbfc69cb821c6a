"""Preview a file of records, import it, and get it back without some of them."""

import csv
import gzip
import io
import json

import pytest

from neardup.files.records import read_records
from neardup_app.api.downloads import name_parts
from tests import samples
from tests.library.test_records_tables import sheet, workbook
from tests.servers import lines, refusal

HEADER = "Record Number;Article Title;Authors;Publication Year;Notes\r\n"
ROWS = [
    '11;Tides of the bay;Itô, K;2011;"two\r\nlines"\r\n',
    "12;Ferries in winter;Roy, S;2014;\r\n",
    '13;Tides of the Bay.;Ito K;2011;"=1+1\r\n@home"\r\n',
    "14;A row;with;too;many;cells\r\n",
]
TABLE = "Exported on Monday\r\n\r\n" + HEADER + "".join(ROWS)
WITHOUT_THIRD = TABLE.replace(ROWS[2], "")


def preview(service, content, name, **options):
    return service.post("/v1/records/preview", files={"file": (name, content)}, params=options)


def remove(service, content, name, pairs, /, **options):
    removed = json.dumps([{"id": id, "duplicate_of": keeper, "similarity": 0.87654} for id, keeper in pairs])
    return service.post("/v1/records/remove", files={"file": (name, content)}, data={"removed": removed, **options})


def imported(service, path, content, name, **options):
    return lines(service.post(f"{path}/import", files={"file": (name, content)}, params=options))


def test_a_table_of_citations_is_cleaned_from_its_preview_on(service, name, path):
    content = TABLE.encode("utf-16")
    shown = preview(service, content, "refs.csv", limit=1).json()
    assert (shown["format"], shown["records"]) == ("csv", 3)
    assert [tuple(column.values()) for column in shown["columns"]] == [
        ("Record Number", 3, True),
        ("Article Title", 3, True),
        ("Authors", 3, True),
        ("Publication Year", 3, False),
        ("Notes", 2, False),
    ]
    assert [(row["line"], row["values"]["Authors"]) for row in shown["rows"]] == [(4, "Itô, K")]
    assert shown["suggested"] == {
        "preset": "citations",
        "id_field": "Record Number",
        "text_fields": [],
        "fields": ["Article Title", "Authors"],
    }
    (warning,) = shown["warnings"]
    assert warning["code"] == "unreadable_records" and "line 9" in warning["detail"]

    service.create(name, preset="citations")
    results = imported(service, path, content, "refs.csv", line_ids=True, matches=True)
    assert [result["id"] for result in results] == ["refs.csv:4", "refs.csv:6", "refs.csv:7", None]
    (match,) = results[2]["matches"]
    assert match["metadata"]["Record Number"] == "11" and match["metadata"]["Notes"] == "two\r\nlines"

    cleaned = remove(service, content, "refs.csv", [("refs.csv:7", match["id"])], line_ids=True)
    assert cleaned.content == WITHOUT_THIRD.encode("utf-16")
    assert cleaned.headers["content-disposition"].startswith('attachment; filename="refs-cleaned.csv"')
    assert remove(service, content, "refs.csv", [(13, "11")], id_field="record number").content == cleaned.content


def test_the_report_shows_both_records_and_holds_no_formula(service):
    content = TABLE.replace("Notes", "=Notes").encode()
    reply = remove(service, content, "refs.csv", [("11", "13")], id_field="Record Number", output="report")
    assert reply.content.startswith(b"\xef\xbb\xbfid,line,kept_id,kept_line,similarity,")
    (row,) = csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"), newline=""))
    assert list(row.values())[:5] == ["11", "4", "13", "7", "0.8765"]
    assert (row["Authors (removed)"], row["Authors (kept)"]) == ("Itô, K", "Ito K")
    assert row["'=Notes (kept)"] == "'=1+1\r'\n'@home"


@pytest.mark.parametrize(
    ("pairs", "options", "words"),
    [
        ([("99", "11")], {}, "no record '99'"),
        ([("13", "99")], {}, "'99', which is named as a keeper"),
        ([("14", "11")], {}, "cannot be read, the first in line 9"),
        ([("13", "11"), ("11", "12")], {}, "removed too"),
        ([("13", "13")], {}, "removed too"),
        ([("13", "11"), (13, "12")], {}, "lists '13' twice"),
        ([("2011", "2014")], {"id_field": "Publication Year"}, "twice, in line 4 and in line 7"),
        ([("2014", "2011")], {"id_field": "Publication Year"}, "twice, in line 4 and in line 7"),
        ([("refs.csv:9", "refs.csv:4")], {"line_ids": True}, "cannot be read, so it stays"),
        ([("refs.csv:5", "refs.csv:4")], {"line_ids": True}, "no record 'refs.csv:5'"),
        ([("old.csv:7", "old.csv:4")], {"line_ids": True}, "Its first id is 'refs.csv:4'"),
    ],
)
@pytest.mark.parametrize("output", ["file", "report"])
def test_an_id_that_names_no_single_record_refuses_the_request(service, pairs, options, words, output):
    options = options or {"id_field": "Record Number"}
    reply = remove(service, TABLE.encode(), "refs.csv", pairs, output=output, **options)
    assert refusal(reply) == (422, "invalid_removal") and words in reply.json()["detail"]


def test_a_faulty_request_is_named(service):
    def sent(removed, **options):
        return refusal(service.post("/v1/records/remove", files={"file": TABLE}, data={"removed": removed, **options}))

    assert sent("[{") == (400, "invalid_json")
    assert sent('["13"]') == sent('[{"id": "13"}]') == (422, "invalid_request")
    assert sent('[{"id": null, "duplicate_of": "1"}]') == (422, "invalid_request")
    assert sent("[]", line_ids=True, id_field="a") == (422, "invalid_request")
    assert refusal(service.post("/v1/records/remove", content=TABLE)) == (422, "invalid_request")


def test_a_long_list_may_be_a_field_or_a_file(service):
    ids = [f"{number:0>300}" for number in range(2000)]
    content = "id,name\n" + "".join(f"{id},Ann\n" for id in ids)
    removed = json.dumps([{"id": id, "duplicate_of": ids[0]} for id in ids[1:]])
    assert len(removed) > 1 << 20
    as_field = service.post("/v1/records/remove", files={"file": content}, data={"removed": removed})
    as_file = service.post("/v1/records/remove", files={"file": content, "removed": removed})
    assert as_field.text == as_file.text == f"id,name\n{ids[0]},Ann\n"


def test_a_compressed_file_comes_back_compressed(service):
    content = gzip.compress(TABLE.encode("utf-8-sig"))
    reply = remove(service, content, "refs.csv.gz", [("refs.csv:7", "refs.csv:4")], line_ids=True)
    assert gzip.decompress(reply.content) == WITHOUT_THIRD.encode("utf-8-sig")
    assert '"refs-cleaned.csv.gz"' in reply.headers["content-disposition"]


def test_a_row_has_one_id_whichever_sheets_are_read(service, path):
    notes = sheet(["Note"], ["first"], ["second"])
    people = sheet(["Name", "Town", "Age"], ["Ann Lee", "Bath", 30], ["Ann Lee", "Bath", 31])
    content = workbook(Notes=notes, People=people).getvalue()
    keeper, copy = imported(service, path, content, "b.xlsx", line_ids=True, text_field=["Name", "Town"])
    assert (keeper["id"], copy["id"]) == ("b.xlsx/People:2", "b.xlsx/People:3")
    stored = service.get(f"{path}/documents/{copy['id']}").json()
    assert (stored["text"], stored["metadata"]) == ("Ann Lee\nBath", {"Age": 31})

    cleaned = io.BytesIO(remove(service, content, "b.xlsx", [(copy["id"], keeper["id"])], line_ids=True).content)
    assert [record.document["text"] for record in read_records(cleaned, text_fields=["Note"])] == ["first", "second"]
    assert [record.document["metadata"]["Age"] for record in read_records(cleaned, text_fields=["Name"])] == [30]


def test_files_without_a_name_keep_their_ids_apart(service, name, path):
    def ids_of(content):
        results = lines(service.post(f"{path}/import?line_ids=true", content=content))
        return [result["id"] for result in results]

    content = b'[{"id": 1, "text": "a b"}, 7, {"id": 1, "text": "a b."}]'
    first, _, third = ids_of(content)
    assert third == f"{first}#3" and ids_of(content)[0] == first != ids_of(b'[{"text": "c d"}]')[0]
    assert [document["metadata"] for document in service.export(name) if "a b" in document["text"]] == [{"id": 1}] * 2
    assert remove(service, content, "blob", [(third, first)], line_ids=True).json() == [{"id": 1, "text": "a b"}, 7]


def test_an_id_is_suggested_only_if_it_is_filled_and_unique_to_the_last_row(service):
    def suggested(last_id):
        rows = [{"id": number, "name": f"Name {number}"} for number in range(300)] + [{"id": last_id, "name": "Z"}]
        return preview(service, "\n".join(map(json.dumps, rows)), "a.jsonl").json()["suggested"]["id_field"]

    assert [suggested(last_id) for last_id in (300, "7", "", None, [1], True)] == ["id", *[None] * 5]


PROSE = "the harbour ferry will run every twenty minutes from Monday " * 3


@pytest.mark.parametrize(
    ("row", "preset", "text_fields"),
    [
        ({"Text": PROSE, "Comment": PROSE}, "default", ["Text"]),
        ({"title": "Ferry", "author": "Ann", "year": 2020, "body": PROSE}, "default", ["title", "body"]),
        ({"post": {"url": "https://a.example/b", "body": PROSE}}, "default", ["post.body"]),
        ({"messages": [{"role": "user", "content": PROSE}]}, "default", ["messages"]),
        ({"user_id": "ann", "name": "Ann Lee", "town": "Bath", "born": "1990-01-02"}, "short", ["name", "town"]),
        ({"title": "Tides", "author": "Ito", "year": 2011, "abstract": PROSE}, "citations", []),
        ({"id": "a", "metadata": {"TI": "Tides", "DOI": "10.1/x"}}, "citations", []),
    ],
)
def test_what_is_suggested_can_be_imported(service, name, path, row, preset, text_fields):
    suggested = preview(service, json.dumps(row), "a.jsonl").json()["suggested"]
    assert (suggested["preset"], suggested["text_fields"]) == (preset, text_fields)
    service.create(name, preset=preset)
    (result,) = imported(service, path, json.dumps(row), "a.jsonl", text_field=text_fields, line_ids=True)
    assert result["status"] == "created"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("refs.ris", "TY  - JOUR\nID  - {0}\nTI  - Tides {0}\nER  - \n\n"),
        ("refs.bib", "@article{{k{0},\n  title = {{Tides {0}}}\n}}\n"),
        ("refs.nbib", "PMID- {0}\nTI  - Tides {0}\n\n"),
    ],
)
def test_citation_formats_are_suggested_their_preset(service, name, content):
    entries = [content.format(number) for number in (1, 2)]
    shown = preview(service, "".join(entries), name, line_ids=True).json()
    assert shown["suggested"]["preset"] == "citations"
    assert shown["suggested"]["id_field"] == ("PMID" if name == "refs.nbib" else None)
    keeper, copy = (row["id"] for row in shown["rows"])
    assert remove(service, "".join(entries), name, [(copy, keeper)], line_ids=True).text.strip() == entries[0].strip()


def test_a_document_holds_no_records(service):
    assert refusal(preview(service, samples.pdf(PROSE), "a.pdf")) == (422, "holds_no_records")
    assert refusal(preview(service, HEADER, "a.csv")) == (422, "holds_no_records")
    assert "Save it as XLSX" in preview(service, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "a.xls").json()["detail"]
    assert preview(service, "one\ntwo\n", "a.txt", format="lines").json()["records"] == 2


def test_a_download_has_a_safe_name(service):
    name = '../up\\a"b\r\nSet-Cookie: c;\u202eé.csv'
    header = remove(service, TABLE, "a.csv", [], name=name).headers["content-disposition"]
    assert header == (
        'attachment; filename="a_b__Set-Cookie_ c___-cleaned.csv"; '
        "filename*=UTF-8''a_b__Set-Cookie_%20c%3B_%C3%A9-cleaned.csv"
    )
    assert name_parts("é" * 500 + ".tar.zst") == ("é" * 75, ".tar.zst")
