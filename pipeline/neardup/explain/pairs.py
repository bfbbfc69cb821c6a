"""Give the fields of a reply that explain a match: `text`, `differences` and `fields`."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import orjson

from neardup.errors import InputError, describe_unknown_name
from neardup.explain.differences import text_differences, token_differences
from neardup.kernels.arrays import Ragged
from neardup.measures.fields import FieldsMeasure
from neardup.measures.protocol import Measure, Pairs
from neardup.measures.text import TextMeasure
from neardup.measures.tokens import TokenMeasure

INCLUDABLE = ("text", "differences")


def check_include(measure: Measure, include: Collection[str]) -> None:
    """Raise `InputError` unless `explain_pairs` can give all that `include` names under this measure."""
    for name in include:
        if name not in INCLUDABLE:
            raise InputError("invalid_request", f"`include`: {describe_unknown_name(name, INCLUDABLE)}")
    if include and not isinstance(measure, TextMeasure | FieldsMeasure | TokenMeasure):
        detail = f"A document of the unit {measure.unit!r} has no text to show or to compare. Leave `include` out."
        raise InputError("invalid_request", detail)


def explain_pairs(
    measure: Measure, a_contents: Sequence[bytes], b_contents: Sequence[bytes], include: Collection[str]
) -> list[dict[str, Any]]:
    """Return for each pair what `include` names, and the score of each field if the measure has fields.

    `a` is the query or the keeper, and `b` the match, whose `text` is given.
    """
    check_include(measure, include)
    replies: list[dict[str, Any]] = [{} for _ in b_contents]
    if isinstance(measure, FieldsMeasure) and replies:
        for reply, scores in zip(replies, _field_scores(measure, a_contents, b_contents), strict=True):
            reply["fields"] = scores
    if "text" in include:
        for reply, content in zip(replies, b_contents, strict=True):
            reply["text"] = shown_text(measure, content)
    if "differences" in include:
        for reply, found in zip(replies, _differences(measure, a_contents, b_contents), strict=True):
            reply["differences"] = found
    return replies


def shown_text(measure: Measure, content: bytes) -> str:
    """Return a document's text. One that has none shows its fields, a line for each, or its tokens between spaces."""
    if isinstance(measure, FieldsMeasure):
        return measure.restore(content).get("text") or measure.text_of(content).decode()
    if isinstance(measure, TokenMeasure):
        return " ".join(orjson.loads(content))
    return content.decode()


def _differences(
    measure: Measure, a_contents: Sequence[bytes], b_contents: Sequence[bytes]
) -> Iterable[dict[str, Any]]:
    if isinstance(measure, TokenMeasure):
        pairs = zip(a_contents, b_contents, strict=True)
        return (token_differences(_tokens(measure, a), _tokens(measure, b)) for a, b in pairs)
    if isinstance(measure, FieldsMeasure):
        shared = [measure.shared_texts(a, b) for a, b in zip(a_contents, b_contents, strict=True)]
        a_texts = ("\n".join([text for _, text, _ in fields]) for fields in shared)
        b_texts = ("\n".join([text for _, _, text in fields]) for fields in shared)
        return text_differences(a_texts, b_texts, measure.fields[0].measure.options)
    assert isinstance(measure, TextMeasure)
    return text_differences(map(bytes.decode, a_contents), map(bytes.decode, b_contents), measure.options, measure)


def _tokens(measure: TokenMeasure, content: bytes) -> list[str]:
    """Return the tokens that are not boilerplate."""
    tokens: list[str] = orjson.loads(content)
    if measure.boilerplate is None:
        return tokens
    hashes = measure.sequence(content)
    own = measure.boilerplate.strip(Ragged(hashes, np.array([0, len(hashes)]))).values
    return [token for token, is_own in zip(tokens, np.isin(hashes, own).tolist(), strict=True) if is_own]


def _field_scores(
    measure: FieldsMeasure, a_contents: Sequence[bytes], b_contents: Sequence[bytes]
) -> list[dict[str, float]]:
    row_of = {content: row for row, content in enumerate(dict.fromkeys([*a_contents, *b_contents]))}
    features = measure.features(list(row_of))
    pairs = Pairs(*(np.array([row_of[content] for content in side], np.int64) for side in (a_contents, b_contents)))
    names = [field.name for field in measure.fields]
    return [
        {name: score for name, score in zip(names, scores, strict=True) if not math.isnan(score)}
        for scores in measure.field_scores(features, features, pairs).tolist()
    ]
