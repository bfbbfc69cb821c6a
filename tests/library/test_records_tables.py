"""Reading workbooks and untidy tables as records, and writing some of their rows back."""

import io
import zipfile

import pytest

from neardup.errors import InputError
from neardup.files.records import read_records, write_kept

STYLES = """<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/>
<numFmt numFmtId="165" formatCode="0.0&quot; days&quot;;[Red]0"/></numFmts>
<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="21"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs>
</styleSheet>"""
STRINGS = "<sst><si><r><t>a_x000D_</t></r><r><t> &amp; b</t></r><rPh><t>aid</t></rPh></si></sst>"


def cell(address, value):
    """A tuple gives a cell's attributes and content as XML."""
    if isinstance(value, str):
        value = ('t="inlineStr"', f"<is><t>{value}</t></is>")
    attributes, content = value if isinstance(value, tuple) else ("", f"<v>{value}</v>")
    return f'<c r="{address}" {attributes}>{content}</c>'


def sheet(*rows, after=""):
    xml = ""
    for number, row in enumerate(rows, 1):
        cells = [cell(f"{chr(65 + place)}{number}", value) for place, value in enumerate(row) if value is not None]
        xml += f'<row r="{number}">{"".join(cells)}</row>'
    return f"<worksheet><sheetData>{xml}</sheetData>{after}</worksheet>"


def workbook(**sheets):
    kinds = {**dict.fromkeys(sheets, "worksheet"), "styles": "styles", "strings": "sharedStrings"}
    relations = "".join(f'<Relationship Id="{n}" Type="x/{kind}" Target="{n}.xml"/>' for n, kind in kinds.items())
    listing = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="r"><sheets>{listing}</sheets></workbook>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{relations}</Relationships>")
        for name, xml in {**sheets, "styles": STYLES, "strings": STRINGS}.items():
            archive.writestr(f"xl/{name}.xml", xml)
    return file


def read(file, **options):
    file = io.BytesIO(file) if isinstance(file, bytes) else file
    return [record.document or (record.error.code, record.line) for record in read_records(file, **options)]


def kept(file, indices):
    output = io.BytesIO()
    write_kept(file, output, lambda index: index in indices)
    return output


def part(file, name):
    with zipfile.ZipFile(file) as archive:
        return archive.read(f"xl/{name}.xml").decode()


def test_unused_columns_may_share_a_name():
    metadata = {"note": "b", "note_3": "c", "note_2": "d"}
    assert read(b"text,note,note,note_2\na,b,c,d") == [{"text": "a", "metadata": metadata}]
    for options in ({"text_fields": ["note"]}, {"id_field": "note"}):
        with pytest.raises(InputError, match="more than one column named 'note'"):
            read(b"text,note,note\na,b,c", **options)


def test_a_row_may_end_after_its_text():
    assert read(b"n,text,id\n1,a\n2\n") == [{"text": "a", "metadata": {"n": "1"}}, ("invalid_row", 3)]
    assert read(b"title,body\na\n", text_fields=["title", "body"]) == [{"text": "a"}]


def test_stray_quotes_do_not_merge_short_rows():
    found = read(b'id\ttext\tnote\n1\t"open\n2\tclosed"\n3\t"two\nlines"\n')
    assert [document["text"] for document in found] == ['"open', 'closed"', "two\nlines"]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (7.0, 7),
        (0.25, 0.25),
        (12345678901234567891, 12345678901234567891),
        (('t="b"', "<v>1</v>"), True),
        (('t="s"', "<v>0</v>"), "a\r & b"),
        (('t="str"', "<f>B1</f><v>result</v>"), "result"),
        (('s="1"', "<v>45351</v>"), "2024-02-29"),
        (('s="1"', "<v>45351.75</v>"), "2024-02-29 18:00:00"),
        (('s="2"', "<v>0.5</v>"), "12:00:00"),
        (('s="3"', "<v>123</v>"), "00123"),
        (('s="4"', "<v>3</v>"), 3),
    ],
)
def test_a_cell_has_the_value_that_it_shows(value, expected):
    (document,) = read(workbook(one=sheet(["text", "x"], ["a", value])))
    assert repr(document["metadata"]["x"]) == repr(expected)


def test_a_sheet_follows_the_header_rules_of_csv():
    rows = [["Survey"], [], ["ID", " Text"], [1, 1984], [], ["id", "text"], [2, "b", None, "far"]]
    faulty = [[3, ('t="e"', "<v>#N/A</v>")], [None, ("", "<f>A1</f>")]]
    assert read(workbook(one=sheet(*rows, *faulty))) == [
        {"id": 1, "text": "1984"},
        {"id": 2, "text": "b", "metadata": {"column_4": "far"}},
        ("invalid_row", 8),
        ("invalid_row", 9),
    ]


def test_no_sheet_is_ignored_silently():
    file = workbook(
        notes=sheet(["About"]), one=sheet(["text"], ["a"]), empty=sheet(), two=sheet(["text"], ["b"], ["c"])
    )
    records = list(read_records(file))
    assert [(record.member, record.line) for record in records] == [("one", 2), ("two", 2), ("two", 3)]
    ((code, detail),) = records[0].warnings
    assert code == "sheet_skipped"
    assert "'notes'" in detail
    output = kept(file, {0, 2})
    assert read(output) == [{"text": "a"}, {"text": "c"}]
    assert part(output, "notes") == part(file, "notes")
    with pytest.raises(InputError, match="'notes', 'one', 'two'"):
        read(file, text_fields=["body"])


def test_kept_rows_move_up_with_their_formats_and_links():
    after = '<mergeCells count="1"><mergeCell ref="B2:C2"/></mergeCells><hyperlinks><hyperlink ref="A2"/>'
    after += '<hyperlink ref="A3"/></hyperlinks>'
    output = kept(workbook(one=sheet(["text", "at"], ["a"], ["&lt;b", ('s="1"', "<v>45351</v>")], after=after)), {1})
    (record,) = read_records(output)
    assert (record.line, record.document) == (2, {"text": "<b", "metadata": {"at": "2024-02-29"}})
    assert part(output, "one").endswith('Data><hyperlinks><hyperlink ref="A2"></hyperlink></hyperlinks></worksheet>')


def test_rows_stay_in_place_where_formulas_refer_to_them():
    output = kept(workbook(one=sheet(["text"], ["a"], ["b"]), sums=sheet([("", "<f>one!A3</f><v>1</v>")])), {1})
    assert [(record.line, record.document) for record in read_records(output)] == [(3, {"text": "b"})]
    assert '<row r="2" hidden="1"></row>' in part(output, "one")


def test_a_cell_in_the_far_corner_costs_nothing():
    xml = sheet(["text"], ["a"]).replace("</sheetData>", f'<row r="1048576">{cell("XFD1048576", 1)}</row></sheetData>')
    assert len(read(workbook(one=xml))) == 2


def test_faults_of_a_workbook_are_named():
    xml = sheet(["text"], *[["a"]] * 60, ["b" * 200])
    assert read(workbook(one=xml), max_record_bytes=100)[-1] == ("too_large", 62)
    assert read(workbook(one=xml[:-50]))[-2:] == [{"text": "a"}, ("damaged_file", 62)]
    with pytest.raises(InputError, match="unpacks to more than 1,000 bytes"):
        read(workbook(one=xml), max_unpacked_bytes=1000)
    with pytest.raises(InputError, match="DOCTYPE"):
        read(workbook(one=f'<!DOCTYPE worksheet [<!ENTITY a "b">]>{xml}'))


def test_a_row_that_an_unquoted_line_break_splits_is_not_taken_for_short_rows():
    table = b"id,text,year\n1,short row\n2,a text\n\nthat goes on\nand ends,1999\n3,short too\nx y,whole,1\n4,last\n"
    records = read_records(io.BytesIO(table))
    assert [(each.line, each.error.code if each.error else each.document["text"]) for each in records] == [
        (2, "short row"),
        (3, "invalid_row"),
        (5, "invalid_row"),
        (6, "invalid_row"),
        (7, "short too"),
        (8, "whole"),
        (9, "last"),
    ]
