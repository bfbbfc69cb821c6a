"""Slow, obvious versions of what the kernels compute, to hold them against."""

import itertools
import unicodedata

import numpy as np
import regex

from neardup.kernels.arrays import Ragged, bounds_of

UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]")
LETTER_OR_DIGIT = regex.compile(r"[\p{L}\p{N}]")
MARK = regex.compile(r"\p{M}")


def normalise(text):
    return unicodedata.normalize("NFKC", regex.sub(r"\p{Cf}", "", text)).casefold()


def words(text):
    found, previous = [], None
    for character in normalise(text):
        if LETTER_OR_DIGIT.match(character):
            kind = "unspaced" if UNSPACED.match(character) else "spaced"
            if kind == previous == "spaced":
                found[-1] += character
            else:
                found.append(character)
            previous = kind
        elif previous and MARK.match(character):
            found[-1] += character
        else:
            previous = None
    return found


def shingles(text, unit="word", size=3):
    found = words(text)
    if not found:
        symbols = "".join(normalise(text).split())
        return {frozenset([symbols])} if symbols else set()
    units = tuple(" ".join(found) if unit == "char" else found)
    if len(units) < size:
        return {units}
    return set(zip(*(units[offset:] for offset in range(size)), strict=False))


def jaccard(a, b):
    shared = len(a & b)
    return shared / (len(a) + len(b) - shared)


def similarity(a, b, unit="word", size=3):
    return jaccard(shingles(a, unit, size), shingles(b, unit, size))


def similar_pairs(texts, threshold):
    """{(id, id): similarity} over a dict of id to text, each pair once, in the dict's order."""
    sets = {key: shingles(text) for key, text in texts.items()}
    scores = {(a, b): jaccard(sets[a], sets[b]) for a, b in itertools.combinations(sets, 2)}
    return {pair: score for pair, score in scores.items() if score >= threshold}


def join_sets(rows):
    return Ragged(np.concatenate(rows), bounds_of(rows))
