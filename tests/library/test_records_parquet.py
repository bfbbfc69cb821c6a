"""Reading Parquet and Arrow as records, and writing some of them back."""

import io
import sys
from decimal import Decimal

import pyarrow
import pyarrow.ipc
import pyarrow.parquet
import pytest

from neardup.errors import InputError
from neardup.files.records import read_records, write_kept


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), file, row_group_size=700)
    return file


def test_rows_become_documents_that_json_can_hold():
    file = parquet(
        ID=[7, None],
        text=["a", "b"],
        at=pyarrow.array([1, None], pyarrow.timestamp("ns")),
        price=[Decimal("1.50"), None],
        scores=[[0.5, float("nan")], None],
    )
    records = read_records(file)
    metadata = {"at": "1970-01-01 00:00:00.000000001", "price": "1.50", "scores": [0.5, None]}
    assert records.format == "parquet"
    assert [(record.line, record.document) for record in records] == [
        (1, {"id": 7, "text": "a", "metadata": metadata}),
        (2, {"text": "b"}),
    ]


@pytest.mark.parametrize("kept", [range(0), range(1, 1500, 7)])
def test_kept_rows_keep_their_schema_and_order(kept):
    file = parquet(id=pyarrow.array(range(1500), pyarrow.int16()), text=["a"] * 1500)
    output = io.BytesIO()
    write_kept(file, output, lambda index: index in kept)
    table = pyarrow.parquet.ParquetFile(output).read(use_threads=False)
    assert table["id"].to_pylist() == list(kept)
    assert table["id"].type == pyarrow.int16()


def test_faults_are_named():
    with pytest.raises(InputError, match="'body'"):
        read_records(parquet(body=["a"]))
    cut_short = parquet(text=["a"]).getvalue()[:-9]
    with pytest.raises(InputError) as raised:
        read_records(io.BytesIO(cut_short))
    assert raised.value.code == "damaged_file"


def test_the_missing_extra_is_named(monkeypatch):
    file = parquet(text=["a"])
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="takes pyarrow"):
        read_records(file)


def arrow(new_writer=pyarrow.ipc.new_file, compression=None, **columns):
    file = io.BytesIO()
    table = pyarrow.table(columns)
    with new_writer(file, table.schema, options=pyarrow.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, max_chunksize=700)
    return file


@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
@pytest.mark.parametrize("layout", ["file", "stream"])
def test_arrow_is_written_back_alike(layout, compression):
    file = arrow(
        getattr(pyarrow.ipc, f"new_{layout}"),
        compression,
        id=range(1500),
        text=pyarrow.array(["some words that are not short"] * 1500, pyarrow.string_view()),
        tags=pyarrow.array([["t"]] * 1500, pyarrow.large_list(pyarrow.string_view())),
        label=pyarrow.array(["x", "y"] * 750).dictionary_encode(),
    )
    assert [record.document["id"] for record in read_records(file)] == list(range(1500))
    output = io.BytesIO()
    write_kept(file, output, lambda index: index >= 700 and index % 7)
    open_reader = getattr(pyarrow.ipc, f"open_{layout}")
    before, after = (open_reader(each.getvalue()).read_all() for each in (file, output))
    assert after.schema == before.schema
    assert after.to_pylist() == [row for row in before.to_pylist()[700:] if row["id"] % 7]
    assert len(output.getvalue()) < len(file.getvalue())


def test_a_stream_that_is_cut_short_says_so():
    content = arrow(pyarrow.ipc.new_stream, text=["a"] * 800).getvalue()[:-50]
    *whole, last = read_records(io.BytesIO(content))
    assert (len(whole), last.error.code) == (700, "damaged_file")


@pytest.mark.parametrize("table", [parquet, arrow])
def test_nested_nanoseconds_are_read(table):
    time = pyarrow.timestamp("ns")
    kind = pyarrow.struct({"all": pyarrow.list_(time), "named": pyarrow.map_(pyarrow.string(), time)})
    (record,) = read_records(table(text=["a"], at=pyarrow.array([{"all": [1, None], "named": [("b", 1)]}], kind)))
    written = "1970-01-01 00:00:00.000000001"
    assert record.document["metadata"] == {"at": {"all": [written, None], "named": [["b", written]]}}


@pytest.mark.parametrize("table", [parquet, arrow])
def test_nested_values_can_be_the_text(table):
    file = table(
        text=[["a", "b"]],
        messages=[[{"role": "user", "content": "c"}, {"role": "assistant", "content": "d"}]],
        Article=[{"key": 7, "body": "e"}],
    )
    for fields, text in [([], "a\nb"), (["messages"], "c\nd"), (["article.body", "messages.1.content"], "e\nd")]:
        (record,) = read_records(file, text_fields=fields, id_field="article.key")
        assert (record.document["id"], record.document["text"]) == (7, text)
    with pytest.raises(InputError, match=r"'article\.bdy'"):
        read_records(file, text_fields=["text", "article.bdy"])
