"""Find the stored matches of signed documents: from index keys to buckets, candidates and scored matches.

Queries, and writes that look for matches, all come through here.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from neardup.kernels.arrays import Ints
from neardup.lsh.banding import Signed
from neardup.lsh.candidates import Candidates, choose_candidates, pairs_among
from neardup.lsh.scoring import ScoredPairs, Scorer
from neardup.measures.protocol import Pairs
from neardup_app.service.search import needs
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, live_records, pack_keys, render_metadata, workload_of
from neardup_app.store.shard import Shard, split_by_size
from neardup_app.threads import Workload, gather_all, run_stage, stop_if_abandoned

MAX_TRIES = 5
"""How often a search starts over because a candidate was replaced between two of its reads."""
_LEAST_CANDIDATE_CAP = 256
_RECORDS_AT_ONCE = 2048
_MANY_MATCHES_PER_QUERY = 16


class Match(NamedTuple):
    id: bytes
    similarity: float
    first_stored_us: int
    metadata: bytes
    record: StoredRecord | None = None
    """Kept only until the match has been explained."""
    explanation: dict[str, Any] | None = None
    """What it adds to a reply. See `explaining.py`."""

    @classmethod
    def of(cls, record: StoredRecord, similarity: float, keeps_record: bool) -> "Match":
        return cls(record.id, similarity, record.first_stored_us, record.metadata, record if keeps_record else None)


@dataclass(slots=True)
class Criteria:
    """What one query wants."""

    threshold: float
    limit: int
    candidate_cap: int
    own_id: bytes | None = None
    """A document is never its own match."""
    accepts: Callable[[StoredRecord], bool] | None = None
    keeps_records: bool = False


@dataclass(slots=True)
class Answer:
    matches: list[Match] = field(default_factory=list)
    truncated: bool = False
    """Whether the candidate cap may have hidden a match."""


def candidate_cap(limit: int) -> int:
    """Choose how many candidates a query gets. The threshold plays no part, so a lower one can only add matches."""
    return max(_LEAST_CANDIDATE_CAP, 4 * limit)


def best_first(matches: list[Match], limit: int) -> list[Match]:
    """Sort matches in place and return the best. Of equal ones, the one stored first comes first."""
    if len(matches) > 1:
        matches.sort(key=lambda match: (-match.similarity, match.first_stored_us))
    return matches[:limit]


def ids_and_similarities(matches: Sequence[Match]) -> Iterator[tuple[bytes, float]]:
    return ((match.id, match.similarity) for match in matches)


def render_matches(collection: Collection, matches: Sequence[Match]) -> list[dict[str, Any]]:
    exact = collection.layout.stores_content
    rendered = []
    for match in matches:
        reply = {
            "id": match.id.decode(),
            "similarity": match.similarity,
            "exact": exact,
            "metadata": render_metadata(match.metadata),
        }
        rendered.append(reply | match.explanation if match.explanation else reply)
    return rendered


async def find_matches(collection: Collection, queries: Signed, criteria: Sequence[Criteria]) -> list[Answer]:
    """Ask every shard at once. If one fails, the whole call fails: an answer is never partial."""
    if not criteria:
        return []
    queries = collection.as_comparable(queries)
    searches = [_ShardSearch(collection, shard, queries, criteria) for shard in collection.shards]
    answers, *other_shards = await gather_all(search.run() for search in searches)
    for shard_answers in other_shards:
        for answer, more in zip(answers, shard_answers, strict=True):
            answer.matches += more.matches
            answer.truncated |= more.truncated
    for answer, wanted in zip(answers, criteria, strict=True):
        if answer.matches:
            answer.matches = best_first(answer.matches, wanted.limit)
    return answers


class _NumberedPairs(NamedTuple):
    """Candidate pairs, each as a row among the queries and a document number in the shard."""

    queries: Ints
    numbers: Ints

    def among(self, records: Sequence[StoredRecord]) -> Pairs:
        """Keep the pairs whose document is one of `records`, which are in order, and name it by its row there."""
        return Pairs(*pairs_among(self.queries, self.numbers, _numbers_of(records)))


class _ShardSearch:
    """Answers some queries from one shard."""

    def __init__(self, collection: Collection, shard: Shard, queries: Signed, criteria: Sequence[Criteria]) -> None:
        self._collection = collection
        self._shard = shard
        self._queries = queries
        self._criteria = criteria
        self._answers = [Answer() for _ in criteria]
        self._made_scorer: Scorer | None = None

    @property
    def _scorer(self) -> Scorer:
        """Made when first needed, since most searches find nothing to score."""
        if self._made_scorer is None:
            thresholds = np.array([each.threshold for each in self._criteria], np.float64)
            self._made_scorer = Scorer(self._collection.measure, self._queries, thresholds)
        return self._made_scorer

    async def run(self) -> list[Answer]:
        if len(self._criteria) == 1 and await self._search_in_one_round_trip():
            return self._answers
        for _ in range(MAX_TRIES):
            if await self._search():
                break
        return self._answers

    async def _search_in_one_round_trip(self) -> bool:
        """Answer a single query if it has only a few short candidates. Return whether it had."""
        packed_keys = pack_keys(self._queries.keys).tobytes()
        records = await self._shard.read_few_candidates(packed_keys)
        if records is None:
            return False
        records = live_records(records)
        (wanted,) = self._criteria
        # These candidates came with their contents, and so few cost less to verify than to screen.
        skips_screening = self._collection.layout.stores_content and not wanted.accepts
        if skips_screening and not self._collection.has_rules:  # equal keys are no proof of an equal scope
            records = self._collect_copies(packed_keys, records)
        if not records:
            return True
        pairs = Pairs(np.zeros(len(records), np.int64), np.arange(len(records)))
        if not skips_screening:
            pairs = self._screen(pairs, records)
        if len(pairs.queries):
            await run_stage(self._verifying(records), self._verify, pairs, records)
        return True

    def _collect_copies(self, packed_keys: bytes, records: list[StoredRecord]) -> list[StoredRecord]:
        """Collect the records that have all of a single query's index keys as its copies, and return the others."""
        others = []
        for record in records:
            if record.keys != packed_keys:
                others.append(record)
            elif record.id != self._criteria[0].own_id:
                self._answers[0].matches.append(Match.of(record, 1.0, self._criteria[0].keeps_records))
        return others

    async def _search(self) -> bool:
        """Answer the queries. Return False if a candidate was deleted or replaced after its bucket had been read."""
        caps = [each.candidate_cap for each in self._criteria]
        buckets = await self._shard.band_buckets(self._queries.keys.reshape(-1), max(caps))
        if not len(buckets.numbers):
            self._answers = [Answer() for _ in caps]
            return True

        def choose() -> list[tuple[list[int], _NumberedPairs]]:
            candidates = choose_candidates(buckets, np.array(caps, np.int64))
            self._answers = [Answer([], truncated) for truncated in candidates.truncated.tolist()]
            return _split_by_document(candidates)

        all_found = True
        for numbers, pairs in await run_stage(Workload(documents=len(caps), entries=len(buckets.numbers)), choose):
            records = await self._shard.fetch_by_number(numbers)
            all_found &= len(records) == len(numbers)
            workload = Workload(entries=len(pairs.numbers))
            unverified, their_records = await run_stage(workload, self._screen_live, pairs, records)
            all_found &= await self._load_and_verify(unverified, their_records)
        return all_found

    def _screen_live(
        self, pairs: _NumberedPairs, records: list[StoredRecord]
    ) -> tuple[_NumberedPairs, list[StoredRecord]]:
        """Screen the pairs whose records are live. Return those left to verify, and their records."""
        records = live_records(records)
        unverified = self._screen(pairs.among(records), records)
        numbers = _numbers_of(records)[unverified.candidates]
        needed = [records[row] for row in sorted(set(unverified.candidates.tolist()))]
        return _NumberedPairs(unverified.queries, numbers), needed

    def _screen(self, pairs: Pairs, records: list[StoredRecord]) -> Pairs:
        """Judge pairs by all that needs no content. Collect the matches, and return the pairs left to verify."""
        matches, unverified = self._scorer.screen(self._collection.to_screen(records), pairs)
        # Filters parse metadata, so they come after the sketches have ruled out most pairs.
        if any(each.accepts for each in self._criteria):
            matches = matches.take(self._accepted(matches.queries, matches.candidates, records))
            accepted = self._accepted(*unverified, records)
            unverified = Pairs(unverified.queries[accepted], unverified.candidates[accepted])
        self._collect(matches, records)
        return unverified

    def _verifying(self, records: list[StoredRecord]) -> Workload:
        """Describe the work of verifying some records, which long queries make large however short the records are."""
        workload = workload_of(records)
        query_bytes = needs.bytes_of(self._queries)
        if query_bytes > needs.MANY_FEATURE_BYTES:
            return workload._replace(text_bytes=workload.text_bytes + query_bytes)
        return workload

    def _verify(self, pairs: Pairs, records: list[StoredRecord]) -> None:
        """Score pairs exactly, and collect the matches. The records' bodies have been read."""
        features = needs.stored_features(self._collection, records, self._queries)
        stop_if_abandoned()
        facts = self._collection.facts(records) if self._collection.has_rules else None
        self._collect(self._scorer.verify(features, pairs, facts), records)

    async def _load_and_verify(self, pairs: _NumberedPairs, records: list[StoredRecord]) -> bool:
        """Read the records' bodies and verify their pairs. Return False if a body had gone."""

        def verify(loaded: list[StoredRecord]) -> None:
            self._verify(pairs.among(loaded), loaded)

        all_found = True
        for part in split_by_size(records):
            loaded = await self._shard.with_bodies(part)
            all_found &= len(loaded) == len(part)
            await run_stage(self._verifying(loaded)._replace(entries=len(pairs.numbers)), verify, loaded)
        return all_found

    def _accepted(self, queries: Ints, rows: Ints, records: list[StoredRecord]) -> Ints:
        """List the pairs whose record passes the filter of their query."""
        accepted = []
        for index, (query, row) in enumerate(zip(queries.tolist(), rows.tolist(), strict=True)):
            accepts = self._criteria[query].accepts
            if accepts is None or accepts(records[row]):
                accepted.append(index)
        return np.array(accepted, np.int64)

    def _collect(self, matches: ScoredPairs, records: list[StoredRecord]) -> None:
        """Add matches to the answers of their queries."""
        if not len(matches.queries):
            return
        if len(matches.queries) > _MANY_MATCHES_PER_QUERY * len(self._criteria):
            matches = matches.take(self._within_limits(matches, records))
        columns = (matches.queries.tolist(), matches.candidates.tolist(), matches.scores.tolist())
        for query, row, score in zip(*columns, strict=True):
            wanted = self._criteria[query]
            if records[row].id != wanted.own_id:
                self._answers[query].matches.append(Match.of(records[row], score, wanted.keeps_records))

    def _within_limits(self, matches: ScoredPairs, records: list[StoredRecord]) -> Ints:
        """List the best matches of each query: as many as its limit, and one to spare for its own document."""
        first_stored = np.array([record.first_stored_us for record in records])[matches.candidates]
        order = np.lexsort((first_stored, -matches.scores, matches.queries))
        queries = matches.queries[order]
        rank_in_query = np.arange(len(order)) - np.searchsorted(queries, queries)
        limits = np.array([each.limit for each in self._criteria])
        return order[rank_in_query <= limits[queries]]


def _numbers_of(records: Sequence[StoredRecord]) -> Ints:
    return np.array([record.number for record in records], np.int64)


def _split_by_document(candidates: Candidates) -> list[tuple[list[int], _NumberedPairs]]:
    """Split the pairs into parts with few enough documents to fetch at once. Each document is in one part only.

    A part is its sorted document numbers and its pairs.
    """
    queries, numbers = candidates.queries, candidates.numbers
    distinct = sorted(set(numbers.tolist()))
    if len(distinct) <= _RECORDS_AT_ONCE:
        return [(distinct, _NumberedPairs(queries, numbers))]
    groups = [distinct[start : start + _RECORDS_AT_ONCE] for start in range(0, len(distinct), _RECORDS_AT_ONCE)]
    group_of_pair = np.searchsorted([group[0] for group in groups], numbers, "right") - 1
    group_ends = np.cumsum(np.bincount(group_of_pair))
    pairs_of_group = np.split(np.argsort(group_of_pair, kind="stable"), group_ends[:-1])
    return [
        (group, _NumberedPairs(queries[pairs], numbers[pairs]))
        for group, pairs in zip(groups, pairs_of_group, strict=True)
    ]
