"""Reading JSON Lines, JSON, CSV and TSV as records, and writing some of them back."""

import csv
import io
import json
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neardup.errors import InputError
from neardup.files.records import read_records, write_kept
from neardup.files.records.json_values import split_values
from tests import samples

DOCUMENTS = [{"id": "1", "text": "Le café a fermé, déjà"}, {"id": "2", "text": 'Il a dit "non"\nà l’élève'}]
NDJSON = "".join(json.dumps(document, ensure_ascii=False) + "\n" for document in DOCUMENTS)
# The same documents as rows, with a place for the delimiter.
ROWS = '1{0}"Le café a fermé, déjà"\n2{0}"Il a dit ""non""\nà l’élève"\n'
CSV = "id,text\n" + ROWS.format(",")
# Ways to write DOCUMENTS: the format that must be detected, and the text of the file.
VARIANTS = {
    "lines": ("ndjson", NDJSON),
    "blank lines": ("ndjson", "\n" + NDJSON.replace("}\n", "}\r\n \r\n") + "\x1a"),
    "returns": ("ndjson", NDJSON.replace("\n", "\r")),
    "joined lines": ("ndjson", NDJSON.replace("\n{", "\n\ufeff{")),
    "array": ("json", json.dumps(DOCUMENTS)),
    "indented array": ("json", json.dumps(DOCUMENTS, indent=2)),
    "indented objects": ("json", "\n".join(json.dumps(document, indent=2) for document in DOCUMENTS)),
    "commas": ("csv", CSV),
    "semicolons": ("csv", "ID;Text\r\n" + ROWS.format(";")),
    "tabs": ("tsv", "id\ttext\n" + ROWS.format("\t")),
    "declared separator": ("csv", "sep=^\nid^text\n" + ROWS.format("^")),
    "title": ("csv", "[Export], March\nText\n,\n" + CSV),
    "empty rows": ("csv", CSV.replace("\n2", "\n\n,\n2") + ",\n"),
    "padding": ("csv", " id , text\n" + ROWS.format(" , ")),
    "trailing delimiter": ("csv", "id,text,\n" + ROWS.format(",").replace('à"\n', 'à",\n')),
    "joined tables": ("csv", CSV.replace("\n2", "\n\ufeffid,text\n2")),
}
json_values = st.recursive(
    st.none() | st.integers(-9, 9) | st.text('ab"\\[]{},\né'),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text('a"}'), inner, max_size=3),
    max_leaves=5,
)


def read(content, **options):
    """Return each record's document, or else its error's code and line."""
    results = []
    for record in read_records(io.BytesIO(content), **options):
        if record.error:
            results.append((record.error.code, record.line))
        else:
            results.append(record.document)
    return results


def kept(content, indices, **options):
    """Return the file with only the records at `indices`."""
    output = io.BytesIO()
    write_kept(io.BytesIO(content), output, lambda index: index in indices, **options)
    return output.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_same_documents(variant, encoding):
    format, text = VARIANTS[variant]
    content = text.encode(encoding)
    assert read_records(io.BytesIO(content)).format == format
    assert read(content) == read(content, media_type="application/x-ndjson") == DOCUMENTS
    assert kept(content, {0, 1}) == content
    for index in (0, 1):
        assert read(kept(content, {index})) == [DOCUMENTS[index]]
    assert read(kept(content, set()), format=format) == []


def test_a_table_in_a_code_page_is_detected_however_late_it_shows():
    content = ("id,text\n" + f"0,{'plain ' * 100}\n" * 600 + ROWS.format(",")).encode("cp1252")
    assert read(content)[600:] == DOCUMENTS
    assert kept(content, {600, 601}) == CSV.encode("cp1252")


def test_json_in_a_code_page_needs_its_charset():
    assert read(NDJSON.encode("cp1252")) == [("unknown_encoding", 1), ("unknown_encoding", 2)]
    assert read(NDJSON.encode("cp1252"), media_type="application/x-ndjson; charset=windows-1252") == DOCUMENTS


@pytest.mark.parametrize("bad", [b"{broken", b"broken", b"[broken", b"[1, 2]", b'"text"', b"[", b"\x01\xff", b'{"a":'])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_bad_line_harms_no_other(bad, place):
    lines = NDJSON.encode().splitlines()
    lines.insert(place, bad)
    results = read(b"\n".join(lines))
    _, line = results.pop(place)
    assert line == place + 1
    assert results == DOCUMENTS


def test_a_lone_bad_line_is_a_record():
    assert read(b"{broken") == read(b"broken", name="a.jsonl") == [("invalid_json", 1)]


def test_an_empty_file_has_no_records():
    assert read(b"") == read(b" \n", name="a.csv") == read(b"[ ]") == []


def test_a_bad_element_harms_no_other():
    content = b'[\n{"text": "a"},\n{"text": oops},\n7,\n{"text": "b"},\n{"text": "c'
    assert read(content) == [
        {"text": "a"},
        ("invalid_json", 3),
        ("invalid_record", 4),
        {"text": "b"},
        ("invalid_json", 6),
    ]
    assert read(b'[{"text": "a"},') == [{"text": "a"}, ("invalid_json", 1)]


@given(st.lists(json_values, max_size=4), st.integers(1, 9), st.sampled_from([None, 1]))
def test_an_array_splits_the_same_wherever_its_chunks_end(elements, size, indent):
    content = json.dumps(elements, indent=indent, ensure_ascii=False).encode()
    chunks = [content[start : start + size] for start in range(0, len(content), size)]
    records = list(split_values(chunks, max_bytes=1 << 20))
    assert [json.loads(record.raw) for record in records] == elements
    for record in records:
        assert content[record.start : record.end] == record.raw
        assert record.line == content.count(b"\n", 0, record.start) + 1


@given(st.lists(st.booleans(), max_size=6))
def test_a_thinned_array_is_valid_json(choices):
    elements = [{"id": index} for index in range(len(choices))]
    indices = {index for index, chosen in enumerate(choices) if chosen}
    thinned = kept(json.dumps(elements).encode(), indices)
    assert json.loads(thinned) == [elements[index] for index in sorted(indices)]


@given(st.lists(st.text('aé ",;\r\n'), max_size=5), st.sampled_from(",;\t"))
def test_what_a_csv_writer_wrote_is_read_back(texts, delimiter):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows([("id", "text"), *enumerate(texts)])
    assert read(file.getvalue().encode()) == [{"id": str(index), "text": text} for index, text in enumerate(texts)]


def test_other_fields_become_metadata_beneath_the_explicit():
    content = b'{"id": 1, "tokens": [2], "ttl_seconds": 3, "a": 1, "b": 1, "metadata": {"b": 2}}'
    assert read(content) == [{"id": 1, "tokens": [2], "ttl_seconds": 3, "metadata": {"a": 1, "b": 2}}]
    assert read(b'{"a": 1, "metadata": 5}') == [{"metadata": 5}]


def test_named_fields():
    options = {"id_field": "url", "text_fields": ["title", "body"]}
    expected = {"id": "u", "text": "T\nB", "metadata": {"id": "7", "text": "x"}}
    assert read(b'{"body": "B", "title": "T", "url": "u", "id": "7", "text": "x"}', **options) == [expected]
    assert read(b"Body,TITLE,url,id,text\nB,T,u,7,x", **options) == [expected]
    content = b'{"url": "u", "title": null, "body": ["a", 1]}\n{"title": "T"}\n{"url": "u"}\n{"url": 1, "body": {}}'
    errors = [("missing_field", 2), ("no_text", 3), ("invalid_record", 4)]
    assert read(content, **options) == [{"id": "u", "text": "a\n1"}, *errors]


def test_numbers_keep_their_digits():
    big = 2**64 + 1
    content = f'{{"id": {big}}}\n{{"id": 1.10}}\n{{"id": {big - 2}, "metadata": {{"a": [-{big}, 1e30]}}}}'.encode()
    assert read(content) == [{"id": big}, {"id": 1.1}, {"id": big - 2, "metadata": {"a": [-big, 1e30]}}]


def test_columns_with_a_meaning():
    content = b',id,text,tokens,ttl_seconds,metadata,note\n0,,a,12,60,"{""k"": 1}",\n1,007,b,,,free,n'
    assert read(content) == [
        {"text": "a", "ttl_seconds": 60, "metadata": {"column_1": "0", "tokens": "12", "k": 1}},
        {"id": "007", "text": "b", "metadata": {"column_1": "1", "metadata": "free", "note": "n"}},
    ]
    assert read(b'id,tokens\n1,"[1, 2]"') == [{"id": "1", "tokens": [1, 2]}]


def test_a_single_column_is_not_divided():
    assert read(b'text\na, b; c\n"d\ne"\n"f" g') == [{"text": "a, b; c"}, {"text": "d\ne"}, {"text": '"f" g'}]


def test_a_bad_row_harms_no_other():
    content = b'id,text\n1,"a\nb"\n2,c,d\n3\n4,"open\n5,e\n6,"f" g\n7,"h"\n8,"open'
    assert read(content) == [
        {"id": "1", "text": "a\nb"},
        ("invalid_row", 4),
        ("invalid_row", 5),
        ("invalid_row", 6),
        {"id": "5", "text": "e"},
        ("invalid_row", 8),
        {"id": "7", "text": "h"},
        ("invalid_row", 10),
    ]
    assert kept(content, {3, 4}) == b'id,text\n4,"open\n5,e\n'


def test_stray_quotes_in_tsv_are_text():
    texts = ['"Yes" she said', '"open', "plain", 'closed"', '"open again', "last"]
    content = "id\ttext\n" + "".join(f"x\t{text}\n" for text in texts)
    assert [document["text"] for document in read(content.encode())] == texts


@pytest.mark.parametrize(
    ("content", "options", "code", "cause"),
    [
        (b"id;body\n1;a", {}, "missing_field", "'id', 'body'.*`text_field`"),
        (b"1,some words\n2,more words", {}, "missing_field", "header"),
        (b"id,text\n1,a", {"id_field": "url"}, "missing_field", "'url'.*`id_field`"),
        (b"id,text\n1,a", {"text_fields": ["text", "titel"]}, "missing_field", "'titel'"),
        (b"id,text,Text\n1,a,b", {}, "ambiguous_header", "'text'"),
        (b"kind,body\ntext,a\nimage,b", {}, "ambiguous_header", "Line 2"),
        (CSV.encode() + b"3,\xff", {}, "unknown_encoding", "Line 5"),
        (NDJSON.encode("utf-16")[:-1], {}, "unknown_encoding", "Line 2"),
        (samples.archive({"xl/workbook.xml": ""}), {}, "damaged_file", "Excel"),
        (samples.pdf("words"), {}, "unsupported_file", "PDF"),
        (bytes(range(256)), {}, "unsupported_file", "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_of_the_whole_file_is_raised_before_any_record(content, options, code, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read_records(io.BytesIO(content), **options)
    assert raised.value.code == code


@pytest.mark.parametrize(
    ("template", "filler", "line"),
    [
        (b'{"text":"a"}\n{"text":"%b"}\n{"text":"b"}', b"x", 2),
        (b'[{"text":"a"},{"text":"%b"},{"text":"b"}]', b"x", 1),
        (b"text,n\na,\n%b,\nb,", b"x", 3),
        (b'text,n\na,\n"%b",\nb,', b"x" * 997 + b",y\n", 3),
    ],
    ids=["ndjson", "json", "csv", "quoted csv"],
)
def test_an_overlong_record_is_skipped_without_being_held(template, filler, line):
    content = template % (filler * (12_000_000 // len(filler)))
    tracemalloc.start()
    try:
        results = read(content, max_record_bytes=5000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert results == [{"text": "a"}, ("too_large", line), {"text": "b"}]
    assert peak < len(content) / 3
    assert kept(content, {0, 1, 2}, max_record_bytes=5000) == content
    assert read(kept(content, {0, 2}, max_record_bytes=5000)) == [{"text": "a"}, {"text": "b"}]


@pytest.mark.parametrize("spare", range(4))
def test_an_overlong_row_keeps_line_numbers_wherever_it_is_cut(spare):
    content = b"id,text\r\n1," + b"x" * (19 + spare) + b"\r\n2\r\n"
    assert read(content, max_record_bytes=20) == [("too_large", 2), ("invalid_row", 3)]


def test_the_limit_leaves_out_the_line_end():
    assert read(b'{"id":1}\r\n{"id":22}\n{"id":3}', max_record_bytes=8) == [{"id": 1}, ("too_large", 2), {"id": 3}]
