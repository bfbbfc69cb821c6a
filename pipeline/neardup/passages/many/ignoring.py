"""Cut out of each text what should count for nobody: given boilerplate, and common text such as an essay's question."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints
from neardup.passages.many.holders import Holders, window_hashes
from neardup.passages.many.results import CommonPassage
from neardup.text.normalise import END, START
from neardup.text.options import TextOptions
from neardup.text.words import Words, split_words

IGNORED_RUN_WORDS = 8
"""Text is ignored in runs of at least this many words. Shorter ones would cut everyday phrases out of every text."""
MIN_COMMON_HOLDERS = 7
"""Text that fewer hold is never common, so a source and five copies of it are found in a set of any size."""
MAX_HOLDERS = 100
"""Text that more hold is common even if they are a minority, because its pairs grow with the square of their number."""
MAX_LISTED = 10
MAX_LISTED_CHARACTERS = 1000

_NO_HASHES = np.empty(0, np.uint64)


class Common(NamedTuple):
    """The common text of a set."""

    windows: U64 = _NO_HASHES
    """Sorted: the hashes of its runs of `IGNORED_RUN_WORDS`."""
    passages: Sequence[CommonPassage] = ()
    """The stretches that it mostly comes in, for people to read."""


class Reader:
    """Splits texts into the words that count. They are split anew each time, as words take ten times the memory."""

    def __init__(self, options: TextOptions, boilerplate_text: Iterable[str], common: U64 = _NO_HASHES) -> None:
        self._options = options
        by_size: dict[int, list[U64]] = {IGNORED_RUN_WORDS: [common]} if len(common) else {}
        for text in boilerplate_text:
            hashes = split_words(text, options).hashes
            if size := min(IGNORED_RUN_WORDS, len(hashes)):
                by_size.setdefault(size, []).append(window_hashes(hashes, size))
        self._ignored_windows = {size: np.unique(np.concatenate(parts)) for size, parts in by_size.items()}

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
            starts = np.flatnonzero(_is_among(window_hashes(words.hashes, size), ignored))
            is_ignored |= _covered(starts, size, len(words.hashes))
        return is_ignored


def find_common(contents: Sequence[bytes], reader: Reader, check_in: Callable[[], None]) -> Common:
    """Find the text that most of the originals hold. `check_in` may stop the work by raising.

    An original is a text of which at most half is widely held. So a question above each essay is common, and an essay
    that most of a class hands in is not.
    """
    if len(contents) < MIN_COMMON_HOLDERS:
        return Common()

    def read_all() -> Iterator[tuple[Words, U64, Ints]]:
        for content in contents:
            check_in()
            yield reader.words_and_windows(content)

    holders = Holders((windows for _, windows, _ in read_all()), len(contents))
    least_holders = _least_holders(len(contents))
    if not holders.has_bucket_of(least_holders):
        return Common()

    originals = 0
    original_holders: Counter[int] = Counter()
    for words, windows, starts in read_all():
        is_widely_held = holders.buckets(windows)[1] >= least_holders
        if 2 * _covered(starts[is_widely_held], IGNORED_RUN_WORDS, len(words.hashes)).sum() <= len(words.hashes):
            originals += 1
            original_holders.update(set(windows[is_widely_held].tolist()))
    least_originals = _least_holders(originals)
    common = np.array(sorted(each for each, count in original_holders.items() if count >= least_originals), np.uint64)
    if not len(common):
        return Common()
    return Common(common, _list_passages(common, holders, contents, read_all(), reader))


def _least_holders(text_count: int) -> int:
    return max(MIN_COMMON_HOLDERS, min(text_count // 2, MAX_HOLDERS) + 1)


def _list_passages(
    common: U64, holders: Holders, contents: Sequence[bytes], texts: Iterable[tuple[Words, U64, Ints]], reader: Reader
) -> list[CommonPassage]:
    """Return the most frequent stretches of common text, without those that mostly repeat one before."""
    counts: Counter[int] = Counter()
    first_places: dict[int, tuple[int, int, int]] = {}
    for number, (_, windows, starts) in enumerate(texts):
        for first, last in _stretches(np.flatnonzero(_is_among(windows, common)), starts):
            stretch = hash(windows[first : last + 1].tobytes())
            counts[stretch] += 1
            first_places.setdefault(stretch, (number, first, last))

    passages: list[CommonPassage] = []
    listed = _NO_HASHES
    for stretch, _ in counts.most_common(10 * MAX_LISTED):
        number, first, last = first_places[stretch]
        words, windows, starts = reader.words_and_windows(contents[number])
        windows = windows[first : last + 1]
        if len(passages) < MAX_LISTED and np.isin(windows, listed).mean() < 0.5:
            listed = np.concatenate((listed, windows))
            start, end = words.origins[starts[first], START], words.origins[starts[last] + IGNORED_RUN_WORDS - 1, END]
            text = contents[number].decode()[start:end]
            if len(text) > MAX_LISTED_CHARACTERS:
                text = f"{text[:MAX_LISTED_CHARACTERS]}…"
            passages.append(CommonPassage(text, int(holders.buckets(windows)[1].min())))
    return passages


def _stretches(chosen: Ints, starts: Ints) -> Iterator[tuple[int, int]]:
    """Yield the first and last of each series of chosen windows that start at consecutive words."""
    for series in np.split(chosen, np.flatnonzero(np.diff(starts[chosen]) > 1) + 1):
        if len(series):
            yield int(series[0]), int(series[-1])


def _is_among(hashes: U64, sorted_hashes: U64) -> Flags:
    is_among: Flags = sorted_hashes.take(np.searchsorted(sorted_hashes, hashes), mode="clip") == hashes
    return is_among


def _covered(window_starts: Ints, size: int, word_count: int) -> Flags:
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
