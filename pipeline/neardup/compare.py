"""Compare two texts: similarity, containment and shared passages."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.measures.jaccard import shared_counts
from neardup.passages import Passage, align
from neardup.text.shingles import TextUnit, shingle_texts
from neardup.text.words import encode, split_words


class Comparison(NamedTuple):
    """How much two texts, `a` and `b`, have in common, and where."""

    similarity: float
    """The Jaccard similarity of their sets of shingles."""
    a_in_b: float
    """The share of a's shingles that b has too."""
    b_in_a: float
    """The share of b's shingles that a has too."""
    passages: list[Passage]
    """The passages that they share, sorted by where they start in `a`."""


def compare_texts(a: str, b: str, unit: TextUnit = "word", size: int = 3) -> Comparison:
    """Compare two texts exactly, by shingles of `size` words or characters. A blank text raises `InputError`.

    >>> comparison = compare_texts("The ferry leaves at dawn.", "the ferry leaves at dawn today")
    >>> comparison.similarity, comparison.a_in_b, comparison.b_in_a
    (0.75, 1.0, 0.75)
    """
    return compare_in_steps(a, b, unit, size, between_steps=lambda: None)


def compare_in_steps(a: str, b: str, unit: TextUnit, size: int, between_steps: Callable[[], None]) -> Comparison:
    """Do as `compare_texts` does. `between_steps` may stop the work by raising."""
    sets = shingle_texts([encode(a), encode(b)], unit, size).sets
    a_count, b_count = sets.sizes().tolist()
    for name, count in (("a", a_count), ("b", b_count)):
        if count == 0:
            raise InputError("no_text", f"The text `{name}` is blank: it has no words or symbols.")

    between_steps()
    a_row = np.array([0])
    b_row = np.array([1])
    shared = int(shared_counts(sets, sets, a_row, b_row)[0])
    del sets  # aligning needs the memory
    between_steps()
    return Comparison(
        similarity=shared / (a_count + b_count - shared),
        a_in_b=shared / a_count,
        b_in_a=shared / b_count,
        passages=align(split_words(a), split_words(b), between_steps),
    )
