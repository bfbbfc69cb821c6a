"""The stages give one result, however the work is cut up."""

import random

import numpy as np
import pytest

from neardup.batch import spilling
from neardup.batch.tasks import Listener
from neardup.batch.work.folders import DiskFolder, MemoryFolder
from neardup.batch.work.sections import DamagedWorkError, read_arrays, write_arrays
from neardup.clusters import clustering, pivot
from neardup.errors import InputError
from neardup.sketches.ams import AmsSketch
from tests import corpus, plain
from tests.batch.engines import cut_small, find, keeper_of


@pytest.fixture(autouse=True)
def _cut_small(monkeypatch):
    cut_small(monkeypatch)


def mixed_documents():
    """Long chains of edits, a template that overfills its buckets, copies, and faults."""
    generator = random.Random(1)
    words = corpus.text("chain", 900).split()
    texts = [" ".join(words[start : start + 40]) for start in range(0, 860, 2)]
    texts += [f"{corpus.text(number, 8)} {corpus.text('template', 30)}" for number in range(500)]
    texts += [corpus.text(number % 60, 20) for number in range(100)] + [" ", None]
    texts += generator.choices(texts, k=100)
    generator.shuffle(texts)
    return [{"text": text, "metadata": {"tag": generator.choice(["", "", "x", "y"])}} for text in texts]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"keep": "longest", "method": "components"},
        {"keep": "central", "must_agree": ["tag"]},
        {"keep": "max:tag", "method": "components", "must_agree": ["tag"]},
    ],
    ids=str,
)
def test_the_result_is_the_same_in_any_memory(options, monkeypatch):
    blocks = []
    load = spilling.SpilledBatch.blocks
    monkeypatch.setattr(
        spilling.SpilledBatch, "blocks", lambda *given: (blocks.append(each.carried) or each for each in load(*given))
    )
    monkeypatch.setattr(spilling, "BYTES_PER_DOCUMENT", 0)
    monkeypatch.setattr(clustering, "BUCKET_CAP", 8)
    documents = mixed_documents()

    def outcome(**more):
        found = find(documents[30:], documents[:30], threshold=0.75, bands=12, rows=2, **options, **more)
        groups = [(keeper, list(duplicates)) for keeper, duplicates in found.groups()]
        return groups, list(found.duplicates_in_order()), list(found.faults()), found.crowded_documents, found.evidence

    whole = outcome()
    assert not blocks and len(whole[1]) > 300 and whole[3] > 100
    assert outcome(memory=400_000) == whole
    assert max(blocks) > 0


def test_every_drop_is_verified_and_no_near_pair_is_left():
    texts = [each["text"] for each in mixed_documents() if (each["text"] or "").strip()][:300]
    keepers = keeper_of(find(texts, bands=64, rows=2))
    assert all(plain.similarity(texts[row], texts[keeper]) >= 0.7 for row, keeper in keepers.items())
    assert not keepers.keys() & set(keepers.values())
    assert not keeper_of(find([text for row, text in enumerate(texts) if row not in keepers], bands=64, rows=2))


def test_a_flood_is_placed_as_it_would_be_one_by_one(monkeypatch):
    texts = [f"{corpus.text('template', 30)} {corpus.text(n, 20 if n % 41 == 40 else 1)}" for n in range(300)]
    together = list(find(texts).duplicates_in_order())
    monkeypatch.setattr(pivot, "_ROUNDS_OF_A_FLOOD", len(texts))
    assert together == list(find(texts).duplicates_in_order()) and 200 < len(together) < 299


def test_references_take_their_matches_and_are_never_dropped():
    story, other = corpus.text("story", 100), corpus.text("other", 100)
    found = find([f"{story} again", f"{story} again", other, other], [story, story], keep="last")
    assert keeper_of(found) == {2: 0, 3: 0, 4: 5}
    assert (found.documents, found.references, found.duplicates, found.of_references) == (4, 2, 3, 2)


def test_a_group_that_cannot_be_held_is_refused_with_the_memory_that_it_needs():
    with pytest.raises(InputError, match="MiB more"):
        find(["the same text"] * 2000, memory=100_000)


class Warnings(Listener, list):
    warn = list.append


def test_quadratic_work_is_foretold_but_copies_are_not_taken_for_it():
    templated = [f"{corpus.text(number, 4)} {corpus.text('template', 10)}" for number in range(6000)]
    with pytest.raises(InterruptedError, match="square"):
        find(templated, listener=type("Stops", (Listener,), {"warn": interrupt})(), bands=17, rows=1)
    find([templated[0]] * 6000, listener=(heard := Warnings([None])))
    assert heard == [None]


def interrupt(_, message):
    raise InterruptedError(message)


def test_merged_ams_sketches_estimate_the_second_moment():
    keys = np.random.default_rng(0).zipf(1.5, 100_000).astype(np.uint64)
    merged = AmsSketch()
    for part in np.array_split(keys, 7):
        sketch = AmsSketch()
        sketch.add(part)
        merged.merge(sketch)
    _, counts = np.unique(keys, return_counts=True)
    assert merged.second_moment() == pytest.approx(float((counts**2).sum()), rel=0.05)


@pytest.mark.parametrize(
    "damage", [lambda old: old[:-9], lambda old: bytes(len(old)), lambda old: old[:30] + b"?" + old[31:]]
)
def test_a_torn_work_file_is_noticed(tmp_path, damage):
    for work in (MemoryFolder(), DiskFolder(tmp_path)):
        file = write_arrays(work, "f", b"thirteen byte", np.arange(3))
        assert [array.tobytes() for array in read_arrays(work, file)] == [b"thirteen byte", np.arange(3).tobytes()]
    (tmp_path / "f").write_bytes(damage((tmp_path / "f").read_bytes()))
    with pytest.raises(DamagedWorkError):
        read_arrays(work, file)
