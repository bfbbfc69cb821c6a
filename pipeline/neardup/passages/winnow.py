"""Choose a text's fingerprints by winnowing: of the phrases inside each window of text, keep the one of least rank.

Two texts that share a whole window choose the same phrase in it. Every constant here is part of the stored format.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Ints, Ragged, Sets
from neardup.kernels.hashing import ODD, hash_sequence
from neardup.kernels.jit import inline, kernel
from neardup.passages.phrases import hash_phrases, letter_offsets
from neardup.text.code_points import Points
from neardup.text.normalise import no_origins
from neardup.text.normalised import kernel_input, read_row, row_buffer
from neardup.text.options import PLAIN, TextOptions
from neardup.text.words import hash_words

GUARANTEED_WORDS = 25
"""A shared run of this many words shares a fingerprint, and `align` covers it."""

PHRASE_LETTERS = 14
WINDOW_LETTERS = 52

_WORD_COUNT_BITS = 4  # at the top of a rank; enough for `MAX_PHRASE_WORDS`
_MAX_WORDS_PER_BYTE = 2  # no text normalises to more


class Winnowed(NamedTuple):
    """The phrases and windows of one text. Phrase i and window i both start at word i."""

    phrase_hashes: U64
    """Shape (phrases,). A fingerprint is the hash of a chosen phrase."""
    phrase_ranks: U64
    """Shape (phrases,)."""
    choices: Ints
    """Shape (windows,): the phrase that each window chooses."""
    window_ends: Ints
    """Shape (windows,): the word before which each window ends."""


def fingerprints(texts: Sequence[bytes], options: TextOptions = PLAIN) -> Sets:
    """Return the distinct fingerprints of each valid UTF-8 text. Only a text without words has none.

    >>> fingerprints([b"Shorter than one window", b"Hi", b"?!"]).sizes().tolist()
    [1, 1, 0]
    """
    values, bounds = _fingerprint_rows(*kernel_input(texts, options))
    return Ragged(values, bounds)


@kernel
def winnow(points: Points, word_hashes: U64) -> Winnowed:
    """Rank the phrases of a normalised text, and choose one in each window.

    A window is the fewest words that hold `WINDOW_LETTERS`, or `GUARANTEED_WORDS` if those are fewer. A text shorter
    than a phrase is one phrase, and a text shorter than a window is one window.
    """
    word_count = len(word_hashes)
    offsets = letter_offsets(points, word_count)
    phrase_letters = int(np.int64(PHRASE_LETTERS))  # for a literal, numba would compile `hash_phrases` a second time
    phrase_hashes, phrase_ends = hash_phrases(word_hashes, offsets, phrase_letters)
    if word_count > 0 and len(phrase_hashes) == 0:
        phrase_hashes = np.empty(1, np.uint64)
        phrase_hashes[0] = hash_sequence(word_hashes, ODD)
        phrase_ends = np.empty(1, np.int64)
        phrase_ends[0] = word_count

    ranks = np.empty(len(phrase_hashes), np.uint64)
    for start in range(len(ranks)):
        ranks[start] = _rank(phrase_hashes[start], phrase_ends[start] - start)

    choices, window_ends = _choose_in_windows(ranks, phrase_ends, offsets)
    return Winnowed(phrase_hashes, ranks, choices, window_ends)


@inline
def _rank(phrase_hash: np.uint64, word_count: int) -> np.uint64:
    """Order phrases by their number of words, since fewer edits can break a short one, and then at random."""
    # Ranking by the hash itself would make every fingerprint a small number. Multiplying keeps their bits even.
    tie_breaker = (phrase_hash * ODD) >> np.uint64(_WORD_COUNT_BITS)
    return (np.uint64(word_count) << np.uint64(64 - _WORD_COUNT_BITS)) | tie_breaker


@inline
def _choose_in_windows(ranks: U64, phrase_ends: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """Return the phrase of least rank in each window, the last of equals, and the end of each window."""
    word_count = len(offsets) - 1
    choices = np.empty(word_count, np.int64)
    window_ends = np.empty(word_count, np.int64)
    start = 0
    best = 0  # the phrase of least rank among those from `start` to `next_phrase`
    next_phrase = 0
    for end in range(1, word_count + 1):
        while (
            offsets[end] - offsets[start] >= WINDOW_LETTERS
            or end - start == GUARANTEED_WORDS
            or (start == 0 and end == word_count)  # the whole text is shorter than a window
        ):
            if best < start:
                # The best phrase has left the window, so all the others are compared again.
                best = start
                next_phrase = start
            while next_phrase < len(ranks) and phrase_ends[next_phrase] <= end:
                best = next_phrase if ranks[next_phrase] <= ranks[best] else best
                next_phrase += 1
            choices[start] = best
            window_ends[start] = end
            start += 1
    return choices[:start], window_ends[:start]


@kernel
def _fingerprint_rows(data: U8, marked: Points, bounds: Ints) -> tuple[U64, Ints]:
    """Return the values and bounds of the sets of fingerprints of a `kernel_input`."""
    # This is room for the worst case. The pages of memory that are never written cost nothing.
    values = np.empty(_MAX_WORDS_PER_BYTE * len(data) + len(marked), np.uint64)
    value_bounds = np.zeros(len(bounds), np.int64)

    # All the texts share these buffers.
    points = row_buffer(data, bounds)
    origins = no_origins()
    word_buffer = np.empty(max(len(points), hashset.longest_row(bounds) + 1), np.uint64)

    for row in range(len(bounds) - 1):
        text = read_row(data, marked, bounds[row], bounds[row + 1], points, origins)
        winnowed = winnow(text, hash_words(text, word_buffer))
        choices = winnowed.choices

        start = value_bounds[row]
        end = start
        for window in range(len(choices)):
            # Neighbouring windows mostly agree. In place of a branch on that, every choice is written, and `end`
            # moves past only those that differ from the one before.
            values[end] = winnowed.phrase_hashes[choices[window]]
            end += window == 0 or choices[window] != choices[window - 1]

        scratch = np.empty(hashset.table_size(end - start), np.uint64)
        value_bounds[row + 1] = start + hashset.keep_distinct(values[start:end], scratch)
    return values[: value_bounds[-1]].copy(), value_bounds
