"""Read a file before it is known which of its columns will be compared."""

import io
import json

import pytest

from neardup.errors import InputError
from neardup.files.records import read_records
from neardup.files.records.line_ids import with_line_ids
from neardup.files.records.rows import values_of
from neardup.files.records.wanted import EVERYTHING
from tests import samples
from tests.library.test_records_tables import sheet, workbook


def rows(content, name="a.csv", **options):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    records = read_records(file, name=name, wanted=EVERYTHING, refuse_documents=True, **options)
    return [values_of(record.document) for record in records]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("name,town\nAnn,Bath\nBob,York\n", ["name", "town"]),
        ("name;price\nAnn, Bob;1,5\nCy, Di;2,5\n", ["name", "price"]),
        ("name, first\ttown\nLee, Ann\tBath, UK\nRoy, Bob\tYork\n", ["name, first", "town"]),
        ("sep=|\nname|town\nAnn,1|Bath\nBob,2|York\n", ["name", "town"]),
        ("Our customers\nname,town\nAnn,Bath\nBob,York\n", ["name", "town"]),
        ("Our customers,,\n,,\nname,town,age\nAnn,Bath,1\nBob,York,2\n", ["name", "town", "age"]),
        ("Report, 2024\nname,town,age\nAnn,Bath,1\nBob,York,2\n", ["name", "town", "age"]),
        ("Report, 2024\nname;town\nAnn;Bath\nBob;York\n", ["name", "town"]),
        ("Report, 2024\n\nname,town\nAnn,Bath\nBob,York\n", ["name", "town"]),
        ("Sales\nname;2023;2024\nAnn;1;2\nBob;3;4\n", ["name", "2023", "2024"]),
        ("name;town\nLee, Ann;Bath\nRoy, Bob;York\n", ["name", "town"]),
        (",name\n0,Ann\n1,Bob\n", ["column_1", "name"]),
        ("name,2023,2024\nAnn,1,2\nBob,3,4\n", ["name", "2023", "2024"]),
        ("name,kind\nAnn,text\nBob,image\n", ["name", "kind"]),
        ('name,tags\nAnn,"a;text;b"\nBob,c\n', ["name", "tags"]),
        ("name\ttown\tnote\nAnn\tBath\nBob\n", ["name", "town", "note"]),
        ("line\nWhen the tide had turned, the ferry left for the island\nIt came back, as ever\n", ["line"]),
    ],
)
def test_the_header_is_found_without_a_known_name(content, names):
    assert [list(row) for row in rows(content)] == [names] * 2


def test_a_wrong_guess_at_the_delimiter_leaves_no_half_of_a_row_to_remove():
    content = b"a,b,c|d\n" + b"1,2,3|4\n" * 50 + b'5,6,7|"two\nlines"\n'
    *_, half, _ = read_records(io.BytesIO(content), wanted=EVERYTHING)
    assert half.line == 52 and "text_field" in half.error.detail
    assert rows(content, text_fields=["d"])[-1]["d"] == "two\nlines"


def test_the_header_of_a_sheet_is_found_below_its_title():
    table = sheet(
        ["Our customers"], ["Saved", "Monday"], ["name", "town", "age"], ["Ann", "Bath", 1], ["Bob", "York", 2]
    )
    assert rows(workbook(One=table).getvalue(), "a.xlsx")[0] == {"name": "Ann", "town": "Bath", "age": 1}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", "Dear Ann, hello\nI am well, thanks\nYours, Bob\n"),
        ("a.txt", "1,2\n3,4\n5,6\n"),
        ("a.md", "| a | b |\n| - | - |\n| 1 | 2 |\n"),
        ("a.json", '{"name": "settings", "depth": 3}'),
        ("a.html", samples.html("a,b\n1,2\n3,4")),
        ("a.docx", samples.docx("Hello")),
        ("a.csv", samples.pdf("Hello")),
        ("a.csv", ""),
        (None, samples.mail("a,b\n1,2\n3,4")),
    ],
    ids=range(9),
)
def test_a_single_document_is_told_from_a_table(name, content):
    with pytest.raises(InputError) as raised:
        rows(content, name)
    assert raised.value.code == "holds_no_records"


@pytest.mark.parametrize("name", ["savedrecs.txt", None])
def test_a_regular_table_needs_no_name(name):
    content = "PT\tAU\tTI\nJ\tIto, K\tTides\t\nJ\tRoy, S\tFerries\t\n".encode("utf-16")
    assert [row["TI"] for row in rows(content, name)] == ["Tides", "Ferries"]


def test_no_list_is_chosen_that_an_import_might_not_choose():
    content = json.dumps({"comments": [{"text": "a"}], "papers": [{"title": "b"}]})
    with pytest.raises(InputError, match="text_field"):
        rows(content, "a.json")
    assert rows(content, "a.json", text_fields=["title"]) == [{"title": "b"}]


def line_ids(content, name):
    records = with_line_ids(read_records(io.BytesIO(content), name=name), name)
    return [record.document["id"] for record in records]


def test_sheets_of_one_name_in_two_workbooks_get_different_line_ids():
    book = workbook(A=sheet(["text"], ["a"]), B=sheet(["text"], ["b"])).getvalue()
    content = samples.archive({"1.xlsx": book, "2.xlsx": book, "c.txt": "c"})
    sheets = [f"z.zip/{number}.xlsx/{name}:2" for number in "12" for name in "AB"]
    assert line_ids(content, "z.zip") == [*sheets, "z.zip/c.txt"]


def test_the_number_of_a_repeated_id_does_not_depend_on_what_is_compared():
    feed = b"<rss><channel><item><guid>a</guid></item><item><guid>a</guid><title>b</title></item></channel></rss>"
    *_, usual = read_records(io.BytesIO(feed), name="a.rss")
    assert usual.document["id"] == rows(feed, "a.rss")[1]["id"] == "a#2"
