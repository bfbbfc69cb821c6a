"""All that can be said of two texts."""

from typing import NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.measures.jaccard import shared_counts
from neardup.passages import Passage, align
from neardup.text.shingles import TextUnit, shingle_texts
from neardup.text.words import encode, split_words


class Comparison(NamedTuple):
    similarity: float
    a_in_b: float
    """The share of a's shingles that b has too."""
    b_in_a: float
    passages: list[Passage]


def compare_texts(a: str, b: str, unit: TextUnit = "word", size: int = 3) -> Comparison:
    """
    >>> compare_texts("The ferry leaves at dawn.", "the ferry leaves at dawn today")[:3]
    (0.75, 1.0, 0.75)
    """
    sets = shingle_texts([encode(a), encode(b)], unit, size).sets
    size_a, size_b = sets.sizes().tolist()
    if not size_a or not size_b:
        raise InputError("no_text", f"The text `{'b' if size_a else 'a'}` is blank: it has no words or symbols.")
    (shared,) = shared_counts(sets, sets, np.array([0]), np.array([1])).tolist()
    passages = align(split_words(a), split_words(b))
    return Comparison(shared / (size_a + size_b - shared), shared / size_a, shared / size_b, passages)
