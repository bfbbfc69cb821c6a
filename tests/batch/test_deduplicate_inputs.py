"""The kinds of input that `neardup.deduplicate` takes, and the values in them."""

import enum
import os
from collections import namedtuple
from dataclasses import make_dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from neardup import InputError, deduplicate
from neardup.batch.stages.read import RowWriter
from neardup.deduplication import pieces
from tests.cli.texts import text

A, B = text(1), f"{text(2)} café 😀"
TEXTS = [A, None, B, f"{A} more", "", B]
KEPT = [0, 1, 2, 4]
COLUMNS = {"id": [10, 11, None, 13, 14, 15], "text": TEXTS, "vector": [[0.5]] * 6}
Row = namedtuple("Row", COLUMNS)


@pytest.fixture(autouse=True)
def _in_two_steps(monkeypatch):
    monkeypatch.setattr(pieces, "CHUNK_DOCUMENTS", 4)


@pytest.fixture(scope="module")
def datasets():
    os.environ.update(HF_HUB_OFFLINE="1", HF_HUB_DISABLE_TELEMETRY="1")
    import datasets

    return datasets


def ids(result):
    return [(group.keeper.id, duplicate.id) for group in result.groups for duplicate in group.duplicates]


def cells(column):
    values = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
    return [value if isinstance(value, str) else None for value in values]


COLUMN_KINDS = {
    "list": list,
    "tuple": tuple,
    "numpy": lambda texts: np.array(texts, object),
    "pandas": lambda texts: pd.Series(texts, index=list("zzyxwv"), name="body"),
    "pandas object": lambda texts: pd.Series(texts, dtype=object),
    "pandas python": lambda texts: pd.Series(texts, dtype="string[python]"),
    "pandas arrow": lambda texts: pd.Series(texts, dtype=pd.ArrowDtype(pa.string())),
    "pandas category": lambda texts: pd.Series(texts, dtype="category"),
    "pandas index": pd.Index,
    "polars": pl.Series,
    "polars category": lambda texts: pl.Series(texts, dtype=pl.Categorical),
    "arrow": pa.array,
    "arrow slice": lambda texts: pa.array([B, None, "x", *texts, A]).slice(3, 6),
    "arrow chunks": lambda texts: pa.chunked_array([texts[:1], [], texts[1:]], pa.large_string()),
    "arrow view": lambda texts: pa.array(texts, pa.string_view()),
    "arrow dictionary": lambda texts: pa.array(texts).dictionary_encode(),
}


@pytest.mark.parametrize("make", COLUMN_KINDS.values(), ids=COLUMN_KINDS)
def test_a_column_comes_back_in_its_own_type(make):
    column = make(TEXTS)
    result = deduplicate(column)
    assert type(result.kept) is type(column)
    assert cells(result.kept) == [TEXTS[index] for index in KEPT]
    assert [(each.index, each.code) for each in result.unreadable] == [(1, "no_text"), (4, "no_text")]
    assert deduplicate([B, "Something else"], against=column).dropped_indexes == [0]
    assert len(deduplicate(column[:0]).kept) == 0


TABLE_KINDS = {
    "pandas": pd.DataFrame,
    "pandas nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas named index": lambda columns: pd.DataFrame(columns).set_index("id"),
    "polars": pl.DataFrame,
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow views": lambda columns: pl.DataFrame(columns).to_arrow(compat_level=pl.CompatLevel.newest()),
}


@pytest.mark.parametrize("make", TABLE_KINDS.values(), ids=TABLE_KINDS)
def test_a_table_comes_back_in_its_own_type(make):
    table = make(COLUMNS)
    result = deduplicate(table)
    assert (type(result.kept), result.kept.shape[1]) == (type(table), table.shape[1])
    assert cells(result.kept["text"]) == [TEXTS[index] for index in KEPT]
    assert ids(result) == [("10", "13"), (None, "15")]
    assert deduplicate([B, "Something else"], against=table).dropped_indexes == [0]
    assert len(deduplicate(table[:0]).kept) == 0


@pytest.mark.parametrize("kind", ["pandas", "pandas nullable", "polars", "arrow", "arrow views"])
def test_texts_in_arrow_buffers_make_no_objects(kind, monkeypatch):
    monkeypatch.delattr(RowWriter, "add")
    for given_ids in (list(range(6)), [" 0\x1f", "1", "2", "3\u3000", " ", "5"]):
        assert ids(deduplicate(TABLE_KINDS[kind](COLUMNS | {"id": given_ids}))) == [("0", "3"), ("2", "5")]


def test_an_arrow_string_that_is_not_utf8_never_reaches_a_kernel():
    texts = pa.array([A.encode(), b"caf\xf0", A.encode()]).view(pa.string())
    result = deduplicate(texts)
    assert (result.dropped_indexes, result.unreadable[0].code) == ([2], "unknown_encoding")
    assert deduplicate(pa.table({"text": texts})).dropped_indexes == [2]


def test_a_data_set_is_read_in_its_present_order(datasets):
    dataset = datasets.Dataset.from_dict(COLUMNS).select([5, 3, 1, 0]).with_format("numpy")
    result = deduplicate(dataset)
    assert isinstance(result.kept, datasets.Dataset)
    assert (list(result.kept["id"]), result.kept.format["type"]) == ([15, 13, 11], "numpy")
    assert len(deduplicate(dataset.select([0]), against=dataset["text"]).kept) == 0
    assert deduplicate(datasets.Dataset.from_dict(COLUMNS).to_iterable_dataset()).kept_indexes == KEPT
    with pytest.raises(InputError, match="splits: 'train'"):
        deduplicate(datasets.DatasetDict(train=dataset))


def test_pandas_keeps_its_index_and_its_input():
    frame = pd.DataFrame({"Text": TEXTS, 0: range(6)}, index=[9, 9, 7, 0, 1, 2])
    before = frame.copy()
    result = deduplicate(frame, id_field="0")
    pd.testing.assert_frame_equal(result.kept, frame.iloc[KEPT])
    pd.testing.assert_frame_equal(frame, before)
    assert (result.dropped_indexes, ids(result)) == ([3, 5], [("0", "3"), ("2", "5")])


def test_any_record_with_fields_is_read():
    rows = [Row(*row) for row in zip(*COLUMNS.values(), strict=True)]
    mappings = [MappingProxyType(row._asdict()) for row in rows]
    structs = pa.array([row._asdict() for row in rows])
    reader = pa.table(COLUMNS).to_reader()
    objects = [make_dataclass("Record", COLUMNS)(*row) for row in rows]
    for records in (rows, mappings, objects, structs, reader, pd.DataFrame(COLUMNS).to_records(index=False)):
        assert ids(deduplicate(records)) == [("10", "13"), (None, "15")]


def test_texts_may_be_nested_or_several_or_a_chat_or_tokens():
    records = [{"q": A, "a": {"body": answer}, "key": {"n": n}} for n, answer in enumerate((B, "No", B))]
    for given in (records, pa.Table.from_pylist(records), pd.DataFrame(records), pl.DataFrame(records)):
        assert ids(deduplicate(given, text_field=["q", "a.body"], id_field="key.n")) == [("0", "2")]
        assert ids(deduplicate(given, text_field="q", id_field="key.n")) == [("0", "1"), ("0", "2")]
    chats = [[{"role": "user", "content": each}] for each in (A, B, A)]
    for given in (chats, pa.array(chats), pd.DataFrame({"text": chats})):
        assert deduplicate(given).dropped_indexes == [2]
    tokens = np.array([[1, 2], [3, 4], [1, 2]])
    for given in (tokens, tokens.tolist(), pd.DataFrame({"text": A, "tokens": list(tokens)})):
        assert deduplicate(given, unit="token").dropped_indexes == [2]


@pytest.mark.parametrize("missing", [None, float("nan"), np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT", "ns")])
def test_a_missing_value_is_no_text_and_no_id_and_contradicts_nothing(missing):
    assert deduplicate([missing, missing]).kept_indexes == [0, 1]
    records = [{"id": missing, "text": A, "year": missing}, {"id": np.int64(2), "text": A, "year": np.int16(2011)}]
    assert ids(deduplicate(records, must_agree=["year"])) == [(None, "2")]
    assert deduplicate(records, keep="min:year").kept_indexes == [1]


@pytest.mark.parametrize(
    "rising",
    [
        [date(2024, 12, 1), date(2025, 1, 2)],
        [datetime(2025, 1, 2, 9), datetime(2025, 1, 2, 10)],
        [pd.Timestamp("2025-01-02 12:00:00.000000001+05:00"), pd.Timestamp("2025-01-02 08:00:00.000000001Z")],
        list(np.array(["2024-12-01", "2025-01-02"], "datetime64[ns]")),
        [pd.Timedelta(hours=23), pd.Timedelta(days=2)],
        [np.float32(9.5), np.float32(10)],
        [Decimal("9.5"), Decimal("10.0")],
    ],
    ids=lambda rising: type(rising[0]).__name__,
)
def test_dates_and_numbers_of_any_type_are_ordered_and_told_apart(rising):
    records = [{"text": A, "when": value} for value in (*rising, rising[0])]
    for given in (records, pd.DataFrame(records), pa.Table.from_pylist(records)):
        assert deduplicate(given, keep="max:when").kept_indexes == [1]
        assert deduplicate(given, scope="when").kept_indexes == [0, 1]


def test_other_strings_are_strings():
    kinds = [A, np.str_(A), A.encode(), enum.StrEnum("Texts", {"a": A}).a, pa.scalar(A)]
    assert deduplicate(kinds).kept_indexes == [0]
    assert [each.code for each in deduplicate([A, "\ud83d"]).unreadable] == ["invalid_text"]
    assert deduplicate([{"text": each} for each in kinds]).kept_indexes == [0]


def test_a_record_that_cannot_be_compared_is_kept_with_the_reason():
    endless = {"text": []}
    endless["text"].append(endless)
    records = [{"text": A, "tag": "\ud83d"}, {"text": "\ud83d"}, endless, {"body": A}, ("id", A), b"caf\xe9"]
    result = deduplicate([*records, {"text": A, "tag": "x"}], must_agree=["tag"])
    assert [each.index for each in result.unreadable] == [0, 1, 2, 3, 4, 5]


def test_an_empty_column_is_not_a_mistyped_one():
    frame = pd.DataFrame({"text": [A, A], "doi": [None, None]})
    assert deduplicate(frame, must_agree=["doi"]).dropped_indexes == [1]
    assert deduplicate(pd.DataFrame()).kept.empty


@pytest.mark.parametrize(
    ("records", "keywords", "message"),
    [
        ("corpus.jsonl", {}, "not one string"),
        (Path("corpus.jsonl"), {}, "not a path"),
        (None, {}, "not 'NoneType'"),
        ({"text": [A, A]}, {}, "keys 'text'. If it holds columns"),
        (pl.LazyFrame({"text": [A]}), {}, "collect"),
        ([A], {"against": A}, "`against` takes texts"),
        ([A], {"against": [{"question": A}]}, "In `against`.* 'question'"),
        ([A], {"against": [pa.array([A])]}, "Nothing in `against`"),
        ([Path("a.txt"), Path("a.txt")], {}, "not 'PosixPath'"),
        ([[1, 2], [1, 2]], {}, "unit='token'"),
        (pd.Series([1, 1]), {}, "not 'int'"),
        (pa.table({"text": [1, 1]}), {}, "not a number"),
        ([None, {"body": A, "n": 1}], {}, "have 'body', 'n'"),
        ([{"title": A, "body": A}], {"text_field": ["title", "bodi"]}, "Did you mean 'body'"),
        ([{"text": A, "year": 1}], {"must_agree": ["yaer"]}, "Did you mean 'year'"),
        ([{"text": A}], {"scope": "tenant"}, "tenant"),
        ([A, A], {"preset": "citations"}, "title"),
        (pd.DataFrame({"body": [A], "tokens": [3]}), {}, "has 'body', 'tokens'"),
        (pl.DataFrame({"text": [A], "year": [1]}), {"keep": "max:yaer"}, "Did you mean 'year'"),
        (pa.table({"text": [A], "n": [1]}), {"id_field": "key"}, "has 'text', 'n'"),
        (pa.table({"text": [A]}), {"unit": "token"}, "no column 'tokens'"),
        (pd.DataFrame([[A, B]], columns=["text", "text"]), {}, "more than one column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_an_error_and_never_no_duplicates(records, keywords, message):
    with pytest.raises(InputError, match=message):
        deduplicate(records, **keywords)
