"""Find the terms of a text that lie in boilerplate, which is no difference."""

import numpy as np

from neardup.explain.terms import IGNORED, KIND, Terms
from neardup.kernels.arrays import Flags, Ragged
from neardup.measures.text import TextMeasure
from neardup.text.normalise import END, START
from neardup.text.words import Words, split_words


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
