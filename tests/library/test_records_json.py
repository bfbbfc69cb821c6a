"""JSON as programs write it, and plain lines."""

import io
import json
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neardup.errors import InputError
from neardup.files.records import read_records
from neardup.files.records.json_values import Scanner
from tests.library.test_records import json_values, kept, read

TEXTS = ['Le café a "fermé", déjà', "a } b ] c : d\\", "the third of the texts"]


def one(record, **options):
    (document,) = read(json.dumps(record).encode(), format="ndjson", **options)
    return document


def texts(content, **options):
    return [document["text"] for document in read(content, **options)]


def records(rows):
    return [{"id": row, "text": TEXTS[row]} for row in rows]


# Each gives the file that holds the given rows.
SHAPES = {
    "wrapper": lambda rows: {"data": records(rows)},
    "keys around": lambda rows: {"id": 1, "tags": ["x"], "posts": records(rows), "users": [{"n": 1}], "tokens": 9},
    "nested wrapper": lambda rows: {"took": 3, "hits": {"total": {"n": 3}, "hits": records(rows)}},
    "strings": lambda rows: [TEXTS[row] for row in rows],
    "wrapped strings": lambda rows: {"v": 1, "sentences": [TEXTS[row] for row in rows]},
    "columns": lambda rows: {"id": {row: row for row in rows}, "text": {row: TEXTS[row] for row in rows}},
    "columns as lists": lambda rows: {"text": [TEXTS[row] for row in rows], "id": rows},
    "index": lambda rows: dict(zip(rows, records(rows), strict=True)),
    "split": lambda rows: {"columns": ["id", "text"], "index": rows, "data": [[row, TEXTS[row]] for row in rows]},
    "table": lambda rows: {"schema": {"fields": [{"name": "id"}, {"name": "text"}]}, "data": records(rows)},
    "series": lambda rows: {row: TEXTS[row] for row in rows},
    "split series": lambda rows: {"name": "x", "index": rows, "data": [TEXTS[row] for row in rows]},
}


@pytest.mark.parametrize(("indent", "encoding"), [(None, "utf-8"), (2, "utf-8-sig"), (0, "utf-16")])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_read_and_written_back_as_itself(shape, indent, encoding):
    def file(rows):
        return json.dumps(SHAPES[shape](rows), indent=indent, ensure_ascii=False).encode(encoding)

    content = file([0, 1, 2])
    assert texts(content) == texts(content, name="a.json") == texts(content, format="json") == TEXTS
    for rows in ([0, 1, 2], [1, 2], [0, 2], [0], [2]):
        assert kept(content, rows) == file(rows)
    assert json.loads(kept(content, [])) == json.loads(file([]))


@pytest.mark.parametrize("shape", ["wrapper", "columns", "split", "table", "strings"])
def test_an_empty_shape_has_no_records(shape):
    assert read(json.dumps(SHAPES[shape]([])).encode()) == []


@pytest.mark.parametrize("shape", SHAPES)
def test_a_file_that_is_cut_short_never_passes_for_whole(shape):
    content = json.dumps(SHAPES[shape]([0, 1, 2])).encode()
    for size in range(1, len(content), 3):
        try:
            results = read(content[:size], name="a.json")
        except InputError:
            continue
        assert any(isinstance(result, tuple) for result in results), content[:size]


@pytest.mark.parametrize("separator", [",", ",\n"])
@pytest.mark.parametrize(
    ("template", "item"),
    [('{"data": [\n%s\n], "n": 1}', '{"n": %d, "text": "%s"}'), ('{"text": {%s}}', '"%d": "%s"')],
    ids=["wrapper", "columns"],
)
def test_a_large_object_is_streamed(template, item, separator):
    file = io.BytesIO((template % separator.join(item % (row, "word " * 4000) for row in range(400))).encode())
    tracemalloc.start()
    try:
        count = sum(len(record.document["text"]) == 20_000 for record in read_records(file, max_record_bytes=30_000))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert count == 400
    assert peak < 3_000_000


@given(st.dictionaries(st.text('a":}\\'), json_values, max_size=4), st.integers(1, 9), st.sampled_from([None, 1]))
def test_an_object_splits_the_same_wherever_its_chunks_end(members, size, indent):
    content = json.dumps(members, indent=indent).encode()
    scanner = Scanner(content[start : start + size] for start in range(0, len(content), size))
    assert {json.loads(item.key): json.loads(item.value.raw) for item in scanner.items(1 << 20)} == members
    assert (scanner.fault, scanner.next_byte()) == (None, b"")


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    ("record", "options"),
    [
        ({"comments": records([0, 1]), "text": "a"}, {}),
        ({"text": ["a", "b"]}, {}),
        ({"tokens": ["a", "b"]}, {}),
        ({"id": 1, "tags": ["a long tag", "another long tag"]}, {}),
        ({"metadata": {"data": records([0, 1])}}, {}),
        ({"messages": [{"role": "user", "content": "a"}] * 2}, {"text_fields": ["messages"]}),
        ({"article": {"body": "a"}, "source": {"url": "b"}}, {"text_fields": ["article.body"]}),
    ],
)
def test_an_object_that_is_a_record_stays_one(record, options, indent):
    assert read(json.dumps(record, indent=indent).encode(), **options) == [one(record, **options)]


def test_a_line_of_json_lines_is_never_unwrapped():
    line = json.dumps(SHAPES["wrapper"]([0, 1])).encode() + b"\n"
    assert len(read(line, format="ndjson")) == len(read(line, name="a.jsonl")) == 1
    assert [list(document) for document in read(line * 3)] == [["metadata"]] * 3


def test_a_title_on_the_wrapper_is_not_the_record():
    content = b'{"title": "Export", "data": [{"title": "a", "body": "b"}, {"title": "c", "body": "d"}]}'
    assert texts(content, text_fields=["title", "body"]) == ["a\nb", "c\nd"]


@pytest.mark.parametrize("items", [TEXTS, records([0, 1])])
def test_several_lists_of_records_are_refused(items):
    with pytest.raises(InputError, match="'train', 'test'"):
        read(json.dumps({"train": items, "test": items}).encode())


def test_the_label_of_a_row_is_a_field():
    assert read(b'{"text": {"r": "a"}}', id_field="index") == [{"id": "r", "text": "a"}]
    for content in (b'{"r": {"text": "a", "index": 1}}', b'{"text": {"r": "a"}, "index": {"r": 1}}'):
        assert read(content) == [{"text": "a", "metadata": {"index": 1, "_index": "r"}}]


def test_rows_that_do_not_line_up_are_errors():
    assert read(b'{"id": {"0": 1, "1": 2}, "text": {"1": "b"}}') == [("invalid_row", 1), ("invalid_row", 2)]
    assert read(b'{"columns": ["id", "text"], "data": [[1], [2, "b"]]}') == [("invalid_row", 1), {"id": 2, "text": "b"}]


@pytest.mark.parametrize("content", [b'[[7, "a"], [8, "b"]]', b'[7, "a"]\n[8, "b"]\n'])
def test_the_fields_of_an_array_are_named_by_place(content):
    assert read(content, id_field="0", text_fields=["1"]) == [{"id": 7, "text": "a"}, {"id": 8, "text": "b"}]
    assert [code for code, _ in read(content)] == ["invalid_record"] * 2


@pytest.mark.parametrize("options", [{}, {"name": "a.jsonl"}, {"format": "ndjson"}, {"format": "json"}])
def test_lines_of_strings(options):
    lines = [json.dumps(text).encode() + b"\r\n" for text in TEXTS]
    assert texts(b"".join(lines), **options) == TEXTS
    assert kept(b"".join(lines), {0, 2}, **options) == lines[0] + lines[2]


def test_a_quoted_column_is_still_a_table():
    assert texts(b'"text"\n"a\\n"\n"b"\n') == texts(b'"Body"\n"a\\n"\n"b"\n', text_fields=["body"]) == ["a\\n", "b"]


def test_numbers_that_json_lacks_are_null():
    content = b'{"text": "NaN", "a": NaN, "b": [Infinity, -Infinity, 1e999, 0.5, 18446744073709551617]}'
    assert read(content) == [{"text": "NaN", "metadata": {"a": None, "b": [None, None, None, 0.5, 2**64 + 1]}}]


@pytest.mark.parametrize(
    ("written", "text"),
    [
        (rb"a \ud83d", "a \ufffd"),
        (rb"\uDE00 \ud83d\ud83d\ude00 \\ud83d", "\ufffd \ufffd😀 \\ud83d"),
        (b"\xc3\xa9 \xed\xa0\xbd", "é \ufffd"),
        (b"\xed\xa0\xbd\xed\xb8\x80", "😀"),
        (b"\xf0\x9f\x98\x80 \xf0\x9f\x98", "😀 \ufffd"),
        (b"\xf0\x9f... \xe2\x9d", "\ufffd... \ufffd"),
    ],
)
def test_half_an_emoji_is_replaced(written, text):
    content = b'{"text": "%b", "note": "%b"}\n' % (written, written)
    assert read(content) == [{"text": text, "metadata": {"note": text}}]
    assert kept(content * 2, {1}) == content


@pytest.mark.parametrize(
    ("record", "path", "text", "metadata"),
    [
        ({"a": {"b": "x", "c": 1}}, "a.b", "x", {"a": {"c": 1}}),
        ({"a": {"b": "x"}, "a.b": "y"}, "a.b", "y", {"a": {"b": "x"}}),
        ({"a.b": {"c.d": "x"}}, "a.b.c.d", "x", None),
        ({"a": [{"b": "x"}, {"c": 1}, {"b": ["y", "z"]}]}, "a.b", "x\ny\nz", {"a": [None, {"c": 1}, None]}),
        ({"a": [{"b": "x"}, {"b": "y"}]}, "a.1.b", "y", {"a": [{"b": "x"}, None]}),
        ({"metadata": {"body": "x", "n": 1}}, "metadata.body", "x", {"n": 1}),
        ({"text": ["x", None, "", "y"]}, None, "x\ny", None),
        ({"c": [{"from": "human", "value": "x"}]}, "c", "x", {"c": [{"from": "human"}]}),
        ({"c": [{"role": "user", "parts": [{"text": "x"}]}]}, "c", "x", {"c": [{"role": "user"}]}),
        (
            {"c": [{"content": [{"type": "text", "text": "x"}, {"type": "image_url", "image_url": {"url": "u"}}]}]},
            "c",
            "x",
            {"c": [{"content": [{"type": "text"}, {"type": "image_url", "image_url": {"url": "u"}}]}]},
        ),
        (
            {"c": [{"content": None, "tool_calls": [{"function": {"name": "f", "arguments": {"city": "Oslo"}}}]}]},
            "c",
            '{"city": "Oslo"}',
            {"c": [{"tool_calls": [{"function": {"name": "f"}}]}]},
        ),
    ],
)
def test_the_text_is_taken_out_and_the_rest_is_metadata(record, path, text, metadata):
    document = one(record, text_fields=[path] if path else [])
    assert (document["text"], document.get("metadata")) == (text, metadata)


@pytest.mark.parametrize("body", [{"words": "a"}, [{"role": "user", "words": "a"}], [{"type": "p", "words": "a"}]])
def test_words_under_an_unknown_key_are_not_passed_over(body):
    content = json.dumps({"title": "t", "body": body}).encode()
    (record,) = read_records(io.BytesIO(content), text_fields=["title", "body"])
    assert record.error.code == "invalid_record"


@pytest.mark.parametrize(
    ("value", "expected"), [({"$oid": "5f"}, "5f"), ({"$numberLong": "9007199254740993"}, "9007199254740993"), (0, 0)]
)
def test_mongo_ids(value, expected):
    assert one({"_id": value, "text": "a"}) == {"id": expected, "text": "a", "metadata": {"_id": value}}
    assert one({"_id": value, "id": "own", "text": "a"})["id"] == "own"
    assert one({"id": value, "text": "a"}) == {"id": expected, "text": "a"}
    assert one({"user": {"key": value}, "text": "a"}, id_field="user.key")["id"] == expected


@pytest.mark.parametrize("value", [{"year": 1999}, None, "", True])
def test_an_unusable_mongo_id_is_only_metadata(value):
    assert one({"_id": value, "text": "a"}) == {"text": "a", "metadata": {"_id": value}}


@pytest.mark.parametrize(
    "field", [{"tokens": 21}, {"signature": "Ann"}, {"signature": {"r": 1}}, {"sketch": "x"}, {"metadata": "{}"}]
)
def test_a_namesake_beside_the_text_is_metadata(field):
    assert one({"text": "a", "n": 1, **field}) == {"text": "a", "metadata": {"n": 1, **field}}


def test_a_namesake_overwrites_nothing():
    assert one({"text": "a", "tokens": 1, "metadata": {"tokens": 2}})["metadata"] == {"tokens": 2, "_tokens": 1}


@pytest.mark.parametrize("template", ["%s\n%s", "[%s, %s]", '{"data": [%s, %s]}', '{"0": %s, "1": %s}'])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"text_fields": ["title", "bdy"]}, "'bdy'. Did you mean 'body'.*`text_field`"),
        ({"text_fields": ["Title"]}, "Did you mean 'title'"),
        ({"text_fields": ["title"], "id_field": "url"}, "Did you mean 'page.url'.*`id_field`"),
    ],
)
def test_a_field_that_no_record_has_is_a_fault_of_the_file(template, options, message):
    content = (template % ('{"title": "a"}', '{"title": "a", "body": "b", "page": {"url": "u"}}')).encode()
    with pytest.raises(InputError, match=message) as raised:
        read_records(io.BytesIO(content), **options)
    assert raised.value.code == "missing_field"
    assert texts(content, text_fields=["title", "body"]) == ["a", "a\nb"]


def test_the_search_for_fields_stops_once_all_are_seen():
    file = io.BytesIO(b'{"body": "%b"}\n' % (b"a" * 1000) * 3000)
    read_records(file, text_fields=["body"])
    assert file.tell() < 1_000_000


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_plain_lines_keep_their_ends_and_encoding(end, encoding):
    lines = ["Le café a fermé, déjà", " ", '{"text": "à l’élève"}', " Le café a fermé "]
    content = end.join(lines).encode(encoding)
    assert texts(content, format="lines") == [lines[0], *lines[2:]]
    assert [record.line for record in read_records(io.BytesIO(content), format="lines")] == [1, 3, 4]
    assert kept(content, {0, 2}, format="lines") == end.join([*lines[:2], lines[3]]).encode(encoding)


def test_plain_lines_must_be_asked_for_and_have_no_fields():
    for options in ({"name": "a.txt"}, {"format": "lines", "id_field": "id"}):
        with pytest.raises(InputError):
            read(b"one line\nanother line\n", **options)
