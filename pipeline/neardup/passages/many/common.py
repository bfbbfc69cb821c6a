"""Find the text that so many hold that it says nothing about any two, such as the question above each essay."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.passages.many.holders import Holders, window_hashes
from neardup.passages.many.ignoring import IGNORED_RUN_WORDS, NO_HASHES, Reader, covered, is_among
from neardup.passages.many.results import CommonPassage
from neardup.text.normalise import END, START
from neardup.text.words import Words

MIN_COMMON_HOLDERS = 7
"""Text that fewer hold is never common, so a source and five copies of it are found in a set of any size."""
MAX_HOLDERS = 100
"""Text that more hold is common even if they are a minority, because its pairs grow with the square of their number."""
MAX_LISTED = 10
MAX_LISTED_CHARACTERS = 1000

_DOUBTFUL_SHARE = 0.25


class Common(NamedTuple):
    """The common text of a set."""

    windows: U64 = NO_HASHES
    """Sorted: the hashes of its runs of `IGNORED_RUN_WORDS`."""
    passages: Sequence[CommonPassage] = ()
    """The stretches that it mostly comes in, for people to read."""
    doubtful: CommonPassage | None = None
    """The most widely held run that is not common, if so many hold it that it may still be a question."""


def find_common(contents: Sequence[bytes], reader: Reader, on_reading: Callable[[], None]) -> Common:
    """Find the text that most of the originals hold. `on_reading` precedes each reading of a text, and may raise.

    An original is a text of which at most half is widely held. So a question above each essay is common, and an essay
    that most of a class hands in is not.
    """
    if len(contents) < MIN_COMMON_HOLDERS:
        return Common()

    def read_all() -> Iterator[tuple[Words, U64, Ints]]:
        for content in contents:
            on_reading()
            yield reader.words_and_windows(content)

    holders = Holders((windows for _, windows, _ in read_all()), len(contents))
    common = _common_windows(holders, len(contents), read_all())
    passages = _list_passages(common, holders, contents, read_all(), reader) if len(common) else []
    least_doubtful = max(MIN_COMMON_HOLDERS, int(_DOUBTFUL_SHARE * len(contents)))
    if not holders.has_bucket_of(least_doubtful):
        return Common(common, passages)

    reader = reader.also_ignoring(common)
    doubtful = None
    for content in contents:
        on_reading()
        words = reader.words(content)
        windows = window_hashes(words.hashes, IGNORED_RUN_WORDS)
        sizes = np.where(np.isin(windows, common), 0, holders.buckets(windows)[1])
        if sizes.max(initial=0) >= least_doubtful:
            first = int(sizes.argmax())
            doubtful = CommonPassage(_quoted(content, words, first, first), int(sizes[first]))
            least_doubtful = doubtful.documents + 1
    return Common(common, passages, doubtful)


def _common_windows(holders: Holders, text_count: int, texts: Iterable[tuple[Words, U64, Ints]]) -> U64:
    least_holders = _least_holders(text_count)
    if not holders.has_bucket_of(least_holders):
        return NO_HASHES
    originals = 0
    original_holders: Counter[int] = Counter()
    for words, windows, starts in texts:
        is_widely_held = holders.buckets(windows)[1] >= least_holders
        if 2 * covered(starts[is_widely_held], IGNORED_RUN_WORDS, len(words.hashes)).sum() <= len(words.hashes):
            originals += 1
            original_holders.update(set(windows[is_widely_held].tolist()))
    least_originals = _least_holders(originals)
    return np.array(sorted(each for each, count in original_holders.items() if count >= least_originals), np.uint64)


def _least_holders(text_count: int) -> int:
    return max(MIN_COMMON_HOLDERS, min(text_count // 2, MAX_HOLDERS) + 1)


def _list_passages(
    common: U64, holders: Holders, contents: Sequence[bytes], texts: Iterable[tuple[Words, U64, Ints]], reader: Reader
) -> list[CommonPassage]:
    """Return the most frequent stretches of common text, without those that mostly repeat one before."""
    counts: Counter[int] = Counter()
    first_places: dict[int, tuple[int, int, int]] = {}
    for number, (_, windows, starts) in enumerate(texts):
        for first, last in _stretches(np.flatnonzero(is_among(windows, common)), starts):
            stretch = hash(windows[first : last + 1].tobytes())
            counts[stretch] += 1
            first_places.setdefault(stretch, (number, first, last))

    passages: list[CommonPassage] = []
    listed = NO_HASHES
    for stretch, _ in counts.most_common(10 * MAX_LISTED):
        number, first, last = first_places[stretch]
        words, windows, starts = reader.words_and_windows(contents[number])
        windows = windows[first : last + 1]
        if len(passages) < MAX_LISTED and np.isin(windows, listed).mean() < 0.5:
            listed = np.concatenate((listed, windows))
            text = _quoted(contents[number], words, starts[first], starts[last])
            passages.append(CommonPassage(text, int(holders.buckets(windows)[1].min())))
    return passages


def _quoted(content: bytes, words: Words, first_start: int, last_start: int) -> str:
    """Return the text from one window to another, as it was given."""
    text = content.decode()[words.origins[first_start, START] : words.origins[last_start + IGNORED_RUN_WORDS - 1, END]]
    return text if len(text) <= MAX_LISTED_CHARACTERS else f"{text[:MAX_LISTED_CHARACTERS]}…"


def _stretches(chosen: Ints, starts: Ints) -> Iterator[tuple[int, int]]:
    """Yield the first and last of each series of chosen windows that start at consecutive words."""
    for series in np.split(chosen, np.flatnonzero(np.diff(starts[chosen]) > 1) + 1):
        if len(series):
            yield int(series[0]), int(series[-1])
