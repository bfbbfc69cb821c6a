"""Align the chosen pairs of some sets of texts, and rank them. The library, the job and the command all end here."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from neardup.passages.alignment import Passage, align, containment
from neardup.passages.many.blind_spots import MIN_SHARED_WORDS, Omissions
from neardup.passages.many.candidates import choose_pairs
from neardup.passages.many.common import MAX_LISTED, find_common
from neardup.passages.many.ignoring import Reader
from neardup.passages.many.results import CommonPassage, Name, Overlap, Overlaps
from neardup.text.options import TextOptions
from neardup.text.words import Words

MAX_PASSAGES = 200_000

_PREPARING_SHARE = 0.3
"""The part of a set's progress that is made before its first pair is aligned."""
_MAX_READINGS = 8
"""How often a text is read until then: up to four times for common text, once to count, and three times for pairs."""


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What counts as shared."""

    options: TextOptions
    boilerplate_text: Sequence[str] = ()
    min_share: float = 0
    keep_common: bool = False
    max_passages: int = MAX_PASSAGES
    """A result holds no more, since all its pairs are in memory to be ranked."""


def compare_sets(
    sets: Sequence[Mapping[Name, bytes]], criteria: Criteria, on_progress: Callable[[float], None]
) -> Overlaps[Name]:
    """Compare the texts within each set, which are valid UTF-8.

    `on_progress` is often called with the share that is done, and may stop the work by raising.
    """
    run: _Run[Name] = _Run(criteria, sum(map(len, sets)), on_progress)
    for texts in sets:
        run.compare(texts)
    return run.result()


class _Ranked(NamedTuple, Generic[Name]):
    """A pair behind what it is ranked by. No two have the same `earliness`, so pairs are never compared."""

    larger_share: float
    smaller_share: float
    earliness: int
    pair: Overlap[Name]


class _Run(Generic[Name]):
    def __init__(self, criteria: Criteria, text_count: int, on_progress: Callable[[float], None]) -> None:
        self._criteria = criteria
        self._on_progress = on_progress
        self._without_boilerplate = Reader(criteria.options, criteria.boilerplate_text)
        self._omissions = Omissions(
            text_count, criteria.min_share, criteria.max_passages, has_boilerplate=bool(criteria.boilerplate_text)
        )
        self._common_passages: list[CommonPassage] = []
        self._texts_done = 0.0
        self._pairs_found = 0
        self._best: list[_Ranked[Name]] = []
        """A heap, with the least share on top."""
        self._passages_kept = 0

    def compare(self, texts: Mapping[Name, bytes]) -> None:
        names, contents = list(texts), list(texts.values())
        done_before = self._texts_done
        reader = self._reader_for(contents)

        def read_all() -> Iterator[Words]:
            for content in contents:
                self._note_reading()
                yield reader.words(content)

        word_counts = [len(words.hashes) for words in read_all()]
        self._omissions.note_lengths(names, word_counts)
        candidates = choose_pairs(word_counts, read_all)
        self._omissions.aligned_every_pair &= candidates.is_every_pair
        self._omissions.crowded += candidates.crowded

        a_number, a_words = -1, None
        for index, (a, b) in enumerate(candidates.pairs):
            share_done = _PREPARING_SHARE + (1 - _PREPARING_SHARE) * index / len(candidates.pairs)
            self._texts_done = done_before + share_done * len(texts)
            self._check_in()
            if a_words is None or a != a_number:
                a_number, a_words = a, reader.words(contents[a])
            if pair := self._overlap(names[a], a_words, names[b], reader.words(contents[b])):
                self._keep(pair)
        self._texts_done = done_before + len(texts)

    def result(self) -> Overlaps[Name]:
        pairs = [ranked.pair for ranked in sorted(self._best, reverse=True)]
        return Overlaps(pairs, self._common_passages, self._omissions.sentences())

    def _check_in(self) -> None:
        self._on_progress(self._texts_done / max(1, self._omissions.text_count))

    def _note_reading(self) -> None:
        self._texts_done += _PREPARING_SHARE / _MAX_READINGS
        self._check_in()

    def _reader_for(self, contents: Sequence[bytes]) -> Reader:
        if self._criteria.keep_common:
            return self._without_boilerplate
        common = find_common(contents, self._without_boilerplate, self._note_reading)
        self._omissions.has_common_text |= bool(common.passages)
        self._omissions.doubtful = self._omissions.doubtful or common.doubtful
        self._common_passages = [*self._common_passages, *common.passages][:MAX_LISTED]
        return self._without_boilerplate.also_ignoring(common.windows)

    def _overlap(self, a: Name, a_words: Words, b: Name, b_words: Words) -> Overlap[Name] | None:
        # A text of a few words lies inside many others by chance, and would head the ranking.
        is_too_short = min(len(a_words.hashes), len(b_words.hashes)) < MIN_SHARED_WORDS
        if is_too_short and not np.array_equal(a_words.hashes, b_words.hashes):
            return None
        passages = align(a_words, b_words, self._check_in)
        if not passages:
            return None
        mirrored = [Passage(each.b_start, each.b_end, each.a_start, each.a_end) for each in passages]
        return Overlap(a, b, containment(passages, a_words), containment(mirrored, b_words), passages)

    def _keep(self, pair: Overlap[Name]) -> None:
        """Rank a pair. Beyond `max_passages`, those with the least shares make room."""
        smaller_share, larger_share = sorted((pair.a_in_b, pair.b_in_a))
        if larger_share < self._criteria.min_share:
            self._omissions.below_min_share += 1
            return
        self._pairs_found += 1
        if larger_share <= self._omissions.largest_dropped_share:
            self._omissions.dropped += 1
            return
        heapq.heappush(self._best, _Ranked(larger_share, smaller_share, -self._pairs_found, pair))
        self._passages_kept += len(pair.passages)
        while self._passages_kept > self._criteria.max_passages and len(self._best) > 1:
            least = heapq.heappop(self._best)
            self._passages_kept -= len(least.pair.passages)
            self._omissions.dropped += 1
            self._omissions.largest_dropped_share = least.larger_share
