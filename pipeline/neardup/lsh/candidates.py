"""Choose, from the buckets that queries hit, the documents that are worth fetching."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import Flags, Floats, Ints, Ragged
from neardup.kernels.bisection import first_at_least
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel

# The columns of `Buckets.spans`.
SPAN_START = 0
SPAN_END = 1
BUCKET_SIZE = 2

# The columns of a query's table of hits, which has a row for each document in its buckets.
_NUMBER = 0  # the document number
_WEIGHT = 1  # how many of the query's keys it shares, the digest counting as all of them
_IS_DISTINCTIVE = 2  # 1 if it shares the digest, or a bucket no larger than the cap; otherwise 0

_DIGEST_KEY = 0  # the place of the digest among a query's keys
_CAP_PER_ANCHOR_HIT = 4  # hits of anchors are few and well ranked, so a quarter of a query's cap is enough for them


class Buckets(NamedTuple):
    """The buckets that were read for a list of index keys."""

    numbers: Ints
    """The document numbers of all the buckets. Within a bucket the oldest comes first."""
    spans: Ints
    """Shape (keys, 3). Key i has the documents `numbers[spans[i, SPAN_START]:spans[i, SPAN_END]]`.

    `spans[i, BUCKET_SIZE]` is the true size of its bucket, of which only the newest members may have been read.
    """

    @classmethod
    def concatenate(cls, parts: Sequence["Buckets"]) -> "Buckets":
        """Join the buckets of several lists of keys, in order."""
        spans = []
        start = 0
        for part in parts:
            spans.append(part.spans + np.array([start, start, 0]))
            start += len(part.numbers)
        return cls(np.concatenate([part.numbers for part in parts]), np.concatenate(spans))

    def members(self, key: int) -> Ints:
        """Return the document numbers that were read for the key at some place."""
        return self.numbers[self.spans[key, SPAN_START] : self.spans[key, SPAN_END]]

    def are_over(self, caps: Ints) -> Flags:
        """Tell, in shape (queries, keys per query), which buckets are larger than the cap of their query."""
        return self.spans[:, BUCKET_SIZE].reshape(len(caps), -1) > caps[:, np.newaxis]


class Candidates(NamedTuple):
    """Candidate pairs, in order of query: pair i is the query `queries[i]` and the document number `numbers[i]`."""

    queries: Ints
    numbers: Ints
    truncated: Flags
    """For each query, whether its cap left a document out."""
    kept_shares: Floats
    """For each query, the share that it kept of the documents in its digest's bucket and in those read whole."""


def choose_candidates(buckets: Buckets, caps: Ints) -> Candidates:
    """Choose the candidates of each query: at most twice its entry in `caps`.

    `buckets` has the same number of keys for each query, one query after another and the digest first.

    Over the cap, the documents that share the most keys stay. Those seen only in buckets too crowded to read whole
    have a cap of their own, so that a flood cannot push out a document that shares one rare band with the query.
    """
    return Candidates(*_choose(buckets.numbers, buckets.spans, caps))


def choose_anchor_hits(
    buckets: Buckets, places: Ragged[np.int64], queries: Ints, caps: Ints, pair_queries: Ints, pair_numbers: Ints
) -> tuple[Ints, Ints]:
    """Choose more candidates for some `queries`: the documents with the most anchors among their probes.

    Row i of `places` says which of `buckets` are those of the probes of `queries[i]`. `caps` has an entry for every
    query. The pairs that were chosen already, in order of query, are left out. Returns queries and document numbers.
    """
    return _choose_anchor_hits(*buckets, *places, queries, caps, pair_queries, pair_numbers)


@kernel
def distinct_numbers(numbers: Ints) -> tuple[Ints, Ints]:
    """Return each of the numbers once, in the order of their first appearance, and the place of each among those."""
    table = np.zeros(hashset.table_size(len(numbers)), np.uint64)
    place_in_slot = np.empty(len(table), np.int32)
    distinct = np.empty_like(numbers)
    places = np.empty_like(numbers)
    count = 0
    for index in range(len(numbers)):
        hashed = mix(np.uint64(numbers[index] + 1))  # the table cannot hold the hash 0, which is that of 0
        is_new = hashset.add(table, hashed)
        slot = hashset.slot_of(table, hashed)
        if is_new:
            place_in_slot[slot] = count
            distinct[count] = numbers[index]
            count += 1
        places[index] = place_in_slot[slot]
    return distinct[:count], places


@kernel
def pairs_among(queries: Ints, numbers: Ints, held: Ints) -> tuple[Ints, Ints]:
    """Keep the candidate pairs whose document number is in the sorted array `held`.

    `queries` and `numbers` have shape (pairs,). Returns each kept pair's query, and its document's index in `held`.
    """
    kept_queries = np.empty_like(queries)
    places = np.empty_like(queries)
    count = 0
    for pair in range(len(queries)):
        place = first_at_least(held, 0, len(held), numbers[pair])
        if place < len(held) and held[place] == numbers[pair]:
            kept_queries[count] = queries[pair]
            places[count] = place
            count += 1
    return kept_queries[:count], places[:count]


@kernel
def _choose(numbers: Ints, spans: Ints, caps: Ints) -> tuple[Ints, Ints, Flags, Floats]:
    """Return the fields of `Candidates`. `spans` has shape (queries * keys per query, 3), and `caps` (queries,)."""
    query_count = len(caps)
    keys_per_query = len(spans) // query_count
    room = 0
    for query in range(query_count):
        own_spans = spans[query * keys_per_query : (query + 1) * keys_per_query]
        room += min(2 * caps[query], _entry_count(own_spans, caps[query]))

    pair_queries = np.empty(room, np.int64)
    pair_numbers = np.empty(room, np.int64)
    truncated = np.empty(query_count, np.bool_)
    kept_shares = np.ones(query_count, np.float64)
    pair_count = 0
    for query in range(query_count):
        cap = caps[query]
        own_spans = spans[query * keys_per_query : (query + 1) * keys_per_query]
        hits = _count_hits(numbers, own_spans, cap, True)
        kept = len(hits)
        if kept > cap:
            kept_shares[query] = cap / max(cap, hits[:, _IS_DISTINCTIVE].sum())
            kept = _keep_heaviest(hits, cap)
        truncated[query] = kept < len(hits) or _has_bucket_over(own_spans, cap)
        for row in range(kept):
            pair_queries[pair_count] = query
            pair_numbers[pair_count] = hits[row, _NUMBER]
            pair_count += 1
    return pair_queries[:pair_count], pair_numbers[:pair_count], truncated, kept_shares


@kernel
def _choose_anchor_hits(
    numbers: Ints,
    spans: Ints,
    places: Ints,
    place_bounds: Ints,
    queries: Ints,
    caps: Ints,
    pair_queries: Ints,
    pair_numbers: Ints,
) -> tuple[Ints, Ints]:
    room = 0
    for query in queries:
        room += 2 * min(caps[query] // _CAP_PER_ANCHOR_HIT, len(numbers))
    new_queries = np.empty(room, np.int64)
    new_numbers = np.empty(room, np.int64)
    count = 0
    for index, query in enumerate(queries):
        own_spans = spans[places[place_bounds[index] : place_bounds[index + 1]]]
        hits = _count_hits(numbers, own_spans, caps[query], False)
        if not len(hits):
            continue
        kept = _keep_heaviest(hits, caps[query] // _CAP_PER_ANCHOR_HIT)

        start = first_at_least(pair_queries, 0, len(pair_queries), query)
        end = first_at_least(pair_queries, 0, len(pair_queries), query + 1)
        chosen = np.zeros(hashset.table_size(end - start), np.uint64)
        for number in pair_numbers[start:end]:
            hashset.add(chosen, mix(np.uint64(number)))
        for number in hits[:kept, _NUMBER]:
            if not hashset.contains(chosen, mix(np.uint64(number))):
                new_queries[count] = query
                new_numbers[count] = number
                count += 1
    return new_queries[:count], new_numbers[:count]


@inline
def _entry_count(spans: Ints, cap: int) -> int:
    """Count the entries of one query's buckets, taking at most `cap` from each."""
    count = 0
    for key in range(len(spans)):
        count += min(cap, spans[key, SPAN_END] - spans[key, SPAN_START])
    return count


@inline
def _has_bucket_over(spans: Ints, cap: int) -> bool:
    found = False
    for key in range(len(spans)):
        found |= spans[key, BUCKET_SIZE] > cap
    return found


@inline
def _count_hits(numbers: Ints, spans: Ints, cap: int, has_digest: bool) -> Ints:
    """Return one query's table of hits, in shape (documents, 3), from the newest `cap` members of each bucket."""
    entry_count = _entry_count(spans, cap)
    hits = np.zeros((entry_count, 3), np.int64)
    hit_count = 0
    # A hash table from document number to row of `hits`. It stores the row plus one, so that 0 marks a free slot.
    table = np.zeros(hashset.table_size(entry_count), np.int64)
    mask = len(table) - 1

    for key in range(len(spans)):
        is_digest = has_digest and key == _DIGEST_KEY
        weight = len(spans) if is_digest else 1
        is_distinctive = is_digest or spans[key, BUCKET_SIZE] <= cap
        end = spans[key, SPAN_END]
        start = max(spans[key, SPAN_START], end - cap)
        for number in numbers[start:end]:
            slot = np.int64(mix(np.uint64(number))) & mask
            while table[slot] != 0 and hits[table[slot] - 1, _NUMBER] != number:
                slot = (slot + 1) & mask
            if table[slot] == 0:
                hits[hit_count, _NUMBER] = number
                table[slot] = hit_count + 1
                hit_count += 1
            row = table[slot] - 1
            hits[row, _WEIGHT] += weight
            hits[row, _IS_DISTINCTIVE] |= is_distinctive
    return hits[:hit_count]


@inline
def _keep_heaviest(hits: Ints, cap: int) -> int:
    """Keep the `cap` heaviest distinctive hits and the `cap` heaviest others, and return how many that makes.

    Their numbers move to the front of the `_NUMBER` column, and the other columns are then out of step. Weights are
    small integers, so counting them takes the place of a sort. Among equal weights the earlier rows stay.
    """
    max_weight = hits[:, _WEIGHT].max()
    quotas = np.zeros((2, max_weight + 1), np.int64)  # by `_IS_DISTINCTIVE` and `_WEIGHT`
    for row in range(len(hits)):
        quotas[hits[row, _IS_DISTINCTIVE], hits[row, _WEIGHT]] += 1

    for is_distinctive in range(2):
        places_left = cap
        for weight in range(max_weight, -1, -1):
            granted = min(places_left, quotas[is_distinctive, weight])
            quotas[is_distinctive, weight] = granted
            places_left -= granted

    kept = 0
    for row in range(len(hits)):
        is_distinctive = hits[row, _IS_DISTINCTIVE]
        weight = hits[row, _WEIGHT]
        if quotas[is_distinctive, weight] > 0:
            quotas[is_distinctive, weight] -= 1
            hits[kept, _NUMBER] = hits[row, _NUMBER]
            kept += 1
    return kept
