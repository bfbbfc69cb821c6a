"""Split normalised text into words.

A word is a run of letters, digits and their marks; in scripts written without spaces each character is a word.
"""

from typing import NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.kernels.arrays import U8, U64, Flags, Ints, Ragged
from neardup.kernels.hashing import ODD, absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points
from neardup.text.normalise import END, START, normalise, points_buffer
from neardup.text.options import PLAIN, TextOptions
from neardup.text.preparing import prepare_with_origins, trace_back
from neardup.text.symbols import mark_symbols
from neardup.text.tables import LETTER, MARK, MARKED, SYMBOL, UNSPACED, kind_of

OUTSIDE_WORD = SYMBOL
"""The state from which `advance` reads the first character of a text."""


class Words(NamedTuple):
    """The words of one text. `spans` and `origins` have shape (words, 2), with the columns `START` and `END`."""

    hashes: U64
    """One hash for each word."""
    points: Points
    """The whole normalised text."""
    spans: Ints
    """Where each word lies in `points`."""
    origins: Points
    """Where each word lies in the text as it was given, in code points."""
    marked: Points
    """`points` with the symbols marked that are words, for code that finds the words again with `advance`."""

    def word(self, index: int) -> str:
        """Return a word in its normalised spelling."""
        start, end = self.spans[index]
        utf32 = self.points[start:end].astype("<u4").tobytes()
        return utf32.decode("utf-32-le")

    def are_symbols(self) -> Flags:
        """Return for each word whether it is a symbol. Only the option `symbols` makes any."""
        return self.marked[self.spans[:, START]] >= MARKED


def split_words(text: str, options: TextOptions = PLAIN) -> Words:
    """Normalise a text and find its words.

    >>> words = split_words("Straße, ﬁn")
    >>> words.word(0), words.word(1), words.origins.tolist()
    ('strasse', 'fin', [[0, 6], [8, 10]])
    >>> words = split_words("Well-known: x != 1!", TextOptions(symbols=True))
    >>> [words.word(index) for index in np.flatnonzero(words.are_symbols())]
    ['!', '=', '!']
    """
    data, steps = prepare_with_origins(encode(text), options)
    points, point_origins = _normalise_with_origins(data)
    marked = points
    if options.symbols:
        marked = mark_symbols(Ragged(points, np.array([0, len(points)])), point_origins).values
        points = marked % np.int32(MARKED)
    hashes, spans, origins = _split(marked, point_origins)
    trace_back(origins, steps)
    return Words(hashes, points, spans, origins, marked)


def encode(text: str) -> bytes:
    """Return a text as the valid UTF-8 that kernels rely on, or raise `InputError` if it holds a lone surrogate."""
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        surrogate = ord(text[error.start])
        detail = f"The text holds the lone surrogate U+{surrogate:04X} at {error.start}. Remove it."
        raise InputError("invalid_text", detail) from None


@inline
def advance(state: int, point: int) -> tuple[int, bool]:
    """Read one character, and return the new state and whether a word begins there.

    The state is the kind of the latest character that is not a mark: a mark belongs to whatever it follows.
    """
    kind = kind_of(point)
    new_state = state if kind == MARK else kind
    # `|` and `&` evaluate both sides, where `or` and `and` would branch.
    begins_word = (kind == UNSPACED) | ((kind == LETTER) & (state != LETTER))
    return new_state, begins_word


@inline
def is_in_word(state: int) -> bool:
    """Return whether the character that led `advance` to this state is part of a word."""
    return state >= LETTER


@kernel
def hash_words(points: Points, out: U64) -> U64:
    """Return the hash of each word, as a view of `out`, which needs room for `len(points) + 1`.

    No branch depends on the text: one mispredicted branch for each word would cost more than all the arithmetic.
    """
    state = OUTSIDE_WORD
    word_count = np.uint64(0)
    running_hash = ODD
    for point in points:
        state, begins_word = advance(state, point)
        word_count += np.uint64(begins_word)
        # The mask is 0 where a word begins, which starts the hash afresh. Elsewhere 0 - 1 wraps to all ones.
        keep_mask = np.uint64(begins_word) - np.uint64(1)
        running_hash = absorb(running_hash & keep_mask, np.uint64(point))
        # Each character of the nth word writes to slot n, so the last one stays. All others write to slot 0.
        slot = word_count * np.uint64(is_in_word(state))
        out[slot] = running_hash

    hashes = out[1 : int(np.int64(word_count)) + 1]
    for word in range(len(hashes)):
        hashes[word] = mix(hashes[word])
    return hashes


@kernel
def _normalise_with_origins(data: U8) -> tuple[Points, Points]:
    """Return the normalised code points of valid UTF-8, and the span that each came from."""
    buffer = points_buffer(len(data))
    point_origins = np.empty((len(buffer), 2), np.int32)
    point_count = normalise(data, buffer, point_origins)
    # What `Words` keeps is copied, because a view would keep its much larger buffer alive.
    return buffer[:point_count].copy(), point_origins


@kernel
def _split(points: Points, point_origins: Points) -> tuple[U64, Ints, Points]:
    """Return the hashes, spans and origins of the words of a normalised text."""
    hashes = hash_words(points, np.empty(len(points) + 1, np.uint64)).copy()

    spans = np.empty((len(hashes), 2), np.int64)
    origins = np.empty((len(hashes), 2), np.int32)
    state = OUTSIDE_WORD
    word = -1
    for index in range(len(points)):
        state, begins_word = advance(state, points[index])
        if begins_word:
            word += 1
            spans[word, START] = index
            origins[word, START] = point_origins[index, START]
        if is_in_word(state):
            spans[word, END] = index + 1
            origins[word, END] = point_origins[index, END]
    return hashes, spans, origins
