"""Decide whether a text lies inside another, and where.

It does if one stretch of the other, at most half as long again as itself, has

- at least the threshold's share of its shingles, so that light edits count and scattered phrases do not;
- at least `LEAST_WORDS` of its words;
- all its parts: no `LEAST_WORDS` in a row are missing, or of a long text no twentieth. So an instruction without its
  question does not count, nor does a shared header with another sentence below it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neardup.batch.contained.phrases import LEAST_LENGTH, phrases_of
from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Flags, Ints, Ragged
from neardup.kernels.jit import inline, kernel
from neardup.measures.text import TextMeasure
from neardup.text.normalise import END, START
from neardup.text.words import split_words

LEAST_SHARE = 0.5
"""Under a lower threshold, such as that of the preset `noisy`, any long text would hold any short one."""
_LONGEST_GAP_SHARE = 0.05


class Stretch(NamedTuple):
    share: float
    similarity: float
    """That of the inner text and the stretch, in which the stretch's other shingles count too."""
    first: int
    last: int
    """With `first`, the positions of its outermost shingles in the container."""


class Inner(NamedTuple):
    """A text that is looked for."""

    shingles: U64
    """In order, with repeats."""
    counts: Flags
    """False for the shingles that are boilerplate."""
    least_units: int
    """How many of its words or characters amount to `LEAST_WORDS`."""


def as_inner(measure: TextMeasure, contents: Sequence[bytes]) -> list[Inner | None]:
    """Prepare texts to be looked for. One that is too short gives None."""
    _, lengths, is_long_enough = phrases_of(measure, contents)
    inners: list[Inner | None] = []
    for content, length, can_lie_inside in zip(contents, lengths.tolist(), is_long_enough.tolist(), strict=True):
        if not can_lie_inside:
            inners.append(None)
            continue
        shingles = measure.sequence(content)
        counts = np.ones(len(shingles), np.bool_)
        if measure.boilerplate:
            counts = np.isin(shingles, measure.boilerplate.strip(Ragged(shingles, np.array([0, len(shingles)]))).values)
        inners.append(Inner(shingles, counts, (len(shingles) + measure.size - 1) * LEAST_LENGTH // length))
    return inners


class Container:
    """A text that is indexed once, so that the time to look for another depends on that one's length."""

    def __init__(self, measure: TextMeasure, content: bytes) -> None:
        self._measure = measure
        self._content = content
        self.shingles = measure.sequence(content)
        self._index = _index_positions(self.shingles)

    def find(self, inner: Inner, threshold: float) -> Stretch | None:
        """Return the shortest of the stretches that have most of a text, if the text lies inside it."""
        size = self._measure.size
        found, first, last, covered, longest_gap = _best_stretch(
            self.shingles, *self._index, inner.shingles, inner.counts, size
        )
        wanted = int(np.count_nonzero(inner.counts))
        share = found / wanted
        too_long_a_gap = max(inner.least_units, _LONGEST_GAP_SHARE * (len(inner.shingles) + size - 1))
        if share < max(threshold, LEAST_SHARE) or covered < inner.least_units or longest_gap >= too_long_a_gap:
            return None
        boilerplate = len(inner.shingles) - wanted
        others = max(0, last + 1 - first - found - boilerplate)
        return Stretch(share, found / (wanted + others), first, last)

    def place(self, stretch: Stretch) -> tuple[int, int]:
        """Return the start and the end of a stretch in the text as it was sent, in code points and in whole words."""
        first_units, origins = self._words
        first, last = first_units.searchsorted([stretch.first, stretch.last + self._measure.size - 1], "right") - 1
        return int(origins[first, START]), int(origins[last, END])

    def content_of(self, stretch: Stretch) -> bytes:
        start, end = self.place(stretch)
        return self.text[start:end].encode()

    @cached_property
    def text(self) -> str:
        return self._content.decode()

    @cached_property
    def _words(self) -> tuple[Ints, Ints]:
        """For each word, the unit at which it starts, and where it came from."""
        words = split_words(self.text, self._measure.options)
        units = np.ones(len(words.hashes), np.int64)
        if self._measure.unit == "char":
            units = words.spans[:, END] - words.spans[:, START] + (not self._measure.options.ignore_spaces)
        return np.cumsum(units) - units, words.origins.astype(np.int64)


@kernel
def _index_positions(shingles: U64) -> tuple[U64, Ints, Ints]:
    """Return a `hashset` table, the first position of each of its slots, and each position's next. -1 is none."""
    table = np.zeros(hashset.table_size(len(shingles)), np.uint64)
    firsts = np.full(len(table), -1, np.int64)
    nexts = np.empty(len(shingles), np.int64)
    for position in range(len(shingles) - 1, -1, -1):
        hashset.add(table, shingles[position])
        slot = hashset.slot_of(table, shingles[position])
        nexts[position] = firsts[slot]
        firsts[slot] = position
    return table, firsts, nexts


@kernel
def _best_stretch(
    outer: U64, outer_table: U64, firsts: Ints, nexts: Ints, inner: U64, counts: Flags, size: int
) -> tuple[int, int, int, int, int]:
    """Return how many shingles the best stretch has, its first and last position, and then what `_coverage` does.

    A shingle that the inner text repeats has to be there as often.
    """
    table = np.zeros(hashset.table_size(len(inner)), np.uint64)
    wanted = np.zeros(len(table), np.int64)
    hits = np.empty(len(outer), np.int64)  # unwritten pages cost nothing
    hit_count = 0
    for index in range(len(inner)):
        if not counts[index]:
            continue
        if hashset.add(table, inner[index]):
            position = firsts[hashset.slot_of(outer_table, inner[index])]
            while position >= 0:
                hits[hit_count] = position
                hit_count += 1
                position = nexts[position]
        wanted[hashset.slot_of(table, inner[index])] += 1
    hits = np.sort(hits[:hit_count])

    most_span = 3 * (len(inner) + size - 1) // 2 - size
    best, first, last = 0, 0, -1
    held = np.zeros(len(table), np.int64)
    found = start = 0
    for position in hits:
        slot = hashset.slot_of(table, outer[position])
        held[slot] += 1
        found += held[slot] <= wanted[slot]
        while True:
            slot = hashset.slot_of(table, outer[hits[start]])
            is_needed = held[slot] <= wanted[slot]
            if is_needed and position - hits[start] <= most_span:
                break
            found -= is_needed
            held[slot] -= 1
            start += 1
        if found > best or (found == best and position - hits[start] < last - first):
            best, first, last = found, int(hits[start]), int(position)

    held[:] = 0
    for shingle in outer[first : last + 1]:
        if hashset.contains(table, shingle):
            held[hashset.slot_of(table, shingle)] += 1
    covered, longest_gap = _coverage(inner, counts, table, held, size)
    return best, first, last, covered, longest_gap


@inline
def _coverage(inner: U64, counts: Flags, table: U64, held: Ints, size: int) -> tuple[int, int]:
    """Return how many units lie under a shingle that is held or is boilerplate, and the longest run of the others."""
    covered = longest_gap = end = 0
    for index in range(len(inner)):
        if not counts[index] or held[hashset.slot_of(table, inner[index])] > 0:
            longest_gap = max(longest_gap, index - end)
            covered += index + size - max(index, end)
            end = index + size
    return covered, max(longest_gap, len(inner) + size - 1 - end)
