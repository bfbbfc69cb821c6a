"""Compare two texts: similarity, containment and shared passages."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.keywords import measure_from_keywords
from neardup.measures.jaccard import shared_counts
from neardup.measures.text import TextMeasure
from neardup.passages import Passage, align
from neardup.rules.facts import agreeing
from neardup.rules.rules import Rules
from neardup.settings.names import Ignored, Preset
from neardup.text.shingles import TextUnit
from neardup.text.words import encode, split_words


class _ComparisonTuple(NamedTuple):
    similarity: float
    """The Jaccard similarity of their sets of shingles."""
    a_in_b: float
    """The share of a's shingles that b has too."""
    b_in_a: float
    """The share of b's shingles that a has too."""
    passages: list[Passage]
    """The passages that they share, sorted by where they start in `a`."""


class Comparison(_ComparisonTuple):
    """How much two texts, `a` and `b`, have in common, and where. It unpacks as a tuple of the first four fields."""

    numbers_agree: bool | None = None
    """Whether the numbers of one text are all in the other. It is None unless `same_numbers` was asked for."""


def compare_texts(
    a: str,
    b: str,
    unit: TextUnit | None = None,
    size: int | None = None,
    *,
    preset: Preset | None = None,
    ignore: Collection[Ignored] | None = None,
    symbols: bool | None = None,
    same_numbers: bool = False,
    boilerplate_text: Collection[str] | None = None,
) -> Comparison:
    """Compare two texts exactly, by shingles of `size` words or characters. A blank text raises `InputError`.

    Without a preset, a shingle is by default three words. The keywords are the settings of a collection.

    >>> comparison = compare_texts("The ferry leaves at dawn.", "the ferry leaves at dawn today")
    >>> comparison.similarity, comparison.a_in_b, comparison.b_in_a
    (0.75, 1.0, 0.75)
    >>> comparison = compare_texts("Le café ouvre à 7", "le cafe ouvre a 8", ignore=["accents"], same_numbers=True)
    >>> comparison.similarity, comparison.numbers_agree
    (0.5, False)
    """
    measure = measure_from_keywords(
        unit,
        size,
        preset,
        ignore=ignore,
        symbols=symbols,
        same_numbers=same_numbers or None,
        boilerplate_text=boilerplate_text,
    )
    return compare_in_steps(a, b, measure, same_numbers=same_numbers, between_steps=lambda: None)


def compare_in_steps(
    a: str, b: str, measure: TextMeasure, *, same_numbers: bool, between_steps: Callable[[], None]
) -> Comparison:
    """Do as `compare_texts` does. `between_steps` may stop the work by raising."""
    sets = measure.features([encode(a), encode(b)])
    a_count, b_count = sets.sizes().tolist()
    for name, count in (("a", a_count), ("b", b_count)):
        if count == 0:
            but = ", apart from what is ignored" if measure.options.cleans or measure.options.ignore_accents else ""
            raise InputError("no_text", f"The text `{name}` is blank: it has no words or symbols{but}.")

    between_steps()
    a_row = np.array([0])
    b_row = np.array([1])
    shared = int(shared_counts(sets, sets, a_row, b_row)[0])
    del sets  # aligning needs the memory
    between_steps()
    comparison = Comparison(
        similarity=shared / (a_count + b_count - shared),
        a_in_b=shared / a_count,
        b_in_a=shared / b_count,
        passages=align(split_words(a, measure.options), split_words(b, measure.options), between_steps),
    )
    if same_numbers:
        facts = Rules(same_numbers=True, options=measure.options).facts([(), ()], [encode(a), encode(b)])
        comparison.numbers_agree = bool(agreeing(facts, facts, a_row, b_row)[0])
    return comparison
