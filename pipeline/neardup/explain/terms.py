"""Cut a text into terms: its words, numbers and symbols, each with its place in the text as it was sent."""

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints, Ragged
from neardup.kernels.jit import inline, kernel
from neardup.measures.text import TextMeasure
from neardup.text.code_points import Points
from neardup.text.normalise import END, START
from neardup.text.numbers import is_currency, next_number
from neardup.text.options import TextOptions
from neardup.text.tables import LETTER, UNSPACED, kind_of
from neardup.text.words import Words, split_words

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


def term_options(options: TextOptions) -> TextOptions:
    """Return the options under which to find terms. Symbols are always shown, and only spaces can part words."""
    return options._replace(symbols=True, ignore_spaces=False)


def find_terms(words: Words) -> Terms:
    """Return the terms of a text that was split under `term_options`.

    The digits and marks of a number are not terms of their own. A word that holds more, such as "B12", is.
    """
    return _terms(words.hashes, words.points, words.spans, words.origins)


def ignore_boilerplate(terms: Terms, text: str, measure: TextMeasure) -> None:
    """Give the kind `IGNORED` to the terms that lie in the measure's boilerplate."""
    words = split_words(text, measure.options._replace(ignore_spaces=False))
    is_common = _boilerplate_words(words, text, measure)
    if not is_common.any():
        return
    # A symbol may lie between the measure's words. It is boilerplate if those on both sides of it are.
    last = len(is_common) - 1
    before = np.searchsorted(words.origins[:, START], terms[:, START], side="right") - 1
    after = np.searchsorted(words.origins[:, END], terms[:, END])
    terms[is_common[before.clip(0, last)] & is_common[after.clip(0, last)], KIND] = IGNORED


def _boilerplate_words(words: Words, text: str, measure: TextMeasure) -> Flags:
    """Return for each word whether shingles of boilerplate cover all of it."""
    assert measure.boilerplate is not None
    sequence = measure.sequence(text.encode())
    own = measure.boilerplate.strip(Ragged(sequence, np.array([0, len(sequence)]))).values
    if len(own) == len(sequence):
        return np.zeros(len(words.hashes), np.bool_)
    is_covered = np.convolve(~np.isin(sequence, own), np.ones(measure.size, np.bool_))
    if measure.unit == "word":
        starts = np.arange(len(words.hashes))
        ends = starts + 1
    else:
        lengths = words.spans[:, END] - words.spans[:, START]
        space = 0 if measure.options.ignore_spaces else 1
        ends = np.cumsum(lengths + space) - space
        starts = ends - lengths
    uncovered_before = np.concatenate(([0], np.cumsum(~is_covered)))
    is_common: Flags = uncovered_before.take(starts, mode="clip") == uncovered_before.take(ends, mode="clip")
    return is_common


@kernel
def _terms(hashes: U64, points: Points, spans: Ints, origins: Points) -> Terms:
    # Room that is never written takes no memory. Something stands between any two numbers.
    terms = np.empty((len(hashes) + len(points) // 2 + 1, _COLUMNS), np.int64)
    count = 0
    # For a literal 0, numba would compile `next_number` a second time.
    number_start, number_end, number = next_number(points, int(np.int64(0)))
    number_origin = -1  # where the current number starts in the text, once a word has reached it
    for word in range(len(hashes)):
        start, end = spans[word, START], spans[word, END]
        if not (number_start <= start and end <= number_end) or is_currency(points[start]):
            kind = _kind_of_word(points[start])
            _write(terms[count], origins[word, START], origins[word, END], kind, hashes[word])
            count += 1
        while number_start < end:
            if number_origin < 0:
                number_origin = _origin(spans[word], origins[word], number_start, START)
            if number_end > end:
                break
            origin_end = _origin(spans[word], origins[word], number_end, END)
            # Words share their origin if one character became several, as "½" does. No term may come out empty.
            _write(terms[count], min(number_origin, origin_end - 1), origin_end, NUMBER, number)
            count += 1
            number_origin = -1
            number_start, number_end, number = next_number(points, number_end)
    return terms[:count]


@inline
def _kind_of_word(first_point: int) -> int:
    kind = kind_of(first_point)
    if kind == LETTER:
        return WORD
    return CHARACTER if kind == UNSPACED else SYMBOL


@inline
def _write(term: Ints, start: int, end: int, kind: int, term_hash: np.uint64) -> None:
    term[START] = start
    term[END] = end
    term[KIND] = kind
    term[HASH] = np.int64(term_hash)


@inline
def _origin(span: Ints, origin: Points, position: int, edge: int) -> int:
    """Return where a position in a word, or of a sign before it, lies in the text as it was sent.

    If normalising changed the word's length, its `edge` stands for every position in it.
    """
    offset = position - span[START]
    if offset < 0 or span[END] - span[START] == origin[END] - origin[START]:
        return max(0, int(origin[START] + offset))
    return int(origin[edge])
