"""`import_documents` takes what a Python program has at hand: strings, tables, and rows of any values."""

import io
from collections import namedtuple
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import numpy as np
import pyarrow as pa
import pytest

from neardup_client import Document, File, InvalidInputError, NotFoundError, _importing

COLUMNS = {"Key": [1, 2], "Body": ["one two", "three"], "at": [datetime(2026, 1, 5, 9), None], "score": [np.nan, 0.5]}


def stored(client, name):
    return {document.id: (document.text, document.metadata) for document in client.export(name)}


def refusal(client, name, documents, **options):
    """Return the error of an import that must be refused before anything is stored."""
    with pytest.raises(InvalidInputError) as raised:
        client.import_documents(name, documents, **options)
    with pytest.raises(NotFoundError):
        client.get_collection(name)
    return raised.value


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.mark.parametrize("column", [list, iter, pa.array, lambda texts: pytest.importorskip("pandas").Series(texts)])
def test_strings_are_texts_and_a_gap_among_them_is_an_error(client, name, column):
    summary = client.import_documents(name, column(["one two", None, "three"]))
    assert [(error.position, error.code) for error in summary.errors] == [(1, "no_text")]
    assert sorted(stored(client, name).values()) == [("one two", {}), ("three", {})]


@pytest.mark.parametrize(
    "table",
    [
        lambda: pytest.importorskip("pandas").DataFrame(COLUMNS),
        lambda: pytest.importorskip("pandas").DataFrame(COLUMNS).convert_dtypes().set_index("Key"),
        lambda: pytest.importorskip("polars").DataFrame(COLUMNS),
        lambda: pa.table(COLUMNS),
        lambda: pa.table(COLUMNS).to_reader(1),
        lambda: pa.record_batch(COLUMNS),
    ],
)
def test_tables_are_read_alike(client, name, table):
    assert client.import_documents(name, table(), id_field="key", text_field="body").created == 2
    assert stored(client, name) == {"1": ("one two", {"at": "2026-01-05T09:00:00"}), "2": ("three", {"score": 0.5})}


def test_a_missing_id_does_not_make_floats_of_the_others(client, name, pd):
    assert client.import_documents(name, pd.DataFrame({"id": [7, None], "text": ["a", "b"]})).created == 2
    assert client.get(name, 7).text == "a"


def test_columns_may_share_a_name_unless_it_is_used(client, name, pd):
    assert refusal(client, name, pd.DataFrame([["a", "b"]], columns=["text", "text"])).code == "ambiguous_header"
    client.import_documents(name, pd.DataFrame([["a", "b", 1, 2, 3, 4]], columns=["id", "text", "n", "n", "n_2", 0]))
    assert client.get(name, "a").metadata == {"n": 1, "n_3": 2, "n_2": 3, "0": 4}


def test_values_that_json_lacks(client, name, pd):
    pairs = [
        *((gap, None) for gap in (np.nan, np.inf, np.float32("nan"), pd.NA, pd.NaT, Decimal("NaN"))),
        (np.datetime64("NaT", "ns"), None),
        (np.datetime64("2026-01-05T09:00", "ns"), "2026-01-05T09:00:00"),
        (pd.Timestamp("2026-01-05T09:00Z"), "2026-01-05T09:00:00+00:00"),
        (date(2026, 1, 5), "2026-01-05"),
        (timedelta(minutes=1), 60),
        (np.timedelta64(10**9, "ns"), 1),
        (Decimal("1.10"), "1.10"),
        (UUID(int=0), "00000000-0000-0000-0000-000000000000"),
        (np.bool_(True), True),
        (np.longdouble(2), 2),
        (np.array([1.5, np.nan]), [1.5, None]),
        ({np.int64(1): 2}, {"1": 2}),
    ]
    rows = [{"id": np.int64(place), "text": "a", "value": given} for place, (given, _) in enumerate(pairs)]
    assert client.import_documents(name, rows).errors == []
    found = stored(client, name)
    assert [found[str(place)][1]["value"] for place in range(len(pairs))] == [sent for _, sent in pairs]


def test_a_field_may_be_missing_from_a_whole_chunk(client, name, monkeypatch):
    monkeypatch.setattr(_importing, "CHUNK_DOCUMENTS", 1)
    rows = [{"n": 1, "title": "a"}, {"n": 2, "body": "b"}, {"title": "c"}, namedtuple("Row", "n title")(4, "d")]
    summary = client.import_documents(name, iter(rows), id_field="n", text_field=["title", "body"])
    assert [(error.position, error.code) for error in summary.errors] == [(2, "missing_field")]
    assert stored(client, name) == {"1": ("a", {}), "2": ("b", {}), "4": ("d", {})}


def test_a_field_that_no_row_has_is_an_error(client, name, monkeypatch):
    class Dataset:
        column_names = ("title", "body")

    rows = [{"title": "a", "body": "b"}] * 3
    assert refusal(client, name, iter(rows), text_field=["title", "bdy"]).code == "missing_field"
    monkeypatch.setattr(_importing, "CHUNK_DOCUMENTS", 2)
    for documents in (rows, pa.Table.from_pylist(rows), Dataset()):
        error = refusal(client, name, documents, text_field=["title", "bdy"])
        assert error.code == "missing_field" and "'bdy'" in error.detail and "'body'" in error.detail
    assert refusal(client, name, pa.Table.from_pylist(rows)).code == "missing_field"

    with pytest.raises(InvalidInputError, match="bdy") as raised:
        client.import_documents(name, iter(rows), text_field=["title", "bdy"])
    assert "before position 2" in raised.value.__notes__[0]
    assert client.import_documents(name, [], text_field="body").created == 0


def test_what_is_not_a_collection_of_documents_raises(client, name, pd):
    one_row = {"id": "a", "text": "b"}
    for wrong in ("a", one_row, pd.Series(one_row), Document(**one_row), Path("a"), File(b"a"), io.StringIO("a\nb")):
        with pytest.raises(TypeError, match="iterable of documents"):
            client.import_documents(name, wrong)


def test_an_import_that_stores_nothing_is_logged(client, name, caplog):
    summary = client.import_documents(name, [{"body": "a"}, Path("a.txt"), ("a", "b")])
    assert [error.code for error in summary.errors] == ["no_text", "invalid_record", "invalid_record"]
    (message,) = caplog.messages
    assert "stored nothing" in message and "text_field" in message
    client.import_documents(name, [{"body": "a"}, {"text": "a"}])
    client.import_documents(name, [{"body": "a"}], on_result=lambda result: None)
    assert len(caplog.messages) == 1


def test_bytes_beside_a_text_do_not_keep_it_out(client, name):
    rows = [
        {"id": b"a", "text": "café".encode(), "digest": b"\xff\x00", "tags": [b"new"]},
        {"id": "b", "text": "one two", "image": {"bytes": b"\xff" * 100_000, "path": "b.jpg"}},
        {"id": "c", "text": b"\xff\xd8"},
    ]
    summary = client.import_documents(name, rows)
    assert stored(client, name) == {
        "a": ("café", {"digest": "/wA=", "tags": ["new"]}),
        "b": ("one two", {"image": {"bytes": None, "path": "b.jpg"}}),
    }
    assert [(result.id, result.warnings[0].code) for result in summary.warnings] == [("b", "metadata_shortened")]
    assert [(result.id, result.code) for result in summary.errors] == [("c", "invalid_json")]
