"""In place of stage 6: list every verified pair of one batch.

Each document gets the candidates that it would get as a query to an index, so a flood costs each the same. One that
has too many also gets those that share its anchors.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from neardup.batch import spilling
from neardup.batch.batches import Batch
from neardup.batch.bucket_table import BucketTable
from neardup.batch.decided_pairs import DecidedPairs
from neardup.batch.describing import LoadedBatch
from neardup.batch.rows import Place, Rows, cut
from neardup.batch.stages.compare import loaded_batch
from neardup.batch.tasks import Context, Task, report_share
from neardup.batch.work.folders import WorkFolder
from neardup.batch.work.sections import WorkFile
from neardup.batch.work.sorted_runs import Entry, merge_runs, write_run
from neardup.clusters.anchoring import Anchors, find_anchors
from neardup.explain.pairs import explain_pairs, shown_text
from neardup.kernels.arrays import U64, Flags, Ints
from neardup.lsh.banding import Signed
from neardup.lsh.candidates import choose_candidates, pairs_among
from neardup.lsh.local_index import ANCHOR_CAP
from neardup.lsh.scoring import ScoredPairs, Scorer
from neardup.measures.protocol import Pairs

PAIRS_WHEN_CROWDED = 10
_CANDIDATES_AT_ONCE = 250_000
_KEYS_AT_ONCE = 1 << 17
_BYTES_AT_ONCE = 2 << 20
_EXPLAINED_AT_ONCE = 1024


class Paired(NamedTuple):
    run: WorkFile
    """A sorted run of the fields of `LaterMatches`."""
    pairs: int
    crowded_documents: int


class LaterMatches(NamedTuple):
    """The matches of one document that arrived after it, the best first. A long list comes in several of these."""

    arrival: int
    id: str
    text: str | None
    """Set if `include` names it."""
    ids: list[str]
    similarities: list[float]
    explanations: list[dict[str, Any]]


def later_matches(work: WorkFolder, results: Iterable[Paired]) -> Iterator[LaterMatches]:
    """Yield what all the tasks found, in the order of arrival."""
    return map(LaterMatches._make, merge_runs(work, [result.run for result in results]))


@dataclass(frozen=True)
class Pair(Task[Paired]):
    stage = "Pairing"

    files: tuple[WorkFile, ...]
    section: int
    batch: Batch
    max_candidates: int
    """A document with more is crowded, and keeps only its best `PAIRS_WHEN_CROWDED` later matches."""
    include: tuple[str, ...]

    @property
    def weight(self) -> float:
        return self.batch.weight

    def run(self, context: Context, name: str) -> Paired:
        pairs = crowded_documents = 0

        def entries(documents: _Documents) -> Iterator[Entry]:
            nonlocal pairs, crowded_documents
            for matches, crowded in _find_matches(documents, self.max_candidates):
                pairs += len(matches.queries)
                crowded_documents += crowded
                yield from _describe(context, documents, matches, self.include)

        with loaded_batch(context, self.files, self.section, self.batch) as batch:
            run = write_run(
                context.work, name, entries(_Documents(context, batch, self.max_candidates)) if len(batch.table) else ()
            )
        return Paired(run, pairs, crowded_documents)


class _Documents:
    """The documents of a batch, numbered in the order of their arrival."""

    def __init__(self, context: Context, batch: LoadedBatch, max_candidates: int) -> None:
        self._signer = context.signer
        self._threshold = context.request.threshold
        self._batch = batch
        self._rows = np.argsort(batch.table["arrival"], kind="stable")
        self.arrivals = batch.table["arrival"][self._rows]
        self.sizes = batch.table["size"][self._rows].astype(np.int64)
        self.count = len(self._rows)
        self.decided = DecidedPairs.of(context.request.decided, batch, self._rows)
        self.key_count = self._signer.key_count
        shape = (self.count, self.key_count)
        # A document has too many candidates only if one of its buckets has more than its share of them.
        anchors = find_anchors(self._signer.measure, batch, self.count, self._rows, max_candidates // self.key_count)
        self.anchor_buckets = self._buckets_of_anchors(anchors) if anchors.columns else None

        self._in_memory: tuple[Signed, Scorer] | None = None
        if isinstance(batch, spilling.BatchInMemory):
            (block,) = batch.blocks(self._rows, np.zeros(self.count, np.bool_), 0, Anchors.none(self.count))
            self._in_memory = block.documents, self._scorer(block.documents)
            self.buckets = BucketTable([block.documents.keys], shape, in_files=False)
        else:
            self._side_memory = (context.memory - spilling.BYTES_PER_DOCUMENT * self.count) // 3
            self._weights = np.empty(self.count, np.int64)
            self.buckets = BucketTable(self._weigh_and_list_keys(), shape, in_files=True)

    def load(self, numbers: Ints) -> Rows:
        return self._batch.load(self._rows[numbers])

    def ids(self, numbers: Ints) -> list[str]:
        distinct, places = np.unique(numbers, return_inverse=True)
        ids: list[str] = []
        for start, stop in cut(self.sizes[distinct], _BYTES_AT_ONCE):
            ids += [Place(*place).id or "" for place in self.load(distinct[start:stop]).places()]
        return [ids[place] for place in places.tolist()]

    def matches(self, pairs: Pairs) -> ScoredPairs:
        """Screen and verify some candidate pairs. Of a spilled batch, only a part of each side is loaded at a time."""
        if self._in_memory:
            signed, scorer = self._in_memory
            return scorer.matches(signed, pairs)
        found = []
        for queries, signed_queries in self._signed_parts(pairs.queries):
            scorer = self._scorer(signed_queries)
            numbers, query_places = pairs_among(pairs.candidates, pairs.queries, queries)
            for candidates, signed in self._signed_parts(numbers):
                part = scorer.matches(signed, Pairs(*pairs_among(query_places, numbers, candidates)))
                found.append(ScoredPairs(queries[part.queries], candidates[part.candidates], part.scores))
        return ScoredPairs.concatenate(found)

    def _buckets_of_anchors(self, anchors: Anchors) -> BucketTable:
        at_once = _KEYS_AT_ONCE // anchors.columns
        keys = (anchors.keys(self._rows[start : start + at_once]) for start in range(0, self.count, at_once))
        return BucketTable(keys, (self.count, anchors.columns), in_files=isinstance(self._batch, spilling.SpilledBatch))

    def _scorer(self, queries: Signed) -> Scorer:
        return Scorer(self._signer.measure, queries, np.full(len(queries.keys), self._threshold, np.float64))

    def _signed_parts(self, numbers: Ints) -> Iterator[tuple[Ints, Signed]]:
        distinct = np.unique(numbers)
        for start, stop in cut(self._weights[distinct], self._side_memory):
            yield distinct[start:stop], self._signer.sign_all(self.load(distinct[start:stop]))

    def _weigh_and_list_keys(self) -> Iterator[U64]:
        for start, stop in cut(self.sizes, _BYTES_AT_ONCE, max(1, _KEYS_AT_ONCE // self.key_count)):
            rows = self.load(np.arange(start, stop))
            signed = self._signer.sign_all(rows)
            self._weights[start:stop] = self._signer.weights(rows, signed)
            yield signed.keys


def _find_matches(documents: _Documents, max_candidates: int) -> Iterator[tuple[ScoredPairs, int]]:
    """Yield the later matches of some documents at a time, in order, and how many of those documents are crowded."""
    at_once = max(1, min(_CANDIDATES_AT_ONCE // max(max_candidates, ANCHOR_CAP), _KEYS_AT_ONCE // documents.key_count))
    for start in range(0, documents.count, at_once):
        report_share(start / documents.count)
        stop = min(start + at_once, documents.count)
        caps = np.full(stop - start, max_candidates, np.int64)
        candidates = choose_candidates(documents.buckets.buckets_of(start, stop), caps)
        queries, numbers, is_crowded = start + candidates.queries, candidates.numbers, candidates.truncated
        if documents.anchor_buckets and is_crowded.any():
            more = choose_candidates(documents.anchor_buckets.buckets_of(start, stop), np.full_like(caps, ANCHOR_CAP))
            is_wanted = is_crowded[more.queries]
            queries = np.concatenate((queries, start + more.queries[is_wanted]))
            numbers = np.concatenate((numbers, more.numbers[is_wanted]))
        is_later = numbers > queries
        matches = documents.matches(Pairs(queries[is_later], numbers[is_later]))
        if documents.decided:
            matches = documents.decided.without_distinct(matches)
        matches = _best_first(matches, is_crowded[matches.queries - start])
        if documents.decided:
            matches = documents.decided.with_duplicates(matches, start, stop)
            matches = _best_first(matches, np.zeros(len(matches.scores), np.bool_))
        yield matches, int(is_crowded.sum())


def _best_first(matches: ScoredPairs, is_crowded: Flags) -> ScoredPairs:
    """Sort the matches of each document, and keep only the best few where it is crowded. Ties go to the earlier.

    A match that both a band and an anchor led to is kept once.
    """
    order = np.lexsort((matches.candidates, -matches.scores, matches.queries))
    order = order[
        (np.diff(matches.queries[order], prepend=-1) != 0) | (np.diff(matches.candidates[order], prepend=-1) != 0)
    ]
    queries = matches.queries[order]
    ranks = np.arange(len(order)) - np.searchsorted(queries, queries)
    return matches.take(order[(ranks < PAIRS_WHEN_CROWDED) | ~is_crowded[order]])


def _describe(
    context: Context, documents: _Documents, matches: ScoredPairs, include: tuple[str, ...]
) -> Iterator[Entry]:
    """Yield the fields of `LaterMatches`. What needs explaining is loaded a part at a time."""
    measure = context.signer.measure
    earlier_ids, later_ids = documents.ids(matches.queries), documents.ids(matches.candidates)
    explains = bool(include or context.request.settings.fields)
    parts = [(0, len(earlier_ids))] if earlier_ids else []
    if explains:
        parts = cut(
            documents.sizes[matches.queries] + documents.sizes[matches.candidates], _BYTES_AT_ONCE, _EXPLAINED_AT_ONCE
        )
    for start, stop in parts:
        report_share(0)  # no progress, but a chance to give up
        earlier, later, scores = matches.take(np.arange(start, stop))
        explanations: list[dict[str, Any]] = [{}] * len(earlier)
        if explains:
            contents = documents.load(earlier).contents()
            explanations = explain_pairs(measure, contents, documents.load(later).contents(), include)
        if documents.decided:
            for place in documents.decided.places_of_duplicates(earlier, later):
                explanations[place] = explanations[place] | {"decided": True}
        firsts = np.flatnonzero(np.diff(earlier, prepend=-1)).tolist()
        for first, end in pairwise([*firsts, len(earlier)]):
            yield (
                int(documents.arrivals[earlier[first]]),
                earlier_ids[start + first],
                shown_text(measure, contents[first]) if "text" in include else None,
                later_ids[start + first : start + end],
                scores[first:end].tolist(),
                explanations[first:end],
            )
