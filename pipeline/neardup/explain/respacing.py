"""Pair the words that differ only in where the spaces are, such as "foot bridge" and "footbridge"."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from neardup.explain.pairing import CONTEXTS, unpaired_rows
from neardup.explain.terms import CHARACTER, KIND, WORD, Terms
from neardup.kernels.arrays import Ints
from neardup.text.normalise import END, START
from neardup.text.options import TextOptions
from neardup.text.words import split_words

_MAX_PIECES = 4
_MAX_WORDS = 5000  # of each side's unpaired words, so that this takes milliseconds


def without_respaced(a_text: str, a: Terms, b_text: str, b: Terms, options: TextOptions) -> tuple[Terms, Terms]:
    """Return the terms of each side but the neighbouring words that spell the same as some on the other side."""
    # The last round would pair the "in" of "in to" with any "in".
    a_rows, b_rows = unpaired_rows(a, b, len(CONTEXTS) - 1)
    if len(a_rows) == 0 or len(b_rows) == 0:
        return a, b
    a_groups, b_groups = _groups(a_text, a, a_rows, options), _groups(b_text, b, b_rows, options)
    a_paired: set[int] = set()
    b_paired: set[int] = set()
    for spelling in sorted(a_groups.keys() & b_groups.keys(), key=lambda letters: (-len(letters), letters)):
        a_free = (group for group in a_groups[spelling] if a_paired.isdisjoint(group))
        b_free = (group for group in b_groups[spelling] if b_paired.isdisjoint(group))
        for a_group, b_group in zip(a_free, b_free, strict=False):
            a_paired.update(a_group)
            b_paired.update(b_group)
    return np.delete(a, list(a_paired), axis=0), np.delete(b, list(b_paired), axis=0)


def _groups(text: str, terms: Terms, rows: Ints, options: TextOptions) -> dict[str, list[range]]:
    """Spell each run of neighbouring words among some rows, and each few neighbours in it, without spaces."""
    kinds = terms[rows, KIND]
    rows = rows[(kinds == WORD) | (kinds == CHARACTER)][:_MAX_WORDS]
    if len(rows) == 0:
        return {}
    words = split_words(text, options._replace(symbols=True))
    spans = words.spans.take(np.searchsorted(words.origins[:, START], terms[rows, START]), axis=0, mode="clip")
    characters = words.points[: spans[:, END].max()].astype("<u4").tobytes().decode("utf-32-le")
    spelling_of = {row: characters[start:end] for row, (start, end) in zip(rows.tolist(), spans.tolist(), strict=True)}

    groups = defaultdict(list)
    for _, numbered in groupby(enumerate(spelling_of), key=lambda each: each[1] - each[0]):
        run = [row for _, row in numbered]
        for first in run:
            spelling = ""
            for row in range(first, min(first + _MAX_PIECES, run[-1] + 1)):
                spelling += spelling_of[row]
                groups[spelling].append(range(first, row + 1))
        if len(run) > _MAX_PIECES:
            groups["".join(spelling_of[row] for row in run)].append(range(run[0], run[-1] + 1))
    return groups
