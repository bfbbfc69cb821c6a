"""The setting `fields`: a document is some of its metadata fields, and similarity is their weighted mean.

The mean is taken over the fields that both documents have. A document's content is a JSON array: its own `text` or
null, and then the text of each field.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import orjson

from neardup.errors import InputError, MalformedValueError, describe_json_type
from neardup.kernels.arrays import U8, U32, Floats, Ragged, Sets
from neardup.kernels.hashing import hash_strings
from neardup.measures.jaccard import estimate_jaccard, least_estimates, shared_counts
from neardup.measures.protocol import Features, Hashed, Pairs
from neardup.measures.text import TextMeasure
from neardup.metadata.lookup import field_text
from neardup.sketches.minhash import byte_sketches, minhash
from neardup.text.words import encode


class Field(NamedTuple):
    name: str
    weight: float
    required: bool
    measure: TextMeasure


@dataclass(frozen=True, kw_only=True)
class FieldsMeasure:
    content_fields: ClassVar[tuple[str, ...]] = ("text",)
    reads_metadata: ClassVar[bool] = True
    sketch_is_content: ClassVar[bool] = False

    fields: tuple[Field, ...]
    hashes: int

    @property
    def unit(self) -> str:
        return "fields"

    @property
    def signature_count(self) -> int:
        return len(self._indexed)

    @property
    def sketch_bytes(self) -> int:
        return self.signature_count * self.hashes

    def parse(self, document: Mapping[str, Any]) -> bytes:
        text, metadata = document.get("text"), document.get("metadata") or {}
        if text is not None and not isinstance(text, str):
            raise MalformedValueError("invalid_document", f"`text` is a string, not {describe_json_type(text)}.")
        values = [text if field.name == "text" and text else field_text(metadata, field.name) for field in self.fields]
        for field, value in zip(self.fields, values, strict=True):
            encode(value)
            if field.required and not value.strip():
                raise InputError("no_text", f"The document has no field {field.name!r}, which is required.")
        encode(text or "")
        return orjson.dumps([text, *values])

    def restore(self, content: bytes) -> dict[str, Any]:
        text = orjson.loads(content)[0]
        return {} if text is None else {"text": text}

    def field_texts(self, content: bytes) -> dict[str, str]:
        """Return the text of each field that a document has."""
        values = orjson.loads(content)[1:]
        return {field.name: value for field, value in zip(self.fields, values, strict=True) if value}

    def text_of(self, content: bytes) -> bytes:
        """Return all that is compared of a document as one text, with a line for each field."""
        return "\n".join(self.field_texts(content).values()).encode()

    def hash(self, contents: Sequence[bytes]) -> Hashed:
        sets = self._shingle(contents)
        features = _pack(sets)
        digests = hash_strings(features.row_bytes())
        signatures = []
        for index in self._indexed:
            signature = minhash(sets[index], self.hashes)
            # Documents must not become candidates by lacking the same field.
            lacking = sets[index].empty_rows()
            signature[lacking] = minhash(Ragged(digests[lacking], np.arange(len(lacking) + 1)), self.hashes)
            signatures.append(signature)
        values: U32 = np.concatenate(signatures, axis=1)
        return Hashed(values, digests, byte_sketches(values), features)

    def features(self, contents: Sequence[bytes]) -> Features:
        return _pack(self._shingle(contents))

    def collision_chance(self, similarity: float) -> float:
        return max(0.0, float(self._least_indexed_similarity(np.array([similarity]))[0]))

    def field_scores(self, queries: Features, candidates: Features, pairs: Pairs) -> Floats:
        """Score each field of each pair, in shape (pairs, fields). A field that either side lacks scores NaN."""
        scores = np.empty((len(pairs.queries), len(self.fields)))
        left_rows, left_pairs = np.unique(pairs.queries, return_inverse=True)
        right_rows, right_pairs = np.unique(pairs.candidates, return_inverse=True)
        lefts = _unpack(queries.take(left_rows), len(self.fields))
        rights = _unpack(candidates.take(right_rows), len(self.fields))
        for index, (left, right) in enumerate(zip(lefts, rights, strict=True)):
            shared = shared_counts(left, right, left_pairs, right_pairs)
            left_sizes, right_sizes = left.sizes()[left_pairs], right.sizes()[right_pairs]
            jaccard = shared / np.maximum(1, left_sizes + right_sizes - shared)
            scores[:, index] = np.where((left_sizes > 0) & (right_sizes > 0), jaccard, np.nan)
        return scores

    def score(self, queries: Features, candidates: Features, pairs: Pairs) -> Floats:
        scores = self.field_scores(queries, candidates, pairs)
        weights = np.array([field.weight for field in self.fields]) * ~np.isnan(scores)
        total = weights.sum(axis=1)
        means: Floats = (np.nan_to_num(scores) * weights).sum(axis=1) / np.where(total > 0, total, 1)
        return means

    def estimate(self, queries: U8, candidates: U8, pairs: Pairs) -> Floats:
        estimates = np.zeros(len(pairs.queries))
        for start in range(0, self.sketch_bytes, self.hashes):
            left, right = (np.ascontiguousarray(each[:, start : start + self.hashes]) for each in (queries, candidates))
            estimates = np.maximum(estimates, estimate_jaccard(left, right, *pairs, 1))
        return estimates

    def least_estimates(self, thresholds: Floats) -> Floats:
        return least_estimates(np.maximum(0, self._least_indexed_similarity(thresholds)), self.hashes)

    @property
    def _indexed(self) -> list[int]:
        required = [index for index, field in enumerate(self.fields) if field.required]
        return required or list(range(len(self.fields)))

    def _least_indexed_similarity(self, thresholds: Floats) -> Floats:
        """Return what the best indexed field scores at least, when the mean reaches a threshold."""
        total = sum(field.weight for field in self.fields)
        indexed = sum(self.fields[index].weight for index in self._indexed)
        return thresholds - (1 - thresholds) * (total - indexed) / indexed

    def _shingle(self, contents: Sequence[bytes]) -> list[Sets]:
        rows = [orjson.loads(content) for content in contents]
        return [
            field.measure.features([row[1 + index].encode() for row in rows]) for index, field in enumerate(self.fields)
        ]


def _pack(sets: list[Sets]) -> Features:
    """Give each document one row: the size of each field's set, and then the sets. A blank document's row is empty."""
    rows = []
    for row in range(len(sets[0].bounds) - 1):
        members = [each.row(row) for each in sets]
        sizes = np.array(list(map(len, members)), np.uint64)
        rows.append(np.concatenate([sizes, *members]) if sizes.any() else sizes[:0])
    bounds = np.cumsum([0, *map(len, rows)])
    return Ragged(np.concatenate([np.empty(0, np.uint64), *rows]), bounds)


def _unpack(features: Features, field_count: int) -> list[Sets]:
    starts = features.bounds[:-1]
    sets = []
    offsets = starts + field_count
    for index in range(field_count):
        sizes = features.values[starts + index].astype(np.int64)
        bounds = np.concatenate(([0], np.cumsum(sizes)))
        positions = np.arange(bounds[-1]) + np.repeat(offsets - bounds[:-1], sizes)
        sets.append(Ragged(features.values[positions], bounds))
        offsets = offsets + sizes
    return sets
