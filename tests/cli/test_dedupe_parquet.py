"""Parquet is read from Arrow's buffers as it is read row by row, and its copy is like the original."""

import datetime
import random
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from neardup.files.records.bulk import arrow_strings, parquet_files
from neardup.files.records.fields import Fields
from neardup.files.records.formats.tables import parquet
from neardup_app.cli.commands.dedupe import bulk_reading, pieces
from tests.cli.readings import only_ordinary, read_rows

ROWS = 300
RNG = random.Random(4)
TEXTS = [RNG.choice([None, "", " a b ", "中文 😀", f"text number {row}"]) for row in range(ROWS)]
IDS = [RNG.choice([None, "", " ", f"\u3000é{row}\x1f", f"\ufeff{row}", str(row)]) for row in range(ROWS)]
NUMBERS = [RNG.choice([None, 0, 2**64 - 1, row]) for row in range(ROWS)]
CODED = pa.dictionary(pa.int32(), pa.string())


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(pieces, "KERNEL_BYTES", 0)
    monkeypatch.setattr(parquet_files, "_ROWS_AT_ONCE", 30)
    monkeypatch.setattr(bulk_reading, "PART_BYTES", 1000)


@pytest.mark.parametrize(
    ("columns", "flags", "is_plain"),
    [
        ({"id": IDS, "text": TEXTS, "metadata": IDS}, {}, True),
        ({" Text ": pa.array(TEXTS, pa.large_string()), "ID": pa.array(NUMBERS, pa.uint64())}, {}, True),
        ({"text": pa.array(TEXTS, pa.string_view()), "id": pa.array(IDS, pa.string_view())}, {}, True),
        ({"text": pa.array(TEXTS, CODED), "id": pa.array(IDS, CODED)}, {}, True),
        ({"text": pa.array([None] * ROWS, pa.string()), "_id": IDS}, {}, True),
        ({"a.b": TEXTS, "text": IDS, "id": TEXTS}, {"text_field": ["a.b"], "id_field": "text"}, True),
        ({"a": [{"b": text} for text in TEXTS]}, {"text_field": ["a.b"]}, False),
        ({"a": [{"b": each} for each in IDS], "text": TEXTS}, {"id_field": "a.b"}, False),
        ({"_id": TEXTS}, {"text_field": ["_id"]}, False),
        ({"a": TEXTS, "b": IDS}, {"text_field": ["a", "b"]}, False),
        ({"text": pa.array(TEXTS, pa.binary())}, {}, False),
        ({"text": TEXTS, "id": [row / 2 for row in range(ROWS)]}, {}, False),
    ],
)
def test_rows_are_read_as_the_ordinary_reader_reads_them(monkeypatch, tmp_path, columns, flags, is_plain):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table(columns), path, row_group_size=70)
    rows, _ = read_rows([path], **flags)
    with only_ordinary(monkeypatch):
        assert rows == read_rows([path], **flags)[0]
    with path.open("rb") as file:
        fields = Fields(flags.get("id_field"), flags.get("text_field", ()))
        assert parquet_files.ParquetTable(file, fields).has_text_spans == is_plain


def test_an_id_is_trimmed_of_what_python_takes_for_whitespace():
    assert "".join(filter(str.isspace, map(chr, range(sys.maxunicode)))) == arrow_strings._WHITESPACE


def sentence(number):
    return " ".join(f"w{number}x{place}" for place in range(8))


def test_the_copy_has_the_schema_the_metadata_the_codecs_and_the_row_groups(run):
    table = pa.table(
        {
            "text": [sentence(row % 50 if row < 200 else row) for row in range(ROWS)],
            "tags": [[str(row)] for row in range(ROWS)],
            "time": pa.array([datetime.datetime(2020, 1, 1)] * ROWS, pa.timestamp("ns")),
        },
        metadata={"origin": "crawl"},
    )
    Path("in").mkdir()
    codecs = {"text": "zstd", "tags.list.item": "gzip", "time": "none"}
    options = {"compression": codecs, "use_compliant_nested_type": False, "use_deprecated_int96_timestamps": True}
    for name in ("a", "b"):
        with pq.ParquetWriter(f"in/{name}.parquet", table.schema, **options) as writer:
            writer.write_table(table, row_group_size=100)
            writer.add_key_value_metadata({"added": "late"})
    run("dedupe", "in", "-o", "out/")

    copy = pq.ParquetFile("out/a.parquet")
    assert copy.read().equals(table.take([*range(50), *range(200, ROWS)]))
    assert copy.metadata.metadata.items() > {(b"origin", b"crawl"), (b"added", b"late")}
    groups = copy.metadata.to_dict()["row_groups"]
    assert [group["num_rows"] for group in groups] == [50, 100]
    assert [column["compression"] for column in groups[0]["columns"]] == ["ZSTD", "GZIP", "UNCOMPRESSED"]
    assert groups[0]["columns"][2]["physical_type"] == "INT96"
    assert pq.read_table("out/b.parquet").equals(table.slice(0, 0))


@pytest.mark.parametrize("codec", ["none", "snappy", "lz4", "brotli"])
def test_a_large_row_group_is_cut_and_keeps_its_codec(run, monkeypatch, codec):
    monkeypatch.setattr(parquet, "BATCH_BYTES", 2000)
    monkeypatch.setattr(parquet, "ROW_GROUP_BYTES", 5000)
    pq.write_table(pa.table({"text": [sentence(row // 2) for row in range(ROWS)]}), "a.parquet", compression=codec)
    run("dedupe", "a.parquet", "-o", "b.parquet")
    original, copy = pq.read_metadata("a.parquet"), pq.read_metadata("b.parquet")
    assert copy.num_row_groups > 1
    assert copy.row_group(0).column(0).compression == original.row_group(0).column(0).compression
    assert pq.read_table("b.parquet")["text"].to_pylist() == [sentence(row) for row in range(ROWS // 2)]


def test_damage_in_one_part_loses_no_row_and_shifts_no_other(run):
    texts = [sentence(row).encode() for row in range(ROWS)]
    texts[5], texts[250] = b"not \xff UTF-8", texts[249]
    pq.write_table(pa.table({"text": pa.array(texts).view(pa.string())}), "a.parquet", row_group_size=100)
    assert "No row from here to row 100 was read" in run("dedupe", "a.parquet", "-o", "b.parquet", status=3).err
    assert pq.read_table("b.parquet")["text"].cast(pa.binary()).to_pylist() == texts[:250] + texts[251:]
