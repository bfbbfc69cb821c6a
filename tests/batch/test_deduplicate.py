"""`neardup.deduplicate`: its settings, its result, and how it runs."""

import random
import signal
import subprocess
import sys
import tempfile
import threading
import warnings

import numpy as np
import pytest

from neardup import InputError, deduplicate
from neardup.batch import forecast
from neardup.deduplication import call, pieces
from tests.batch import engines
from tests.cli.texts import text

A, B, C = text(1), text(2), text(3)
NEAR_A = f"{A} more"


def corpus(count):
    generator = random.Random(3)
    return [f"{text(generator.randrange(count // 2))} {text(-9 - n, generator.randrange(20))}" for n in range(count)]


@pytest.fixture
def as_if_large(monkeypatch, tmp_path):
    """Make a few hundred records go through threads and a folder, which is made in `tmp_path`."""
    engines.cut_small(monkeypatch)
    monkeypatch.setattr(pieces, "CHUNK_DOCUMENTS", 7)
    monkeypatch.setattr(call, "SMALL_BYTES", 0)
    monkeypatch.setattr(call, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def test_the_result_says_what_became_of_each_record():
    records = [{"id": 7, "text": A}, {"id": "b", "text": " "}, {"text": B}, {"id": "d", "text": NEAR_A}, 5]
    result = deduplicate(iter(records))
    assert [id(record) for record in result.kept] == [id(records[index]) for index in (0, 1, 2, 4)]
    assert (result.kept_indexes, result.dropped_indexes) == ([0, 1, 2, 4], [3])
    ((duplicate,),) = [group.duplicates for group in result.groups]
    assert (result.groups[0].keeper.id, duplicate.id) == ("7", "d")
    assert 0.9 < duplicate.similarity < 1
    assert [(each.index, each.id, each.code) for each in result.unreadable] == [
        (1, "b", "no_text"),
        (4, None, "invalid_record"),
    ]
    assert repr(result) == "<Deduplicated: kept 4 of 5, 1 duplicate in 1 group at 0.7, 2 unreadable or blank>"


def test_a_reference_is_counted_in_its_own_list_and_never_returned():
    result = deduplicate([{"body": each} for each in (C, NEAR_A, A, C)], against=[B, "", A, A], text_field="body")
    assert result.kept_indexes == [0]
    assert [(group.keeper.index, group.keeper.is_reference) for group in result.groups] == [(2, True), (0, False)]
    assert [(each.index, each.is_reference) for each in result.unreadable] == [(1, True)]


def test_a_reference_inside_a_record_is_located():
    question = text(4, words=30)
    records = [B, f"😀 {A} {question} {C}"]
    assert deduplicate(records, against=[question]).groups == []
    (group,) = deduplicate(records, against=[question], contained=True).groups
    (duplicate,) = group.duplicates
    assert (group.keeper.is_reference, duplicate.index, duplicate.contained.container) == (True, 1, "duplicate")
    assert records[1][duplicate.contained.start : duplicate.contained.end] == question


def test_a_reference_that_is_too_short_to_look_for_gets_a_warning():
    with pytest.warns(UserWarning, match="were not looked for inside longer texts: 1 of 2"):
        deduplicate([A], against=[B, "two words"], contained=True)


@pytest.mark.parametrize("against", [["", " "], [None], [{"text": ""}]])
def test_references_that_are_all_blank_are_refused(against):
    with pytest.raises(InputError, match="Nothing in `against`"):
        deduplicate([A], against=against)
    assert deduplicate([A], against=[]).kept == [A]


def test_the_settings_of_advice_are_keywords():
    texts = [f"{A} 25", f"{A} 26"]
    (advice,) = deduplicate(texts).advice
    assert deduplicate(texts, **advice.settings).kept == texts


def test_include_shows_the_texts_and_what_differs():
    (group,) = deduplicate([A, NEAR_A], include={"text", "differences"}).groups
    (duplicate,) = group.duplicates
    assert (group.keeper.text, duplicate.text, duplicate.differences.only_in_b.words) == (A, NEAR_A, ["more"])


@pytest.mark.parametrize(
    ("fields", "similarity"),
    [
        (("title", "author"), 0.5),
        ({"title": np.int64(3), "author": 1.0}, 0.75),
        ({"title": {"weight": 4, "required": True, "shingle": {"unit": "word", "size": 2}}, "author": {}}, 0.8),
    ],
)
def test_fields_are_names_or_weights_or_whole_settings(fields, similarity):
    records = [{"title": A, "author": "Ito"}, {"title": A, "author": "Roy"}]
    (group,) = deduplicate(records, fields=fields, threshold=0.5).groups
    assert group.duplicates[0].similarity == pytest.approx(similarity)
    assert group.duplicates[0].fields == {"title": 1, "author": 0}


@pytest.mark.parametrize(
    "keyword",
    [
        {"preset": "shrot"},
        {"preset": ["short"], "size": 2},
        {"threshold": 80},
        {"threshold": float("nan")},
        {"recall": "high"},
        {"unit": "signature"},
        {"size": 0},
        {"ignore": "markup"},
        {"symbols": 1},
        {"same_numbers": "no"},
        {"must_agree": "year"},
        {"scope": ["a"]},
        {"fields": "title"},
        {"fields": {"title": 0}},
        {"fields": {"title": {"wieght": 2}}},
        {"boilerplate_text": "A footer"},
        {"boilerplate": "A footer"},
        {"contained": None},
        {"keep": "newest"},
        {"method": "union"},
        {"include": "text"},
        {"include": ["metadata"]},
        {"text_field": 0},
        {"id_field": ["a"]},
        {"workers": -1},
        {"memory": 4},
        {"memory": "lots"},
    ],
    ids=str,
)
def test_a_wrong_keyword_is_named_before_a_record_is_taken(keyword):
    records = iter([A])
    with pytest.raises(InputError, match=f"`{next(iter(keyword))}") as refusal:
        deduplicate(records, **keyword)
    assert refusal.value.code == "invalid_settings"
    assert list(records) == [A]


def test_threads_and_a_folder_give_the_same_result_and_leave_nothing(request, tmp_path):
    texts = corpus(300)
    expected = deduplicate(texts, against=texts[:5], method="components")
    request.getfixturevalue("as_if_large")
    result = deduplicate(texts, against=texts[:5], method="components", workers=3, memory="64M")
    assert (result.groups, result.kept) == (expected.groups, expected.kept)
    assert len(result.groups) > 30
    assert list(tmp_path.iterdir()) == []


@pytest.mark.usefixtures("as_if_large")
def test_ctrl_c_leaves_no_folder(monkeypatch, tmp_path):
    folders, once, read = [], threading.Lock(), pieces.Slice.read

    def interrupting(self, writer):
        if threading.current_thread() is not threading.main_thread() and once.acquire(blocking=False):
            folders.extend(tmp_path.iterdir())
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        read(self, writer)

    monkeypatch.setattr(pieces.Slice, "read", interrupting)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            deduplicate(corpus(300), workers=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert len(folders) == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.usefixtures("as_if_large")
def test_quadratic_work_is_a_warning_at_the_callers_line(monkeypatch, tmp_path):
    monkeypatch.setattr(forecast, "_LEAST_DOCUMENTS", 1)
    monkeypatch.setattr(forecast, "_ALARMING_PAIRS_PER_DOCUMENT", 1)
    texts = [f"{A} {text(-9 - number, 12)}" for number in range(200)]
    with pytest.warns(UserWarning, match="candidate") as caught:
        deduplicate(texts, workers=2)
    assert "square" in str(caught[0].message)
    assert caught[0].filename == __file__

    threads = set(threading.enumerate())
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning) as stopped:
        deduplicate(texts, workers=2)
    assert stopped.traceback  # which holds the engine's frames, as that of a notebook does
    assert set(threading.enumerate()) <= threads
    assert list(tmp_path.iterdir()) == []


def test_it_imports_no_library_that_it_was_not_given():
    program = (
        "import sys, neardup; assert 'numpy' not in sys.modules;"
        "assert neardup.deduplicate([{'text': 'a b c'}, 'a b c']).dropped_indexes == [1];"
        "assert not {'pandas', 'polars', 'pyarrow', 'datasets'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
