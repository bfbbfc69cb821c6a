"""Slow, obvious versions of what the kernels compute, to hold them against."""

import itertools
import unicodedata

import numpy as np
import regex

from neardup.kernels.arrays import Ragged, bounds_of
from tests.startup.sitecustomize import untraced

UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]")
LETTER_OR_DIGIT = regex.compile(r"[\p{L}\p{N}]")
INVISIBLE = regex.compile(r"\p{Cf}")
MARK = regex.compile(r"\p{M}")


def normalise(text):
    visible = INVISIBLE.sub("", text)
    return unicodedata.normalize("NFKC", visible).casefold()


@untraced
def words(text):
    found = []
    previous = None  # the kind of the word being read, or None between words
    for character in normalise(text):
        if LETTER_OR_DIGIT.match(character):
            kind = "unspaced" if UNSPACED.match(character) else "spaced"
            if kind == "spaced" and previous == "spaced":
                found[-1] += character
            else:
                found.append(character)
            previous = kind
        elif previous is not None and MARK.match(character):
            found[-1] += character
        else:
            previous = None
    return found


@untraced
def shingles(text, unit="word", size=3):
    """Return the set of a text's shingles, each as a tuple of words or of characters."""
    found = words(text)
    if not found:
        # The symbols are one shingle, of a type that equals no tuple.
        symbols = "".join(normalise(text).split())
        return {frozenset([symbols])} if symbols else set()
    units = tuple(" ".join(found)) if unit == "char" else tuple(found)
    if len(units) < size:
        return {units}
    return {units[start : start + size] for start in range(len(units) - size + 1)}


def jaccard(a, b):
    shared = len(a & b)
    return shared / (len(a) + len(b) - shared)


def similarity(a, b, unit="word", size=3):
    return jaccard(shingles(a, unit, size), shingles(b, unit, size))


@untraced
def similar_pairs(texts, threshold):
    """Map each pair of document ids that reaches the threshold to its similarity.

    `texts` maps document ids to texts. Each pair comes once, in the order of `texts`.
    """
    sets = {document_id: shingles(text) for document_id, text in texts.items()}
    pairs = {}
    for a, b in itertools.combinations(sets, 2):
        score = jaccard(sets[a], sets[b])
        if score >= threshold:
            pairs[a, b] = score
    return pairs


def join_sets(rows):
    """Lay arrays end to end as a `Ragged`."""
    return Ragged(np.concatenate(rows), bounds_of(rows))
