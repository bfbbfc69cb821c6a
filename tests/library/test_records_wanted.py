"""Records that are read for the fields which settings name."""

import io
import json
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from neardup.errors import InputError
from neardup.files.records import read_records, write_kept
from neardup.files.records.wanted import Wanted
from neardup.metadata.lookup import field_text

CITATIONS = Wanted(compared=("title", "author"), required=("title",), others=("doi",))
ROWS = [{"Title": "On bridges", "Authors": "Ito, K"}, {"Title": "On ferries", "Authors": "Roy, S"}]
FRAME = pd.DataFrame(ROWS)


def documents(content, wanted, **options):
    records = list(read_records(io.BytesIO(content), wanted=wanted, **options))
    assert [record.error for record in records if record.error] == []
    return [record.document for record in records]


def parquet(rows):
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(rows):
    """Return an XLSX file with one sheet of strings."""
    spaces = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    cells = ["".join(f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in row) for row in rows]
    sheets = '<sheets><sheet name="One" sheetId="1" r:id="r1"/></sheets>'
    relations = f'<Relationship Id="r1" Type="{links}/worksheet" Target="worksheets/sheet1.xml"/>'
    package = "http://schemas.openxmlformats.org/package/2006/relationships"
    data = "".join(f"<row>{row}</row>" for row in cells)
    return zipped(
        {
            "xl/workbook.xml": f'<workbook {spaces} xmlns:r="{links}">{sheets}</workbook>',
            "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{package}">{relations}</Relationships>',
            "xl/worksheets/sheet1.xml": f"<worksheet {spaces}><sheetData>{data}</sheetData></worksheet>",
        }
    )


FILES = {
    "csv": FRAME.to_csv(index=False).encode(),
    "csv under a heading": b"Export of 3 May, by Ann\n\n" + FRAME.to_csv(index=False, sep=";").encode(),
    "one column": b"title\nOn bridges\nOn ferries\n",
    "csv with metadata": b'id,metadata\n1,"{""title"": ""On bridges""}"\n2,"{""title"": ""On ferries""}"\n',
    "xlsx": workbook([["Search results"], list(FRAME), *FRAME.to_numpy()]),
    "parquet": parquet(ROWS),
    "zip": zipped({"a.csv": FRAME[:1].to_csv(index=False), "b.jsonl": json.dumps(ROWS[1])}),
    "json lines": FRAME.to_json(orient="records", lines=True).encode(),
    "json with a title of its own": json.dumps({"title": "My library", "found": ROWS}).encode(),
    "json of lists": json.dumps(FRAME.to_dict("list")).encode(),
    **{orient: FRAME.to_json(orient=orient).encode() for orient in ("records", "columns", "index", "split", "table")},
    "ris": b"TY  - JOUR\nTI  - On bridges\nER  - \nTY  - JOUR\nTI  - On ferries\nER  - \n",
}


@pytest.mark.parametrize("kind", FILES)
def test_records_need_no_text(kind):
    found = documents(FILES[kind], CITATIONS)
    assert [field_text(document["metadata"], "title") for document in found] == ["On bridges", "On ferries"]

    kept = io.BytesIO()
    write_kept(io.BytesIO(FILES[kind]), kept, lambda index: index == 1, wanted=CITATIONS)
    (left,) = documents(kept.getvalue(), CITATIONS)
    assert field_text(left["metadata"], "title") == "On ferries"


def test_one_json_object_with_the_fields_is_one_record():
    record = {"title": "On bridges", "author": ["Ito, K", "Roy, S"]}
    assert documents(json.dumps(record, indent=1).encode(), CITATIONS) == [{"metadata": record}]


@pytest.mark.parametrize(
    ("header", "wanted", "says"),
    [
        (
            "id,text",
            CITATIONS,
            "none of the columns that are compared ('title', 'author'); its header has 'id', 'text'",
        ),
        ("id,author", CITATIONS, "no column 'title', which every record needs"),
        ("id,text", Wanted(scope="tenant"), "no column 'tenant', which is the scope"),
    ],
)
def test_a_table_without_the_wanted_columns_is_refused(header, wanted, says):
    for content in (f"{header}\n1,a\n".encode(), parquet([dict.fromkeys(header.split(","), "a")])):
        with pytest.raises(InputError) as refusal:
            documents(content, wanted)
        assert refusal.value.code == "missing_field" and says in refusal.value.detail


@pytest.mark.parametrize(
    "content",
    [
        b"DOI,Title,Body\n10.1/a,On bridges,Long\n",
        b'{"doi": "10.1/a", "title": "On bridges", "body": "Long"}\n',
        b'DOI,Title,Body,metadata\n10.1/a,On bridges,Long,"{""year"": 1}"\n',
        b"TY  - JOUR\nTI  - On bridges\nDO  - 10.1/a\nER  - \n",
    ],
)
def test_a_wanted_field_stays_in_the_metadata_though_it_is_the_id_or_the_text(content):
    (document,) = documents(content, Wanted(others=("doi", "title")), id_field="doi", text_fields=["title"])
    assert (document["id"], document["text"]) == ("10.1/a", "On bridges")
    assert [field_text(document["metadata"], name) for name in ("doi", "title")] == ["10.1/a", "On bridges"]


def test_the_usual_id_and_a_part_of_the_text_stay_too():
    assert documents(b'{"id": 7, "text": "a"}\n', Wanted(others=("id",)))[0]["metadata"] == {"id": 7}
    nested = b'{"post": {"title": "a", "body": "b"}}\n'
    (document,) = documents(nested, Wanted(others=("post.title",)), text_fields=["post.title", "post.body"])
    assert field_text(document["metadata"], "post.title") == "a"


def test_the_scope_takes_the_spelling_of_the_setting():
    assert documents(b"Text,Tenant\na,acme\n", Wanted(scope="tenant"))[0]["metadata"] == {"tenant": "acme"}


def test_beside_compared_fields_a_count_of_tokens_is_metadata():
    for content in (b'{"title": "a", "tokens": "5"}\n', b"title,tokens\na,5\n"):
        assert documents(content, CITATIONS) == [{"metadata": {"title": "a", "tokens": "5"}}]


def test_a_mailbox_gives_any_wanted_header():
    mailbox = b"From a@b Mon Jan  1 00:00:00 2024\nFrom: a@b\nList-Id: boats\nSubject: Hello\n\nThe ferry is late.\n"
    (document,) = documents(mailbox, Wanted(scope="List-Id", others=("subject",)), text_fields=["subject"])
    assert (document["metadata"]["List-Id"], document["metadata"]["subject"]) == ("boats", "Hello")
