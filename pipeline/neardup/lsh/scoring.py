"""The one scorer: decide which candidate pairs are matches, for queries, writes, jobs and `dedupe` alike.

Scoring has two steps, so that a caller need load the contents only of the candidates that survive the first:

1. `screen` compares sketches. It drops the pairs that are far below the threshold and settles exact copies.
2. `verify` computes the exact score of the rest from their features.

Each step first drops the pairs that a rule keeps apart, as far as it has their facts.

A candidate with the query's digest and the query's sketch has the same normalised content, and scores 1 without being
read. The chance that this is wrong, 2**-40, is that of two shingles of a long text having one hash.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Floats, Ints
from neardup.kernels.jit import kernel
from neardup.lsh.banding import Signed
from neardup.measures.jaccard import ShingleMeasure
from neardup.measures.protocol import Features, Measure, Pairs
from neardup.rules.facts import Facts, agreeing


class ScoredPairs(NamedTuple):
    queries: Ints
    candidates: Ints
    scores: Floats

    @classmethod
    def concatenate(cls, parts: Sequence["ScoredPairs"]) -> "ScoredPairs":
        if not parts:
            return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.float64))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: Ints | Flags) -> "ScoredPairs":
        return ScoredPairs(self.queries[chosen], self.candidates[chosen], self.scores[chosen])


class Screened(NamedTuple):
    matches: ScoredPairs
    """The pairs whose score is final."""
    unverified: Pairs
    """The pairs that may be matches, and have to go through `verify`."""


class Scorer:
    """Scores candidates against some queries, each of which has its own threshold.

    Scores are exact if the queries have features. Otherwise the estimate is the score, and nothing is left to verify.
    """

    def __init__(self, measure: Measure, queries: Signed, thresholds: Floats) -> None:
        self._measure = measure
        self._queries = queries
        self._thresholds = thresholds
        self._is_exact = queries.features is not None
        self._least_estimates = None if self._is_exact else thresholds
        """Exact scoring works them out when it first screens, which a single query mostly skips."""

    def screen(self, candidates: Signed, pairs: Pairs) -> Screened:
        """Judge pairs by their sketches and digests. Nothing is needed that comes from the candidates' contents."""
        if self._least_estimates is None:
            self._least_estimates = self._measure.least_estimates(self._thresholds)
        pairs = self._allowed(candidates.facts, pairs)
        estimates = self._measure.estimate(self._queries.sketches, candidates.sketches, pairs)
        matches, unverified = _screen(
            *pairs, estimates, self._least_estimates, self._queries.keys, candidates.keys, self._is_exact
        )
        return Screened(ScoredPairs(*matches), Pairs(*unverified))

    def verify(self, candidates: Features, pairs: Pairs, facts: Facts | None = None) -> ScoredPairs:
        """Score pairs exactly, and return those that reach their query's threshold.

        `facts` are those of the candidates, unless `screen` has already seen them all.
        """
        pairs = self._allowed(facts, pairs)
        return ScoredPairs(*_reaching(*pairs, self._scores(candidates, pairs), self._thresholds))

    def matching_places(self, candidates: Features, pairs: Pairs, facts: Facts | None) -> tuple[Ints, Floats]:
        """Do as `verify` does, but return the places of the matches among `pairs`, and their scores."""
        scores = self._scores(candidates, pairs)
        is_match = scores >= self._thresholds[pairs.queries]
        if facts is not None and self._queries.facts is not None:
            is_match &= agreeing(self._queries.facts, facts, *pairs)
        return np.flatnonzero(is_match), scores[is_match]

    def matches(self, candidates: Signed, pairs: Pairs) -> ScoredPairs:
        """Take both steps at once, for candidates that are all in memory."""
        settled, unverified = self.screen(candidates, pairs)
        if not len(unverified.queries):
            return settled
        assert candidates.features is not None
        verified = self.verify(candidates.features, unverified)
        if not len(settled.queries):
            return verified
        return ScoredPairs.concatenate([settled, verified])

    def _scores(self, candidates: Features, pairs: Pairs) -> Floats:
        """Return scores that are exact wherever they reach the threshold."""
        assert self._queries.features is not None
        if isinstance(self._measure, ShingleMeasure):
            return self._measure.score_against(self._queries.features, candidates, pairs, self._thresholds)
        return self._measure.score(self._queries.features, candidates, pairs)

    def _allowed(self, facts: Facts | None, pairs: Pairs) -> Pairs:
        if facts is None or self._queries.facts is None:
            return pairs
        agree = agreeing(self._queries.facts, facts, *pairs)
        return Pairs(pairs.queries[agree], pairs.candidates[agree])


def similarities(measure: Measure, queries: Signed, candidates: Signed, pairs: Pairs) -> Floats:
    """Score every pair, however far below any threshold it is."""
    if queries.features is None or candidates.features is None:
        return measure.estimate(queries.sketches, candidates.sketches, pairs)
    return measure.score(queries.features, candidates.features, pairs)


@kernel
def _screen(
    queries: Ints,
    candidates: Ints,
    estimates: Floats,
    least_estimates: Floats,
    query_keys: U64,
    candidate_keys: U64,
    is_exact: bool,
) -> tuple[tuple[Ints, Ints, Floats], tuple[Ints, Ints]]:
    """Split the pairs into matches and pairs to verify, and drop the rest. Column 0 of the keys is the digest."""
    match_queries, match_candidates = np.empty_like(queries), np.empty_like(queries)
    match_scores = np.empty_like(estimates)
    open_queries, open_candidates = np.empty_like(queries), np.empty_like(queries)
    matched = still_open = 0
    for pair in range(len(queries)):
        query, candidate = queries[pair], candidates[pair]
        if estimates[pair] < least_estimates[query]:
            continue
        is_copy = estimates[pair] == 1 and query_keys[query, 0] == candidate_keys[candidate, 0]
        if is_copy or not is_exact:
            match_queries[matched], match_candidates[matched] = query, candidate
            match_scores[matched] = estimates[pair]
            matched += 1
        else:
            open_queries[still_open], open_candidates[still_open] = query, candidate
            still_open += 1
    matches = match_queries[:matched], match_candidates[:matched], match_scores[:matched]
    return matches, (open_queries[:still_open], open_candidates[:still_open])


@kernel
def _reaching(queries: Ints, candidates: Ints, scores: Floats, thresholds: Floats) -> tuple[Ints, Ints, Floats]:
    """Keep the pairs whose score reaches the threshold of their query."""
    kept_queries, kept_candidates = np.empty_like(queries), np.empty_like(queries)
    kept_scores = np.empty_like(scores)
    count = 0
    for pair in range(len(queries)):
        if scores[pair] >= thresholds[queries[pair]]:
            kept_queries[count], kept_candidates[count] = queries[pair], candidates[pair]
            kept_scores[count] = scores[pair]
            count += 1
    return kept_queries[:count], kept_candidates[:count], kept_scores[:count]
