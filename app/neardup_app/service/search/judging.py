"""Turn the candidates of some queries in one shard into matches: fetch, screen, filter and verify them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Flags, Ints
from neardup.lsh.banding import Signed
from neardup.lsh.candidates import distinct_numbers, pairs_among
from neardup.lsh.scoring import ScoredPairs, Scorer
from neardup.measures.protocol import Pairs
from neardup_app.service.search import needs
from neardup_app.service.search.answers import Answer, Criteria, Match
from neardup_app.service.selecting import testing_steps
from neardup_app.store.collection import Collection
from neardup_app.store.record_table import RecordTable, fetch_encoded
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import Shard, split_by_size
from neardup_app.threads import Workload, gather_all, run_stage, stop_if_abandoned

RECORDS_AT_ONCE = 1024
_PARTS_AT_ONCE = 3
"""While Redis reads the records of one part, others are screened and verified."""


class NumberedPairs(NamedTuple):
    """Candidate pairs, each as a row among the queries and a document number in the shard."""

    queries: Ints
    numbers: Ints


class _Unverified(NamedTuple):
    """The pairs of a table that screening has left open. Of candidates that are copies, only one need be read."""

    pairs: Pairs
    to_read: list[StoredRecord]
    places: Ints
    """For each pair, the place in `to_read` of its candidate or of a copy."""

    def leading_to(self, kept_places: Sequence[int]) -> "_Unverified":
        """Keep only some of `to_read`, given in rising order, and their pairs."""
        if len(kept_places) == len(self.to_read):
            return self
        chosen, places = pairs_among(np.arange(len(self.places)), self.places, np.array(kept_places, np.int64))
        return _Unverified(self.pairs.take(chosen), [self.to_read[place] for place in kept_places], places)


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
        self._scorer = Scorer(collection.measure, queries, np.array([each.threshold for each in criteria], np.float64))
        self._limits = np.array([each.limit for each in criteria], np.int64)
        self._has_filters = any(each.accepts for each in criteria)
        self._condition_count = sum([each.condition_count for each in criteria]) if self._has_filters else 0

    async def judge(self, pairs: NumberedPairs) -> None:
        """Add the matches among some pairs to the answers."""
        parts = await run_stage(Workload(entries=len(pairs.numbers)), _split_by_document, pairs)
        waiting = iter(parts)

        async def judge_parts() -> None:
            for numbers, part in waiting:
                await self._judge_part(numbers, part)

        await gather_all([judge_parts() for _ in range(min(len(parts), _PARTS_AT_ONCE))])

    async def _judge_part(self, numbers: Ints, pairs: Pairs) -> None:
        stored = await fetch_encoded(self.shard, numbers)
        workload = Workload(documents=len(numbers), entries=len(pairs.queries))
        if self._condition_count:  # the size of the records stands in for that of their metadata
            steps = testing_steps(self._condition_count, sum([len(record) for record in stored if record]))
            workload = workload._replace(entries=workload.entries + steps)
        table, matches, unverified = await run_stage(workload, self._screen, pairs, numbers, stored)
        found = [matches, *await self._load_and_verify(unverified)]
        await run_stage(Workload(entries=sum([len(each.queries) for each in found])), self._collect, found, table)

    def _screen(
        self, pairs: Pairs, numbers: Ints, stored: list[bytes | None]
    ) -> tuple[RecordTable, ScoredPairs, _Unverified]:
        """Judge pairs by all that needs no content. Return the matches so far, and the pairs left to verify."""
        table = RecordTable(self.collection.layout, numbers, stored)
        if table.missing_rows:
            self.disturbed.update(pairs.queries[np.isin(pairs.candidates, table.missing_rows)].tolist())
        if not table.is_live.all():
            pairs = pairs.take(table.is_live[pairs.candidates])
        matches, pairs = self._scorer.screen(self._to_screen(table), pairs)

        # Filters parse metadata, so they come after the sketches have ruled out most pairs.
        if self._has_filters:
            matches = matches.take(self._accepted(Pairs(matches.queries, matches.candidates), table))
            pairs = pairs.take(self._accepted(pairs, table))
        rows, places = table.without_copies(pairs.candidates)
        return table, matches, _Unverified(pairs, table.records(rows), places)

    def _to_screen(self, table: RecordTable) -> Signed:
        """Return the hashes of a table's rows, with the facts that their metadata holds."""
        if not self.collection.has_rules or not table.is_live.any():
            return table.hashes
        # A row that is not live is in no pair, so it may borrow the facts of one that is.
        rows = np.where(table.is_live, np.arange(len(table.is_live)), table.is_live.argmax())
        labels = self.collection.stored_labels(table.records(rows))
        return table.hashes._replace(facts=self.collection.rules.facts(labels, None))

    def _accepted(self, pairs: Pairs, table: RecordTable) -> Flags:
        """Tell which pairs have a record that passes the filter of their query."""
        accepted = []
        for query, record in zip(pairs.queries.tolist(), table.records(pairs.candidates), strict=True):
            accepts = self.criteria[query].accepts
            accepted.append(accepts is None or accepts(record))
        return np.array(accepted, np.bool_)

    async def _load_and_verify(self, unverified: _Unverified) -> list[ScoredPairs]:
        """Read the bodies that are stored apart, as many at a time as fit in memory, and verify their pairs."""
        found = []
        start = 0
        for records in split_by_size(unverified.to_read):
            part = unverified.leading_to(range(start, start + len(records)))
            start += len(records)
            if len(await self.shard.with_bodies(records)) < len(records):
                whole = part.leading_to([place for place, record in enumerate(records) if record.body])
                gone = part.leading_to([place for place, record in enumerate(records) if not record.body])
                self.disturbed.update(gone.pairs.queries.tolist())
                part = whole
            workload = needs.verifying(part.to_read, self.queries)._replace(entries=len(part.places))
            found.append(await run_stage(workload, self._verify, part))
        return found

    def _verify(self, unverified: _Unverified) -> ScoredPairs:
        """Score pairs exactly, and return the matches. The bodies have been read."""
        pairs, records, places = unverified
        features = needs.stored_features(self.collection, records, self.queries)
        stop_if_abandoned()
        facts = self.collection.facts(records)
        matching, scores = self._scorer.matching_places(features, Pairs(pairs.queries, places), facts)
        return ScoredPairs(*pairs.take(matching), scores)

    def _collect(self, found: list[ScoredPairs], table: RecordTable) -> None:
        """Add the best matches of each query to its answer: as many as its limit, and one to spare for its own."""
        matches = ScoredPairs.concatenate(found) if len(found) > 1 else found[0]
        if len(matches.queries) > self._limits.min():
            order = np.lexsort((table.first_stored_us[matches.candidates], -matches.scores, matches.queries))
            queries = matches.queries[order]
            rank_in_query = np.arange(len(order)) - np.searchsorted(queries, queries)
            matches = matches.take(order[rank_in_query <= self._limits[queries]])
        columns = (matches.queries.tolist(), table.records(matches.candidates), matches.scores.tolist())
        for query, record, score in zip(*columns, strict=True):
            wanted = self.criteria[query]
            if record.id != wanted.own_id:
                self.answers[query].matches.append(Match.of(record, score, wanted.keeps_records))


def _split_by_document(pairs: NumberedPairs) -> list[tuple[Ints, Pairs]]:
    """Split the pairs into parts with few enough documents to fetch at once. Each document is in one part only.

    A part is its document numbers, and its pairs with each document named by its place among those.
    """
    numbers, places = distinct_numbers(pairs.numbers)
    if len(numbers) <= RECORDS_AT_ONCE:
        return [(numbers, Pairs(pairs.queries, places))] if len(numbers) else []
    part_of_pair, rows = np.divmod(places, RECORDS_AT_ONCE)
    part_ends = np.cumsum(np.bincount(part_of_pair))
    pairs_of_part = np.split(np.argsort(part_of_pair, kind="stable"), part_ends[:-1])
    return [
        (numbers[start : start + RECORDS_AT_ONCE], Pairs(pairs.queries[chosen], rows[chosen]))
        for start, chosen in zip(range(0, len(numbers), RECORDS_AT_ONCE), pairs_of_part, strict=True)
    ]
