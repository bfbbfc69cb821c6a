"""The sample depends on the records alone, not on how they were cut up."""

import pytest

from neardup.batch import engine
from neardup.batch.stages import read, sample
from neardup.explain.advice import Evidence
from tests.batch.engines import Listed, scheduler


@pytest.mark.parametrize("usual_bytes", [8 << 20, 3000])
def test_the_same_records_give_the_same_sample(monkeypatch, usual_bytes):
    samples = []
    monkeypatch.setattr(sample, "_USUAL_BYTES", usual_bytes)
    monkeypatch.setattr(sample, "evidence_in_texts", lambda _, contents: samples.append(contents) or Evidence())
    texts = [f"text {number}" for number in range(5000)]
    with_ids = [{"id": f"a long id for {text}", "text": text} for text in texts]
    for chunk_documents, pieces in [
        (16_384, [Listed(texts)]),
        (37, [Listed(texts[:11]), Listed(texts[11:])]),
        (500, [Listed(["a reference"] * 7, is_reference=True), Listed(with_ids)]),
    ]:
        monkeypatch.setattr(read, "CHUNK_DOCUMENTS", chunk_documents)
        run = engine.Engine(scheduler())
        run.read(pieces)
        run.sample()
    assert samples[0] == samples[1] == samples[2]
    assert len(set(samples[0])) == min(2000, usual_bytes * len(texts) // len("".join(texts)))


def test_a_large_corpus_is_sampled_all_over_but_in_few_chunks():
    positions = sample._draw_positions(10**8, content_size=10**11, wanted=5000)
    assert len(positions) == 5000
    assert len({position // 10**7 for position in positions}) == 10
    assert len({position * 1000 // read.CHUNK_BYTES for position in positions}) <= 96
