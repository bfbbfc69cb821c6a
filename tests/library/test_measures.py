"""What the `Measure` protocol promises, for each measure, and for one that the library has never heard of."""

import json
import sys
from dataclasses import dataclass
from typing import get_args

import numpy as np
import orjson
import pytest

from neardup.clusters.clustering import Clustering
from neardup.clusters.documents import DocumentsInMemory
from neardup.documents import Limits, parse_only_content
from neardup.kernels.arrays import Ragged
from neardup.kernels.hashing import hash_strings
from neardup.lsh.banding import sign
from neardup.lsh.planner import plan
from neardup.lsh.scoring import Scorer
from neardup.measures.protocol import Hashed, Pairs
from neardup.measures.tokens import TokenMeasure
from neardup.settings.building import measure_for
from neardup.settings.content import ContentFields
from neardup.settings.models import SettingsRequest
from neardup.settings.names import CONTENT_FIELDS, Unit
from neardup.settings.resolve import resolve
from tests import corpus

TEXT, OTHER_TEXT = corpus.text("measure", 200), corpus.text("other", 200)
TEXTS = [TEXT, f"{TEXT} and one more thing", OTHER_TEXT]
ORIGINAL_NEAR_AND_FAR = {
    "word": [{"text": text} for text in TEXTS],
    "char": [{"text": text} for text in TEXTS],
    "token": [{"tokens": text.split()} for text in TEXTS],
    "signature": [{"signature": list(values)} for values in (range(128), [*range(125), 7, 7, 7], range(500, 628))],
}


def sign_examples(unit):
    settings = resolve(SettingsRequest(shingle={"unit": unit}))
    measure = measure_for(settings)
    contents = [parse_only_content(document, measure, Limits()) for document in ORIGINAL_NEAR_AND_FAR[unit]]
    return measure, contents, sign(contents, measure, settings.plan)


@pytest.mark.parametrize("unit", get_args(Unit))
def test_content_is_restored_as_it_was_sent(unit):
    measure, contents, _ = sign_examples(unit)
    assert measure.unit == unit
    assert [json.loads(orjson.dumps(measure.restore(content))) for content in contents] == ORIGINAL_NEAR_AND_FAR[unit]


@pytest.mark.parametrize("unit", get_args(Unit))
@pytest.mark.parametrize("exact", [True, False])
def test_the_scorer_takes_the_copy_and_the_near_one_and_leaves_the_far_one(unit, exact):
    measure, contents, signed = sign_examples(unit)
    assert signed.sketches.shape == (3, measure.sketch_bytes)
    candidates = signed._replace(features=measure.features(contents))
    scorer = Scorer(measure, signed if exact else signed.without_features(), np.full(3, 0.7))
    matches = scorer.matches(candidates, Pairs(np.zeros(3, np.int64), np.arange(3)))
    assert matches.candidates.tolist() == [0, 1]
    assert matches.scores[0] == 1 and 0.9 < matches.scores[1] <= 1


def test_every_content_field_is_declared_for_files_and_for_requests():
    fields = {field for unit in get_args(Unit) for field in sign_examples(unit)[0].content_fields}
    assert fields == set(CONTENT_FIELDS) - {"sketch"} == ContentFields.model_fields.keys()


def test_tokens_are_stored_as_format_1_spelt_them():
    every_character = "".join(chr(point) for point in range(sys.maxunicode + 1) if not 0xD800 <= point <= 0xDFFF)
    expected = json.dumps([every_character, "7"], ensure_ascii=False, separators=(",", ":")).encode()
    assert TokenMeasure(hashes=1).parse({"tokens": [every_character, 7]}) == expected


@dataclass(frozen=True)
class Cosine:
    """The part of a measure that comparing needs. It has no sets, and it does not collide as MinHash does."""

    planes: np.ndarray
    signature_count = 1

    @staticmethod
    def collision_chance(similarity):
        return 1 - np.arccos(similarity) / np.pi

    def hash(self, contents):
        vectors = np.array([np.frombuffer(content, np.float32) for content in contents])
        signs = vectors @ self.planes > 0
        features = Ragged(vectors.reshape(-1), np.arange(len(vectors) + 1) * len(self.planes))
        return Hashed(signs.astype(np.uint32), hash_strings(contents), signs.astype(np.uint8), features)

    def score(self, queries, candidates, pairs):
        left, right = (side.values.reshape(-1, len(self.planes)) for side in (queries, candidates))
        return (left[pairs.queries] * right[pairs.candidates]).sum(axis=1, dtype=np.float64)

    def estimate(self, queries, candidates, pairs):
        return np.cos(np.pi * (queries[pairs.queries] != candidates[pairs.candidates]).mean(axis=1))

    def least_estimates(self, thresholds):
        return thresholds - 0.3


def test_a_new_measure_is_indexed_scored_and_clustered_without_a_change_elsewhere():
    generator = np.random.default_rng(0)
    originals = generator.normal(size=(200, 64))
    vectors = np.concatenate([originals, originals[:50] + 0.2 * generator.normal(size=(50, 64))])
    vectors = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).astype(np.float32)
    bands = plan(Cosine.collision_chance(0.9), rows=12)
    measure = Cosine(generator.normal(size=(64, bands.hashes)))
    signed = sign([vector.tobytes() for vector in vectors], measure, bands)

    documents = DocumentsInMemory(measure, signed)
    clustering = Clustering(measure, documents, np.arange(len(vectors)), 0.9, "pivot", central=False)
    list(clustering.steps())

    found = {keeper: (row, score) for row, keeper, score in zip(*clustering.duplicates[:3], strict=True)}
    assert found == {row: (200 + row, pytest.approx(vectors[row] @ vectors[200 + row], 1e-5)) for row in range(50)}
