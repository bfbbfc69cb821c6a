"""Split a text into the words that count, without those of boilerplate and of common text."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints
from neardup.passages.many.holders import window_hashes
from neardup.text.normalise import END, START
from neardup.text.options import TextOptions
from neardup.text.words import Words, split_words

IGNORED_RUN_WORDS = 8
"""Text is ignored in runs of at least this many words. Shorter ones would cut everyday phrases out of every text."""

NO_HASHES = np.empty(0, np.uint64)


class Reader:
    """Splits texts into the words that count. They are split anew each time, as words take ten times the memory."""

    def __init__(self, options: TextOptions, boilerplate_text: Sequence[str], common: U64 = NO_HASHES) -> None:
        self._options = options
        self._boilerplate_text = boilerplate_text
        by_size: dict[int, list[U64]] = {IGNORED_RUN_WORDS: [common]} if len(common) else {}
        for text in boilerplate_text:
            hashes = split_words(text, options).hashes
            if size := min(IGNORED_RUN_WORDS, len(hashes)):
                by_size.setdefault(size, []).append(window_hashes(hashes, size))
        self._ignored_windows = {size: np.unique(np.concatenate(parts)) for size, parts in by_size.items()}

    def also_ignoring(self, common: U64) -> "Reader":
        return Reader(self._options, self._boilerplate_text, common) if len(common) else self

    def words(self, content: bytes) -> Words:
        """Return the words of a text without those ignored. If that is all, it keeps them, to match its copies."""
        words = split_words(content.decode(), self._options)
        if not self._ignored_windows:
            return words
        is_ignored = self._ignored_in(words)
        return _without(words, is_ignored) if is_ignored.any() and not is_ignored.all() else words

    def words_and_windows(self, content: bytes) -> tuple[Words, U64, Ints]:
        """Return all the words of a text, and the hashes and starts of its windows that are not wholly ignored."""
        words = split_words(content.decode(), self._options)
        windows = window_hashes(words.hashes, IGNORED_RUN_WORDS)
        counted_before = np.concatenate(([0], np.cumsum(~self._ignored_in(words))))
        starts = np.flatnonzero(counted_before[IGNORED_RUN_WORDS:] > counted_before[:-IGNORED_RUN_WORDS])
        return words, windows[starts], starts

    def _ignored_in(self, words: Words) -> Flags:
        is_ignored = np.zeros(len(words.hashes), np.bool_)
        for size, ignored in self._ignored_windows.items():
            starts = np.flatnonzero(is_among(window_hashes(words.hashes, size), ignored))
            is_ignored |= covered(starts, size, len(words.hashes))
        return is_ignored


def is_among(hashes: U64, sorted_hashes: U64) -> Flags:
    is_found: Flags = sorted_hashes.take(np.searchsorted(sorted_hashes, hashes), mode="clip") == hashes
    return is_found


def covered(window_starts: Ints, size: int, word_count: int) -> Flags:
    """Flag the words that lie in some window."""
    is_covered = np.zeros(word_count, np.bool_)
    for offset in range(size):
        is_covered[window_starts + offset] = True
    return is_covered


def _without(words: Words, is_cut: Flags) -> Words:
    """Return the other words, which keep their places in the text."""
    # Alignment counts letters by finding the words in `marked` again, so there the cut ones become spaces.
    cut_spans = words.spans[is_cut]
    changes = np.zeros(len(words.marked) + 1, np.int8)
    changes[cut_spans[:, START]] += 1
    changes[cut_spans[:, END]] -= 1
    marked = words.marked.copy()
    marked[np.cumsum(changes[:-1], dtype=np.int8) > 0] = ord(" ")
    is_kept = ~is_cut
    return Words(words.hashes[is_kept], words.points, words.spans[is_kept], words.origins[is_kept], marked)
