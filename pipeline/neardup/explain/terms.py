"""Cut texts into terms: their words, numbers and symbols, each with its place in the text as it was sent."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from neardup.kernels.arrays import U8, Flags, Ints, Ragged, join_bytes
from neardup.kernels.hashing import ODD, absorb, mix
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import Points
from neardup.text.normalise import END, MAX_GROWTH, START, normalise
from neardup.text.numbers import is_currency, next_number
from neardup.text.options import TextOptions
from neardup.text.preparing import prepare_with_origins, trace_back
from neardup.text.symbols import mark_symbols
from neardup.text.tables import LETTER, MARK, MARKED, UNSPACED, kind_of

Terms = Ints
"""One row for each term, in order. Its columns are `START` and `END`, in characters of the text, and these:"""
KIND = 2
HASH = 3
_COLUMNS = 4

# The kinds. Those that are reported have the order of the lists in `OnlyIn`.
WORD = 0
NUMBER = 1
SYMBOL = 2
CHARACTER = 3  # of a script without spaces; neighbours are reported as one word
IGNORED = 4  # is never reported


def find_terms(texts: Sequence[bytes], options: TextOptions) -> list[Terms]:
    """Return the terms of each text, which must be valid UTF-8. Symbols are among them, whatever the options say.

    The digits and marks of a number are not terms of their own. A word that holds more, such as "B12", is.
    """
    steps_by_text = []
    if options.ignore_accents or options.cleans:
        prepared = [prepare_with_origins(text, options) for text in texts]
        texts = [data.tobytes() for data, _ in prepared]
        steps_by_text = [steps for _, steps in prepared]
    points, bounds, origins = _normalise_with_origins(*join_bytes(texts))
    all_terms, term_bounds = _terms(*mark_symbols(Ragged(points, bounds), origins), origins)
    terms_by_text = [all_terms[start:end] for start, end in pairwise(term_bounds.tolist())]
    for terms, steps in zip(terms_by_text, steps_by_text, strict=False):
        trace_back(terms, steps)  # type: ignore[arg-type]  # any integers will do
    return terms_by_text


@kernel
def _normalise_with_origins(data: U8, bounds: Ints) -> tuple[Points, Ints, Points]:
    """Return the code points of each text, their bounds, and the span in its own text that each came from."""
    points = np.empty(MAX_GROWTH * len(data) + 1, np.int32)
    origins = np.empty((len(points), 2), np.int32)
    point_bounds = np.zeros(len(bounds), np.int64)
    for row in range(len(bounds) - 1):
        start = point_bounds[row]
        point_bounds[row + 1] = start + normalise(data[bounds[row] : bounds[row + 1]], points[start:], origins[start:])
    return points[: point_bounds[-1]], point_bounds, origins


@kernel
def _terms(points: Points, bounds: Ints, origins: Points) -> tuple[Terms, Ints]:
    """Return the terms of all the texts, whose symbols are marked, and their bounds. The marks are taken off."""
    # Room that is never written takes no memory. Each character may be a word, and every other one a number.
    terms = np.empty((len(points) + len(points) // 2 + len(bounds), _COLUMNS), np.int64)
    term_bounds = np.zeros(len(bounds), np.int64)
    is_symbol = np.empty(len(points), np.bool_)
    for index in range(len(points)):
        is_symbol[index] = points[index] >= MARKED
        points[index] -= MARKED * is_symbol[index]

    count = 0
    for row in range(len(bounds) - 1):
        first, last = bounds[row], bounds[row + 1]
        text, text_is_symbol, text_origins = points[first:last], is_symbol[first:last], origins[first:last]
        end = int(np.int64(0))  # for a literal, numba would compile `next_number` a second time
        number_start, number_end, number = next_number(text, end)
        while end < len(text):
            start = end
            kind, end, word = _word_at(text, text_is_symbol, start)
            is_in_number = number_start <= start and end <= number_end and not is_currency(text[start])
            if kind != IGNORED and not is_in_number:
                _write(terms, count, text_origins[start, START], text_origins[end - 1, END], kind, word)
                count += 1
            while number_start < number_end <= end:
                origin_start, origin_end = text_origins[number_start, START], text_origins[number_end - 1, END]
                _write(terms, count, origin_start, origin_end, NUMBER, number)
                count += 1
                number_start, number_end, number = next_number(text, number_end)
        term_bounds[row + 1] = count
    return terms[:count], term_bounds


@inline
def _word_at(text: Points, is_symbol: Flags, start: int) -> tuple[int, int, np.uint64]:
    """Return the kind, the end and the hash of the word that begins at `start`. What is no word is `IGNORED`."""
    first_kind = kind_of(text[start])
    if is_symbol[start]:
        kind = SYMBOL
    elif first_kind == LETTER:
        kind = WORD
    elif first_kind == UNSPACED:
        kind = CHARACTER
    else:
        return IGNORED, start + 1, ODD
    state = absorb(ODD, np.uint64(text[start]))
    end = start + 1
    while end < len(text) and not is_symbol[np.uint64(end)]:
        point = text[np.uint64(end)]
        if kind_of(point) != MARK and not (kind == WORD and kind_of(point) == LETTER):
            break
        state = absorb(state, np.uint64(point))
        end += 1
    return kind, end, mix(state)


@inline
def _write(terms: Terms, row: int, start: int, end: int, kind: int, term_hash: np.uint64) -> None:
    terms[row, START] = start
    terms[row, END] = end
    terms[row, KIND] = kind
    terms[row, HASH] = np.int64(term_hash)
