"""Split normalised text into words.

A word is a run of letters, digits and their marks; in scripts written without spaces each character is a word.
"""

from typing import NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.kernels.arrays import U8, U64, Ints
from neardup.kernels.hashing import ODD, absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.normalise import MAX_GROWTH, Points, normalise
from neardup.text.tables import KIND_MASK, LETTER, MARK, SYMBOL, UNSPACED, traits


class Words(NamedTuple):
    """The words of one text. `spans` and `origins` have one row of (start, end) a word, ends exclusive."""

    hashes: U64
    points: Points
    """The whole normalised text."""
    spans: Ints
    """Where each word lies in `points`."""
    origins: Ints
    """Where each word lies in the text as it was given, in code points."""

    def word(self, index: int) -> str:
        start, end = self.spans[index]
        return self.points[start:end].astype("<u4").tobytes().decode("utf-32-le")


def split_words(text: str) -> Words:
    """
    >>> words = split_words("Straße, ﬁn")
    >>> words.word(0), words.word(1), words.origins.tolist()
    ('strasse', 'fin', [[0, 6], [8, 10]])
    """
    return Words(*_split(np.frombuffer(encode(text), np.uint8)))


def encode(text: str) -> bytes:
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        detail = f"The text holds the lone surrogate U+{ord(text[error.start]):04X} at {error.start}. Remove it."
        raise InputError("invalid_text", detail) from None


@inline
def advance(state: int, point: int) -> tuple[int, bool]:
    """Read one character. Returns the new state, which is `LETTER` or above inside a word, and if a word begins."""
    kind = traits(point) & KIND_MASK
    return state if kind == MARK else kind, (kind == UNSPACED) | ((kind == LETTER) & (state != LETTER))


@kernel
def hash_words(points: Points, out: U64) -> U64:
    """The hash of each word, as a view of `out`, which holds `len(points) + 1`."""
    state, count, running = SYMBOL, np.uint64(0), ODD
    for point in points:
        # No branch depends on the text: a mispredicted one per word would cost more than all the arithmetic.
        state, begins = advance(state, point)
        count += np.uint64(begins)
        running = absorb(running & (np.uint64(begins) - np.uint64(1)), np.uint64(point))
        out[count * np.uint64(state >= LETTER)] = running
    hashes = out[1 : int(np.int64(count)) + 1]
    for index in range(len(hashes)):
        hashes[index] = mix(hashes[index])
    return hashes


@kernel
def _split(data: U8) -> tuple[U64, Points, Ints, Ints]:
    points = np.empty(MAX_GROWTH * len(data) + 1, np.int32)
    sources = np.empty((len(points), 2), np.int32)
    points = points[: normalise(data, points, sources)].copy()
    hashes = hash_words(points, np.empty(len(points) + 1, np.uint64)).copy()
    spans = np.empty((len(hashes), 2), np.int64)
    origins = np.empty((len(hashes), 2), np.int64)
    state, word = SYMBOL, -1
    for index in range(len(points)):
        state, begins = advance(state, points[index])
        if begins:
            word += 1
            spans[word, 0], origins[word, 0] = index, sources[index, 0]
        if state >= LETTER:
            spans[word, 1], origins[word, 1] = index + 1, sources[index, 1]
    return hashes, points, spans, origins
