"""The setting `fields`: a document is some of its metadata fields, and similarity is their weighted mean.

The mean is taken over the fields that both documents have. A value without a word counts as missing.

Each indexed field has a signature of its own, and a pair that shares a band of any is a candidate. No mean is above
its best field, so bands planned for the threshold find a match with the promised recall, whichever fields it lacks.
If some fields are required, only those are indexed, and the bands are planned for the least that they can score in a
match. That keeps a field with few values, such as a country, out of the index.

A document's content is a JSON array: its own `text` or null, and then the text of each field. There, null stands for
the document's own text.
"""

import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import orjson

from neardup.errors import InputError, MalformedValueError, describe_json_type
from neardup.kernels.arrays import U8, Floats, Ragged, Sets
from neardup.measures.field_sets import estimate_means, jaccard_by_field, pack, weighted_means
from neardup.measures.jaccard import least_estimates
from neardup.measures.protocol import Features, Hashed, Pairs
from neardup.measures.text import TextMeasure
from neardup.metadata.lookup import field_text
from neardup.sketches.minhash import byte_sketches, minhash
from neardup.text.normalised import words_in_order
from neardup.text.words import encode

_ASCII_WORD_CHARACTERS = frozenset(string.ascii_letters + string.digits)
_NUMBER = re.compile(r"[1-9][0-9]*")
_MAX_WEIGHT_RATIO = 1e12  # a tiny weight must not make it infinite


class Field(NamedTuple):
    """One field, and how it counts."""

    name: str
    weight: float
    required: bool
    measure: TextMeasure
    is_page_range: bool = False
    """Whether only the first page counts. Databases shorten the last one or leave it out: 1054-1064, 1054-64, 1054."""

    def has_words(self, text: str) -> bool:
        """Return whether anything is left of a value once punctuation and all that is ignored are gone."""
        if not text:
            return False
        options = self.measure.options
        if text[0] in _ASCII_WORD_CHARACTERS and not (options.ignore_urls or options.ignore_quotes):
            return True
        return len(words_in_order([text.encode()], options).values) > 0

    def compared_part(self, text: str) -> bytes:
        """Return a value, or of a page range the first page."""
        if self.is_page_range and (number := _NUMBER.search(text)):
            return number[0].encode()
        return text.encode()

    def shingle(self, texts: Sequence[str]) -> Sets:
        return self.measure.features(list(map(self.compared_part, texts)))


@dataclass(frozen=True, kw_only=True)
class FieldsMeasure:
    """Compares documents by the weighted mean of their fields' Jaccard similarities."""

    content_fields: ClassVar[tuple[str, ...]] = ("text",)
    reads_metadata: ClassVar[bool] = True
    sketch_is_content: ClassVar[bool] = False

    fields: tuple[Field, ...]
    hashes: int
    """For each indexed field."""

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
        own_text, metadata = document.get("text"), document.get("metadata") or {}
        if own_text is not None and not isinstance(own_text, str):
            raise MalformedValueError("invalid_document", f"`text` is a string, not {describe_json_type(own_text)}.")
        encode(own_text or "")  # refuses a lone surrogate

        values: list[str | None] = []
        for field in self.fields:
            is_own_text = field.name == "text" and bool(own_text)
            text = own_text if own_text and is_own_text else field_text(metadata, field.name)
            encode(text)
            if field.has_words(text):
                values.append(None if is_own_text else text)
            elif field.required:
                raise InputError("no_text", f"The field {field.name!r} is required, but it is missing or blank.")
            else:
                values.append("")
        if values.count("") == len(values):
            names = ", ".join(repr(field.name) for field in self.fields)
            raise InputError("no_text", f"Every field that is compared is missing or blank: {names}.")
        return orjson.dumps([own_text, *values])

    def restore(self, content: bytes) -> dict[str, Any]:
        own_text = orjson.loads(content)[0]
        return {} if own_text is None else {"text": own_text}

    def field_texts(self, content: bytes) -> dict[str, str]:
        """Return the text of each field that a document has."""
        return {field.name: text for field, text in zip(self.fields, _texts(content), strict=True) if text}

    def text_of(self, content: bytes) -> bytes:
        """Return all that is compared of a document as one text, with a line for each field."""
        return "\n".join(filter(None, _texts(content))).encode()

    def compared_parts(self, content: bytes) -> list[bytes]:
        """Return what is compared of each field, which is empty if the document lacks it."""
        return [field.compared_part(text) for field, text in zip(self.fields, _texts(content), strict=True)]

    def shared_texts(self, a: bytes, b: bytes) -> list[tuple[Field, str, str]]:
        """Return each field that both documents have, with its two texts. No other field counts for the pair."""
        rows = zip(self.fields, _texts(a), _texts(b), strict=True)
        return [(field, a_text, b_text) for field, a_text, b_text in rows if a_text and b_text]

    def hash(self, contents: Sequence[bytes]) -> Hashed:
        sets = self._shingle(contents)
        features, digests = pack(sets)
        signatures, sketches = [], []
        for index in self._indexed:
            signature = minhash(sets[index], self.hashes)
            sketch = byte_sketches(signature)
            lacking = np.flatnonzero(sets[index].sizes() == 0)
            if len(lacking):
                # Documents must not become candidates by lacking the same field, so their digests stand in for it.
                signature[lacking] = minhash(Ragged(digests[lacking], np.arange(len(lacking) + 1)), self.hashes)
                sketch[lacking] = 0
            signatures.append(signature)
            sketches.append(sketch)
        return Hashed(np.hstack(signatures), digests, np.hstack(sketches), features)

    def features(self, contents: Sequence[bytes]) -> Features:
        return pack(self._shingle(contents))[0]

    def collision_chance(self, similarity: float) -> float:
        return max(0.0, round(similarity - (1 - similarity) * self._unindexed_ratio, 12))

    @property
    def least_findable_similarity(self) -> float:
        """The mean that the other fields give when the indexed ones share nothing. A threshold has to be above it."""
        return self._unindexed_ratio / (1 + self._unindexed_ratio)

    def field_scores(self, queries: Features, candidates: Features, pairs: Pairs) -> Floats:
        """Score each field of each pair, in shape (pairs, fields). A field that either side lacks scores NaN."""
        return jaccard_by_field(queries, candidates, pairs, len(self.fields))

    def score(self, queries: Features, candidates: Features, pairs: Pairs) -> Floats:
        return weighted_means(self.field_scores(queries, candidates, pairs), self._weights)

    def estimate(self, queries: U8, candidates: U8, pairs: Pairs) -> Floats:
        """Estimate the mean of the indexed fields, which are all that a sketch covers."""
        return estimate_means(queries, candidates, *pairs, self._weights[self._indexed])

    def least_estimates(self, thresholds: Floats) -> Floats:
        # The estimate of a mean varies no more than that of one field with the same score, so the same bounds serve.
        least_means = thresholds - (1 - thresholds) * self._unindexed_ratio
        return least_estimates(np.maximum(0, least_means), self.hashes)

    @cached_property
    def _indexed(self) -> list[int]:
        required = [index for index, field in enumerate(self.fields) if field.required]
        return required or list(range(len(self.fields)))

    @cached_property
    def _weights(self) -> Floats:
        return np.array([field.weight for field in self.fields], np.float64)

    @cached_property
    def _unindexed_ratio(self) -> float:
        """The weight of the other fields over that of the indexed ones.

        The others score 1 at best. So where the mean is s, that of the indexed fields is at least s - (1 - s) * ratio.
        """
        others = sum(field.weight for index, field in enumerate(self.fields) if index not in self._indexed)
        return min(others / sum(self.fields[index].weight for index in self._indexed), _MAX_WEIGHT_RATIO)

    def _shingle(self, contents: Sequence[bytes]) -> list[Sets]:
        """Return the sets of all the documents for each field."""
        rows = [_texts(content) for content in contents]
        return [field.shingle([row[index] for row in rows]) for index, field in enumerate(self.fields)]


def _texts(content: bytes) -> list[str]:
    """Return the text of each field, which is empty if the document lacks it."""
    own_text, *values = orjson.loads(content)
    return [own_text if value is None else value for value in values]
