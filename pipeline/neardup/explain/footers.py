"""Find a footer, a header or a template that makes otherwise different texts look alike.

`find_boilerplate` decides what is safe to ignore, so it asks for much text of a document's own. A warning can ask for
less: a few words before or after the common part, which is where a reprint is seldom changed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints
from neardup.text.normalise import END, START
from neardup.text.options import TextOptions
from neardup.text.shingles import shingle_sequence, shingle_texts
from neardup.text.words import split_words

_SHINGLE_SIZE = 3
_LEAST_TEXTS = 3
_LEAST_SHARE_OF_TEXTS = 0.05

# A footer can mislead if it has this many shingles, and is this share of a text.
_LEAST_COMMON = 10
_LEAST_COMMON_SHARE = 0.4

# Text of a document's own is a run of uncommon shingles. One edited word makes three, and a byline a small share.
_OWN_RUN = 8
_OWN_RUN_AT_AN_END = 4
_LEAST_OWN_SHARE = 0.04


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
    holders = np.flatnonzero(common_counts >= np.maximum(_LEAST_COMMON, _LEAST_COMMON_SHARE * sets.sizes()))
    own_runs = np.array([_own_run(is_common[sets.bounds[row] : sets.bounds[row + 1]]) for row in holders])
    originals = holders[own_runs > 0]
    if len(originals) < max(least_texts, len(holders) / 2):
        return None
    text = _longest_common_part(texts[distinct_rows[originals[0]]], common, options)
    return Footer(text, len(holders), int(np.count_nonzero(own_runs >= _OWN_RUN)))


def _repeated(values: U64, times: int) -> U64:
    """Return, sorted, the values that occur so many times or more."""
    ordered = np.sort(values)
    later = ordered[times - 1 :]
    return np.unique(later[later == ordered[: len(later)]])


def _is_among(values: U64, ordered: U64) -> Flags:
    is_among: Flags = ordered.take(np.searchsorted(ordered, values), mode="clip") == values
    return is_among


def _runs(flags: Flags) -> tuple[Ints, Ints]:
    """Return the start and the length of each run of true flags."""
    padded = np.concatenate(([False], flags, [False]))
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2] - edges[::2]


def _own_run(is_common: Flags) -> int:
    """Return the length of the text of a document's own, in shingles, or 0 if the document may be a reprint."""
    starts, lengths = _runs(~is_common)
    if len(starts) == 0:
        return 0
    longest = lengths.argmax()
    start, length = int(starts[longest]), int(lengths[longest])
    is_at_an_end = start == 0 or start + length == len(is_common)
    is_long = length >= max(_OWN_RUN_AT_AN_END if is_at_an_end else _OWN_RUN, _LEAST_OWN_SHARE * len(is_common))
    is_most_of_what_differs = 2 * length > lengths.sum()
    return length if is_long and is_most_of_what_differs else 0


def _longest_common_part(text: bytes, common: U64, options: TextOptions) -> str:
    starts, lengths = _runs(_is_among(shingle_sequence(text, "word", _SHINGLE_SIZE, options), common))
    longest = lengths.argmax()
    first_word = starts[longest]
    last_word = first_word + lengths[longest] + _SHINGLE_SIZE - 2
    characters = text.decode()
    origins = split_words(characters, options).origins
    return characters[origins[first_word, START] : origins[last_word, END]]
