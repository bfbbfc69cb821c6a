"""Reading Parquet as records, and writing some of them back."""

import io
import sys
from decimal import Decimal

import pyarrow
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
