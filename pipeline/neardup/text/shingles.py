"""From documents to sets of 64-bit shingle hashes. No shingle is ever a Python object."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Ints, Ragged, Sets, bounds_of, join_bytes
from neardup.kernels.hashing import hash_sequence, hash_strings, mix, roll
from neardup.kernels.jit import inline, kernel
from neardup.text.normalise import MAX_GROWTH, Points, normalise
from neardup.text.tables import KIND_MASK, LETTER, SPACE, SYMBOL, traits
from neardup.text.words import advance, hash_words

TextUnit = Literal["word", "char"]

MAX_SIZE = 64

_WORDS_SEED, _SYMBOLS_SEED = np.uint64(1), np.uint64(2)


class Shingled(NamedTuple):
    sets: Sets
    """A blank document has an empty set."""
    digests: U64
    """Equal for documents that are the same once normalised."""


def shingle_texts(texts: Sequence[bytes], unit: TextUnit = "word", size: int = 3) -> Shingled:
    """Shingle valid UTF-8.

    >>> shingle_texts([b"to be or not to be or", b"Hi!", b" "]).sets.sizes().tolist()
    [4, 1, 0]
    """
    if unit not in ("word", "char") or not 1 <= size <= MAX_SIZE:
        detail = f"Shingles of text are 1 to {MAX_SIZE} of the unit 'word' or 'char', not {size!r} of {unit!r}."
        raise InputError("invalid_settings", detail)
    values, bounds, digests = _shingle(*join_bytes(texts), unit == "char", size)
    return Shingled(Ragged(values, bounds), digests)


def shingle_tokens(documents: Sequence[Sequence[bytes]]) -> Shingled:
    """Take each token as one shingle, exactly as it is."""
    hashes = hash_strings([token for tokens in documents for token in tokens])
    values, bounds, digests = _distinct_rows(hashes, bounds_of(documents))
    return Shingled(Ragged(values, bounds), digests)


def shingle_sequence(text: bytes, unit: TextUnit, size: int) -> U64:
    """The hash of the shingle at each position of a text, repeats included."""
    return _sequence(np.frombuffer(text, np.uint8), unit == "char", size)


@kernel
def _shingle(data: U8, bounds: Ints, by_char: bool, size: int) -> tuple[U64, Ints, U64]:
    points, units = np.empty(MAX_GROWTH * hashset.longest_row(bounds) + 1, np.int32), np.empty(0, np.uint64)
    scratch, values = np.empty(16, np.uint64), np.empty(len(data) // (1 if by_char else 4) + 16, np.uint64)
    value_bounds, digests = np.zeros(len(bounds), np.int64), np.empty(len(bounds) - 1, np.uint64)
    no_origins = np.empty((0, 2), np.int32)
    for row in range(len(digests)):
        text = points[: normalise(data[bounds[row] : bounds[row + 1]], points, no_origins)]
        if len(units) <= 2 * len(text):
            units = np.empty(2 * len(text) + 1, np.uint64)
        sequence, digest = _units(text, by_char, units)
        start = value_bounds[row]
        if start + len(sequence) >= len(values):
            values = _grown(values, start, 2 * (start + len(sequence) + 1))
        count = _hash_runs(sequence, digest, size, values[start:])
        if hashset.table_size(count) > len(scratch):
            scratch = np.empty(hashset.table_size(count), np.uint64)
        value_bounds[row + 1] = start + hashset.keep_distinct(values[start : start + count], scratch)
        digests[row] = digest
    return values[: value_bounds[-1]], value_bounds, digests


@kernel
def _sequence(data: U8, by_char: bool, size: int) -> U64:
    points = np.empty(MAX_GROWTH * len(data) + 1, np.int32)
    text = points[: normalise(data, points, np.empty((0, 2), np.int32))]
    sequence, digest = _units(text, by_char, np.empty(2 * len(text) + 1, np.uint64))
    out = np.empty(len(sequence) + 1, np.uint64)
    return out[: _hash_runs(sequence, digest, size, out)]


@kernel
def _units(text: Points, by_char: bool, out: U64) -> tuple[U64, np.uint64]:
    """The hashes of the words or characters that shingles are made of, and the text's digest: 0 if it is blank."""
    units = _joined_characters(text, out) if by_char else hash_words(text, out)
    if len(units):
        return units, hash_sequence(units, _WORDS_SEED)
    count = 0
    for point in text:
        if traits(point) & KIND_MASK != SPACE:
            out[count] = point
            count += 1
    return units, hash_sequence(out[:count], _SYMBOLS_SEED) if count else np.uint64(0)


@inline
def _joined_characters(text: Points, out: U64) -> U64:
    """The characters of the words, joined by single spaces."""
    state, count = SYMBOL, np.uint64(0)
    for point in text:
        state, begins = advance(state, point)
        out[count] = ord(" ")
        count += np.uint64(begins & (count > 0))
        out[count] = point
        count += np.uint64(state >= LETTER)
    units = out[: int(np.int64(count))]
    for index in range(len(units)):
        units[index] = mix(units[index])
    return units


@inline
def _hash_runs(units: U64, digest: np.uint64, size: int, out: U64) -> int:
    """A text shorter than one shingle, or of symbols alone, is one shingle: its digest."""
    if len(units) >= size:
        return roll(units, size, out)
    out[0] = digest
    return 1 if digest else 0


@inline
def _grown(values: U64, used: int, size: int) -> U64:
    larger = np.empty(size, np.uint64)
    for index in range(used):
        larger[index] = values[index]
    return larger


@kernel
def _distinct_rows(hashes: U64, bounds: Ints) -> tuple[U64, Ints, U64]:
    scratch = np.empty(hashset.table_size(hashset.longest_row(bounds)), np.uint64)
    kept_bounds, digests = np.zeros(len(bounds), np.int64), np.zeros(len(bounds) - 1, np.uint64)
    written = 0
    for row in range(len(digests)):
        tokens = hashes[bounds[row] : bounds[row + 1]]
        for token in tokens[: hashset.keep_distinct(tokens, scratch)]:
            hashes[written] = token
            digests[row] += mix(token)  # a sum, because the order of a set means nothing
            written += 1
        kept_bounds[row + 1] = written
    return hashes[:written], kept_bounds, digests
