"""From the buckets that queries hit to the documents worth fetching."""

from typing import NamedTuple

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import Flags, Ints
from neardup.kernels.bisection import first_at_least
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel


class Buckets(NamedTuple):
    """What was read for each of some keys: key i has the documents `numbers[spans[i, 0]:spans[i, 1]]`, oldest first.

    `spans[i, 2]` is the true size of its bucket, of which only the newest may have been read.
    """

    numbers: Ints
    spans: Ints


class Candidates(NamedTuple):
    queries: Ints
    numbers: Ints
    truncated: Flags
    """For each query, whether its cap left a document out."""


def choose_candidates(buckets: Buckets, caps: Ints) -> Candidates:
    """Each query owns an equal run of the keys, its digest first, and gets at most twice its cap in candidates.

    Over the cap, those that share the most keys stay. Documents seen only in buckets too crowded to read whole have
    a cap of their own, so that a flood cannot push out a document that shares one rare band with the query.
    """
    return Candidates(*_choose(*buckets, caps))


@kernel
def _choose(numbers: Ints, spans: Ints, caps: Ints) -> tuple[Ints, Ints, Flags]:
    width = len(spans) // len(caps)
    room = 0
    for query in range(len(caps)):
        room += min(2 * caps[query], _hit_count(spans[query * width : (query + 1) * width], caps[query]))
    queries, chosen, count = np.empty(room, np.int64), np.empty(room, np.int64), 0
    truncated = np.zeros(len(caps), np.bool_)
    for query in range(len(caps)):
        own = spans[query * width : (query + 1) * width]
        tally = _tally(numbers, own, caps[query])
        kept = _keep_best(tally, caps[query], 2 * width) if len(tally) > caps[query] else len(tally)
        truncated[query] = kept < len(tally)
        for key in range(width):
            truncated[query] |= own[key, 2] > caps[query]
        for index in range(kept):
            queries[count], chosen[count] = query, tally[index, 0]
            count += 1
    return queries[:count], chosen[:count], truncated


@inline
def _hit_count(spans: Ints, cap: int) -> int:
    count = 0
    for key in range(len(spans)):
        count += min(cap, spans[key, 1] - spans[key, 0])
    return count


@inline
def _tally(numbers: Ints, spans: Ints, cap: int) -> Ints:
    """A row for each document hit: its number, its weight, and 1 if a whole bucket or the digest led to it."""
    hits = _hit_count(spans, cap)
    rows = np.zeros(hashset.table_size(hits), np.int64)
    tally, count, mask = np.zeros((hits, 3), np.int64), 0, len(rows) - 1
    for key in range(len(spans)):
        for number in numbers[max(spans[key, 0], spans[key, 1] - cap) : spans[key, 1]]:
            slot = np.int64(mix(np.uint64(number))) & mask
            while rows[slot] and tally[rows[slot] - 1, 0] != number:
                slot = (slot + 1) & mask
            if not rows[slot]:
                tally[count, 0] = number
                count += 1
                rows[slot] = count
            tally[rows[slot] - 1, 1] += len(spans) if key == 0 else 1
            tally[rows[slot] - 1, 2] |= key == 0 or spans[key, 2] <= cap
    return tally[:count]


@inline
def _keep_best(tally: Ints, cap: int, max_weight: int) -> int:
    """Move the numbers of the `cap` heaviest rows of each class to the front, and return how many those are."""
    quota = np.zeros((2, max_weight + 1), np.int64)
    for index in range(len(tally)):
        quota[tally[index, 2], tally[index, 1]] += 1
    for group in range(2):
        left = cap
        for weight in range(max_weight, -1, -1):
            quota[group, weight] = min(left, quota[group, weight])
            left -= quota[group, weight]
    kept = 0
    for index in range(len(tally)):
        if quota[tally[index, 2], tally[index, 1]]:
            quota[tally[index, 2], tally[index, 1]] -= 1
            tally[kept, 0] = tally[index, 0]
            kept += 1
    return kept


@kernel
def pairs_among(queries: Ints, numbers: Ints, held: Ints) -> tuple[Ints, Ints]:
    """The pairs whose number is in the sorted array `held`, each as its query and its place there."""
    kept_queries, places, count = np.empty_like(queries), np.empty_like(queries), 0
    for pair in range(len(queries)):
        place = first_at_least(held, 0, len(held), numbers[pair])
        if place < len(held) and held[place] == numbers[pair]:
            kept_queries[count], places[count] = queries[pair], place
            count += 1
    return kept_queries[:count], places[:count]
