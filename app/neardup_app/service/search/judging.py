"""Turn the candidates of some queries in one shard into matches: fetch, screen, filter and verify them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Ints
from neardup.lsh.banding import Signed
from neardup.lsh.candidates import pairs_among
from neardup.lsh.scoring import ScoredPairs, Scorer
from neardup.measures.protocol import Pairs
from neardup_app.service.search import needs
from neardup_app.service.search.answers import Answer, Criteria, Match
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, live_records, workload_of
from neardup_app.store.shard import Shard, split_by_size
from neardup_app.threads import Workload, run_stage, stop_if_abandoned

RECORDS_AT_ONCE = 2048
_MANY_MATCHES_PER_QUERY = 16


class NumberedPairs(NamedTuple):
    """Candidate pairs, each as a row among the queries and a document number in the shard."""

    queries: Ints
    numbers: Ints

    def among(self, records: Sequence[StoredRecord]) -> Pairs:
        """Keep the pairs whose document is one of `records`, which are in order, and name it by its row there."""
        return Pairs(*pairs_among(self.queries, self.numbers, _numbers_of(records)))


class Judge:
    """Collects the answers of some queries from one shard."""

    def __init__(self, collection: Collection, shard: Shard, queries: Signed, criteria: Sequence[Criteria]) -> None:
        self.collection = collection
        self.shard = shard
        self.queries = queries
        self.criteria = criteria
        self.answers = [Answer() for _ in criteria]
        self.disturbed: set[int] = set()
        """The queries with a candidate that was deleted or replaced after its bucket had been read."""

    @cached_property
    def _scorer(self) -> Scorer:
        """Made when first needed, since most searches find nothing to score."""
        thresholds = np.array([each.threshold for each in self.criteria], np.float64)
        return Scorer(self.collection.measure, self.queries, thresholds)

    async def judge(self, pairs: NumberedPairs) -> None:
        """Add the matches among some pairs to the answers."""
        for numbers, part in await run_stage(Workload(entries=len(pairs.numbers)), _split_by_document, pairs):
            records = await self.shard.fetch_by_number(numbers)
            if len(records) < len(numbers):
                self._note_gone(part, set(numbers), records)
            workload = Workload(entries=len(part.numbers))
            unverified, their_records = await run_stage(workload, self._screen_live, part, records)
            await self._load_and_verify(unverified, their_records)

    async def judge_few(self, records: list[StoredRecord], packed_keys: bytes) -> None:
        """Answer a single query from a few whole records, which are all its candidates."""
        records = live_records(records)
        (wanted,) = self.criteria
        # These candidates came with their contents, and so few cost less to verify than to screen.
        skips_screening = self.collection.layout.stores_content and not wanted.accepts
        if skips_screening and not self.collection.has_rules:  # equal keys are no proof of an equal scope
            records = self._collect_copies(packed_keys, records)
        if not records:
            return
        pairs = Pairs(np.zeros(len(records), np.int64), np.arange(len(records)))
        if not skips_screening:
            pairs = self._screen(pairs, records)
        if len(pairs.queries):
            await run_stage(self._verifying(records), self._verify, pairs, records)

    def _collect_copies(self, packed_keys: bytes, records: list[StoredRecord]) -> list[StoredRecord]:
        """Collect the records that have all of a single query's index keys as its copies, and return the others."""
        others = []
        for record in records:
            if record.keys != packed_keys:
                others.append(record)
            elif record.id != self.criteria[0].own_id:
                self.answers[0].matches.append(Match.of(record, 1.0, self.criteria[0].keeps_records))
        return others

    def _note_gone(self, pairs: NumberedPairs, asked_for: set[int], found: Sequence[StoredRecord]) -> None:
        gone = list(asked_for.difference(record.number for record in found))
        self.disturbed.update(pairs.queries[np.isin(pairs.numbers, gone)].tolist())

    def _screen_live(
        self, pairs: NumberedPairs, records: list[StoredRecord]
    ) -> tuple[NumberedPairs, list[StoredRecord]]:
        """Screen the pairs whose records are live. Return those left to verify, and their records."""
        records = live_records(records)
        unverified = self._screen(pairs.among(records), records)
        numbers = _numbers_of(records)[unverified.candidates]
        needed = [records[row] for row in sorted(set(unverified.candidates.tolist()))]
        return NumberedPairs(unverified.queries, numbers), needed

    def _screen(self, pairs: Pairs, records: list[StoredRecord]) -> Pairs:
        """Judge pairs by all that needs no content. Collect the matches, and return the pairs left to verify."""
        matches, unverified = self._scorer.screen(self.collection.to_screen(records), pairs)
        # Filters parse metadata, so they come after the sketches have ruled out most pairs.
        if any(each.accepts for each in self.criteria):
            matches = matches.take(self._accepted(matches.queries, matches.candidates, records))
            accepted = self._accepted(*unverified, records)
            unverified = Pairs(unverified.queries[accepted], unverified.candidates[accepted])
        self._collect(matches, records)
        return unverified

    def _verifying(self, records: list[StoredRecord]) -> Workload:
        """Describe the work of verifying some records, which long queries make large however short the records are."""
        workload = workload_of(records)
        query_bytes = needs.bytes_of(self.queries)
        if query_bytes > needs.MANY_FEATURE_BYTES:
            return workload._replace(text_bytes=workload.text_bytes + query_bytes)
        return workload

    def _verify(self, pairs: Pairs, records: list[StoredRecord]) -> None:
        """Score pairs exactly, and collect the matches. The records' bodies have been read."""
        features = needs.stored_features(self.collection, records, self.queries)
        stop_if_abandoned()
        facts = self.collection.facts(records) if self.collection.has_rules else None
        self._collect(self._scorer.verify(features, pairs, facts), records)

    async def _load_and_verify(self, pairs: NumberedPairs, records: list[StoredRecord]) -> None:
        """Read the records' bodies and verify their pairs."""

        def verify(loaded: list[StoredRecord]) -> None:
            self._verify(pairs.among(loaded), loaded)

        for part in split_by_size(records):
            loaded = await self.shard.with_bodies(part)
            if len(loaded) < len(part):
                self._note_gone(pairs, {record.number for record in part}, loaded)
            await run_stage(self._verifying(loaded)._replace(entries=len(pairs.numbers)), verify, loaded)

    def _accepted(self, queries: Ints, rows: Ints, records: list[StoredRecord]) -> Ints:
        """List the pairs whose record passes the filter of their query."""
        accepted = []
        for index, (query, row) in enumerate(zip(queries.tolist(), rows.tolist(), strict=True)):
            accepts = self.criteria[query].accepts
            if accepts is None or accepts(records[row]):
                accepted.append(index)
        return np.array(accepted, np.int64)

    def _collect(self, matches: ScoredPairs, records: list[StoredRecord]) -> None:
        """Add matches to the answers of their queries."""
        if not len(matches.queries):
            return
        if len(matches.queries) > _MANY_MATCHES_PER_QUERY * len(self.criteria):
            matches = matches.take(self._within_limits(matches, records))
        columns = (matches.queries.tolist(), matches.candidates.tolist(), matches.scores.tolist())
        for query, row, score in zip(*columns, strict=True):
            wanted = self.criteria[query]
            if records[row].id != wanted.own_id:
                self.answers[query].matches.append(Match.of(records[row], score, wanted.keeps_records))

    def _within_limits(self, matches: ScoredPairs, records: list[StoredRecord]) -> Ints:
        """List the best matches of each query: as many as its limit, and one to spare for its own document."""
        first_stored = np.array([record.first_stored_us for record in records])[matches.candidates]
        order = np.lexsort((first_stored, -matches.scores, matches.queries))
        queries = matches.queries[order]
        rank_in_query = np.arange(len(order)) - np.searchsorted(queries, queries)
        limits = np.array([each.limit for each in self.criteria])
        return order[rank_in_query <= limits[queries]]


def _numbers_of(records: Sequence[StoredRecord]) -> Ints:
    return np.array([record.number for record in records], np.int64)


def _split_by_document(pairs: NumberedPairs) -> list[tuple[list[int], NumberedPairs]]:
    """Split the pairs into parts with few enough documents to fetch at once. Each document is in one part only.

    A part is its sorted document numbers and its pairs.
    """
    queries, numbers = pairs
    distinct = sorted(set(numbers.tolist()))
    if len(distinct) <= RECORDS_AT_ONCE:
        return [(distinct, NumberedPairs(queries, numbers))]
    groups = [distinct[start : start + RECORDS_AT_ONCE] for start in range(0, len(distinct), RECORDS_AT_ONCE)]
    group_of_pair = np.searchsorted([group[0] for group in groups], numbers, "right") - 1
    group_ends = np.cumsum(np.bincount(group_of_pair))
    pairs_of_group = np.split(np.argsort(group_of_pair, kind="stable"), group_ends[:-1])
    return [
        (group, NumberedPairs(queries[chosen], numbers[chosen]))
        for group, chosen in zip(groups, pairs_of_group, strict=True)
    ]
