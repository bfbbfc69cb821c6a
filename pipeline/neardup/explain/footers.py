"""Find a footer, a header or a template that makes otherwise different texts look alike.

`find_boilerplate` decides what is safe to ignore, so it asks for much text of a document's own. A warning can ask for
less: a few words before or after the common part, which is where a reprint is seldom changed.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags
from neardup.text.normalise import END, START
from neardup.text.options import TextOptions
from neardup.text.shingles import shingle_sequence, shingle_texts
from neardup.text.words import split_words

_SHINGLE_SIZE = 3
_LEAST_TEXTS = 3
_LEAST_SHARE_OF_TEXTS = 0.05

# A footer can mislead if it has more shingles in a row than a stock phrase, and is a large share of a text.
_LEAST_COMMON = 13
_LEAST_COMMON_SHARE = 0.4

# Text of a document's own is a run of uncommon shingles. One edited word makes three, and a byline a small share.
_OWN_RUN = 8
_OWN_RUN_AT_AN_END = 4
_LEAST_OWN_SHARE = 0.04

# A text is read as one of these bytes for each of its shingles.
_OWN = b"\x00"
_COMMON = b"\x01"


class Footer(NamedTuple):
    text: str
    """Its longest unbroken part, as one text has it."""
    holders: int
    holders_to_learn_from: int
    """Those with enough text of their own for `find_boilerplate`."""


def find_footer(texts: Sequence[bytes], options: TextOptions) -> Footer | None:
    """Return the footer that a good share of the texts have, if most of those are not reprints of one another."""
    if len(texts) < _LEAST_TEXTS:
        return None
    shingled = shingle_texts(texts, "word", _SHINGLE_SIZE, options)
    distinct_rows = np.sort(np.unique(shingled.digests, return_index=True)[1])
    sets = shingled.sets.take(distinct_rows)  # each has its shingles in order of first appearance
    least_texts = max(_LEAST_TEXTS, int(_LEAST_SHARE_OF_TEXTS * len(distinct_rows)))
    common = _repeated(sets.values, least_texts)
    if len(common) < _LEAST_COMMON:
        return None

    is_common = _is_among(sets.values, common)
    common_counts = np.diff(np.append(0, np.cumsum(is_common))[sets.bounds])
    flags_by_row = {}
    for row in np.flatnonzero(common_counts >= np.maximum(_LEAST_COMMON, _LEAST_COMMON_SHARE * sets.sizes())).tolist():
        flags_by_row[row] = is_common[sets.bounds[row] : sets.bounds[row + 1]].tobytes()
    holders = {row: flags for row, flags in flags_by_row.items() if _COMMON * _LEAST_COMMON in flags}
    own_runs = {row: length for row, flags in holders.items() if (length := _own_run(flags))}
    if len(own_runs) < max(least_texts, len(holders) / 2):
        return None

    # In some texts a common word of their own adjoins the footer, so it is taken from one of the most usual length.
    lengths = {row: _longest_run(holders[row], _COMMON)[1] for row in own_runs}
    usual_length = Counter(lengths.values()).most_common(1)[0][0]
    example = next(row for row, length in lengths.items() if length == usual_length)
    text = _longest_common_part(texts[distinct_rows[example]], common, options)
    return Footer(text, len(holders), sum(length >= _OWN_RUN for length in own_runs.values()))


def _repeated(values: U64, times: int) -> U64:
    """Return, sorted, the values that occur so many times or more."""
    ordered = np.sort(values)
    later = ordered[times - 1 :]
    return np.unique(later[later == ordered[: len(later)]])


def _is_among(values: U64, ordered: U64) -> Flags:
    is_among: Flags = ordered.take(np.searchsorted(ordered, values), mode="clip") == values
    return is_among


def _longest_run(flags: bytes, flag: bytes) -> tuple[int, int]:
    """Return the start and the length of the longest run of `_COMMON` or of `_OWN`."""
    longest = max(flags.split(_OWN if flag == _COMMON else _COMMON), key=len)
    return flags.find(longest), len(longest)


def _own_run(flags: bytes) -> int:
    """Return the length of the text of a document's own, in shingles, or 0 if the document may be a reprint."""
    start, length = _longest_run(flags, _OWN)
    is_at_an_end = start == 0 or start + length == len(flags)
    is_long = length >= max(_OWN_RUN_AT_AN_END if is_at_an_end else _OWN_RUN, _LEAST_OWN_SHARE * len(flags))
    is_much_of_what_differs = 3 * length > flags.count(_OWN)
    return length if is_long and is_much_of_what_differs else 0


def _longest_common_part(text: bytes, common: U64, options: TextOptions) -> str:
    flags = _is_among(shingle_sequence(text, "word", _SHINGLE_SIZE, options), common).tobytes()
    first_word, length = _longest_run(flags, _COMMON)
    last_word = first_word + length + _SHINGLE_SIZE - 2
    characters = text.decode()
    origins = split_words(characters, options).origins
    return characters[origins[first_word, START] : origins[last_word, END]]
