"""Turn documents into sets of 64-bit shingle hashes. No shingle is ever a Python object.

A shingle is a run of `size` units, and a unit is a word or a character.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Ints, Ragged, Sets, bounds_of
from neardup.kernels.hashing import hash_sequence, hash_strings, mix, roll
from neardup.kernels.jit import inline, kernel
from neardup.text import ascii_words
from neardup.text.code_points import Points
from neardup.text.normalise import no_origins
from neardup.text.normalised import kernel_input, read_row, row_buffer
from neardup.text.options import PLAIN, TextOptions
from neardup.text.tables import SPACE, kind_of
from neardup.text.words import OUTSIDE_WORD, advance, hash_words, is_in_word

TextUnit = Literal["word", "char"]

MAX_SHINGLE_SIZE = 64

# Digests are part of the stored format, and so are their seeds.
_WORDS_SEED = np.uint64(1)
_SYMBOLS_SEED = np.uint64(2)
_BLANK_DIGEST = np.uint64(0)

# First guesses at the size of buffers, which grow if they must.
_BYTES_PER_WORD = 4
_SMALL_BUFFER = 16

_LONG_TEXT_BYTES = 1 << 20


class Shingled(NamedTuple):
    """The shingles and the digest of each document in a batch."""

    sets: Sets
    """A blank document has an empty set."""
    digests: U64
    """Equal for documents that are the same once normalised."""


def shingle_texts(
    texts: Sequence[bytes], unit: TextUnit = "word", size: int = 3, options: TextOptions = PLAIN
) -> Shingled:
    """Return the distinct shingles and the digest of each text, which must be valid UTF-8.

    >>> shingle_texts([b"to be or not to be or", b"Hi!", b" "]).sets.sizes().tolist()
    [4, 1, 0]
    """
    if unit not in ("word", "char") or not 1 <= size <= MAX_SHINGLE_SIZE:
        detail = f"A shingle is 1 to {MAX_SHINGLE_SIZE} of the unit 'word' or 'char', not {size!r} of {unit!r}."
        raise InputError("invalid_settings", detail)
    data, marked, text_bounds = kernel_input(texts, options)
    shingles, bounds, digests = _shingle_rows(data, marked, text_bounds, unit == "char", options.ignore_spaces, size)
    if len(data) + len(marked) > _LONG_TEXT_BYTES and max(map(len, texts)) > _LONG_TEXT_BYTES:
        shingles = shingles.copy()  # the view would keep alive the room that a long text's repeats took
    return Shingled(Ragged(shingles, bounds), digests)


def shingle_tokens(documents: Sequence[Sequence[bytes]]) -> Shingled:
    """Take each token of each document as one shingle, exactly as it is."""
    all_tokens = [token for tokens in documents for token in tokens]
    return shingle_token_hashes(hash_strings(all_tokens), bounds_of(documents))


def shingle_token_hashes(hashes: U64, token_bounds: Ints) -> Shingled:
    """Do as `shingle_tokens` does, for a ragged array of the tokens' hashes, which it overwrites."""
    shingles, bounds, digests = _distinct_rows(hashes, token_bounds)
    return Shingled(Ragged(shingles, bounds), digests)


def shingle_sequence(text: bytes, unit: TextUnit, size: int, options: TextOptions = PLAIN) -> U64:
    """Return the hash of the shingle at each position of a text, repeats included."""
    return _shingles_in_order(*kernel_input([text], options), unit == "char", options.ignore_spaces, size)


@kernel
def _shingle_rows(
    data: U8, marked: Points, bounds: Ints, by_char: bool, unspaced: bool, size: int
) -> tuple[U64, Ints, U64]:
    """Shingle a `kernel_input`. Returns the values and bounds of their sets, and digests of shape (texts,)."""
    text_count = len(bounds) - 1
    expected_shingles = bounds[-1] if by_char else bounds[-1] // _BYTES_PER_WORD
    shingles = np.empty(expected_shingles + _SMALL_BUFFER, np.uint64)
    shingle_bounds = np.zeros(text_count + 1, np.int64)
    digests = np.empty(text_count, np.uint64)

    # All the texts share these buffers.
    points = row_buffer(data, bounds)
    origins = no_origins()
    unit_buffer = np.empty(0, np.uint64)
    letters, edges, ascii_hashes = ascii_words.buffers_for(hashset.longest_row(bounds))
    scratch = np.empty(_SMALL_BUFFER, np.uint64)

    for row in range(text_count):
        word_count = 0
        if not by_char and len(marked) == 0 and bounds[row + 1] - bounds[row] <= ascii_words.MAX_BYTES:
            word_count = ascii_words.hash_ascii_words(data[bounds[row] : bounds[row + 1]], letters, edges, ascii_hashes)
        if word_count > 0:
            units = ascii_hashes[:word_count]
            digest = hash_sequence(units, _WORDS_SEED)
        else:
            text = read_row(data, marked, bounds[row], bounds[row + 1], points, origins)
            if len(unit_buffer) < _room_for_units(len(text)):
                unit_buffer = np.empty(_room_for_units(len(text)), np.uint64)
            units, digest = _units_and_digest(text, by_char, unspaced, unit_buffer)
        digests[row] = digest

        start = shingle_bounds[row]
        needed = start + len(units) + 1
        if len(shingles) < needed:
            shingles = _grown(shingles, start, 2 * needed)
        count = _write_shingles(units, digest, size, shingles[start:])

        if len(scratch) < hashset.table_size(count):
            scratch = np.empty(hashset.table_size(count), np.uint64)
        distinct_count = hashset.keep_distinct(shingles[start : start + count], scratch)
        shingle_bounds[row + 1] = start + distinct_count
    return shingles[: shingle_bounds[-1]], shingle_bounds, digests


@kernel
def _shingles_in_order(data: U8, marked: Points, bounds: Ints, by_char: bool, unspaced: bool, size: int) -> U64:
    text = read_row(data, marked, bounds[0], bounds[1], row_buffer(data, bounds), no_origins())
    unit_buffer = np.empty(_room_for_units(len(text)), np.uint64)
    units, digest = _units_and_digest(text, by_char, unspaced, unit_buffer)
    shingles = np.empty(len(units) + 1, np.uint64)
    count = _write_shingles(units, digest, size, shingles)
    return shingles[:count]


@inline
def _room_for_units(point_count: int) -> int:
    """Allow for the worst case: every character is a word with a space after it, and one spare slot is written."""
    return 2 * point_count + 1


@kernel
def _units_and_digest(text: Points, by_char: bool, unspaced: bool, out: U64) -> tuple[U64, np.uint64]:
    """Return the hashes of a normalised text's units, as a view of `out`, and its digest.

    `out` needs `_room_for_units(len(text))`. A text without words has no units, and its symbols make its digest.
    """
    units = _hash_characters(text, unspaced, out) if by_char else hash_words(text, out)
    if len(units) > 0:
        return units, hash_sequence(units, _WORDS_SEED)
    return units, _digest_of_symbols(text, out)


@inline
def _digest_of_symbols(text: Points, scratch: U64) -> np.uint64:
    """Hash all the characters but white space. Return `_BLANK_DIGEST` if there are none."""
    count = 0
    for point in text:
        if kind_of(point) != SPACE:
            scratch[count] = point
            count += 1
    if count == 0:
        return _BLANK_DIGEST
    return hash_sequence(scratch[:count], _SYMBOLS_SEED)


@inline
def _hash_characters(text: Points, unspaced: bool, out: U64) -> U64:
    """Return a hash for each character of the words, joined by single spaces unless `unspaced`, as a view of `out`."""
    state = OUTSIDE_WORD
    count = np.uint64(0)
    for point in text:
        state, begins_word = advance(state, point)
        # Branch-free: a space and the character are always written, but `count` only moves past those that belong.
        # The next write replaces the others.
        needs_space = begins_word & (count > 0) & (not unspaced)
        out[count] = ord(" ")
        count += np.uint64(needs_space)
        out[count] = point
        count += np.uint64(is_in_word(state))

    units = out[: int(np.int64(count))]
    for index in range(len(units)):
        units[index] = mix(units[index])
    return units


@inline
def _write_shingles(units: U64, digest: np.uint64, size: int, out: U64) -> int:
    """Write a text's shingles to `out` in order, and return how many there are.

    A text shorter than one shingle, or of symbols alone, has one shingle: its digest. A blank text has none.
    """
    if len(units) >= size:
        return roll(units, size, out)
    if digest == _BLANK_DIGEST:
        return 0
    out[0] = digest
    return 1


@inline
def _grown(values: U64, used: int, size: int) -> U64:
    """Return a new array of `size` that starts with `values[:used]`."""
    larger = np.empty(size, np.uint64)
    for index in range(used):
        larger[index] = values[index]
    return larger


@kernel
def _distinct_rows(hashes: U64, bounds: Ints) -> tuple[U64, Ints, U64]:
    """Drop the repeats from each row of a ragged array, in place. Returns its values and bounds, and a digest a row."""
    row_count = len(bounds) - 1
    kept_bounds = np.zeros(row_count + 1, np.int64)
    digests = np.zeros(row_count, np.uint64)
    scratch = np.empty(hashset.table_size(hashset.longest_row(bounds)), np.uint64)
    written = 0
    for row in range(row_count):
        tokens = hashes[bounds[row] : bounds[row + 1]]
        distinct_count = hashset.keep_distinct(tokens, scratch)
        for token in tokens[:distinct_count]:
            hashes[written] = token
            written += 1
            digests[row] += mix(token)  # a sum, because the order of a set means nothing
        kept_bounds[row + 1] = written
    return hashes[:written], kept_bounds, digests
