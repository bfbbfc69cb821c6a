"""The one query path: band keys, buckets, candidates, sketches, exact scores, matches.

A candidate with the query's digest and the query's bands is the same normalised text, and scores 1 without being
read. The chance that this is wrong, 2**-40, is that of two shingles of a long text having one hash.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Flags, Floats, Ints
from neardup.lsh.candidates import Candidates, choose_candidates, pairs_among
from neardup.measures.jaccard import estimate, jaccard
from neardup.measures.recipe import Signed
from neardup_app.service.context import now_ms
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, pack_keys
from neardup_app.store.shard import Shard, split_by_size
from neardup_app.threads import gather_all, offload

MIN_CAP = 256
FILTERED_CAP = 10_000
_RECORDS_AT_ONCE = 2048
TRIES = 5


class Match(NamedTuple):
    similarity: float
    written: int
    id: bytes
    metadata: bytes

    @classmethod
    def of(cls, record: StoredRecord, similarity: float) -> "Match":
        return cls(similarity, record.first_stored_us, record.id, record.metadata)


def best_first(matches: list[Match], limit: int) -> list[Match]:
    """Of equal matches, the one stored first comes first."""
    if len(matches) > 1:
        matches.sort(key=lambda match: (-match.similarity, match.written))
    return matches[:limit]


def candidate_cap(limit: int) -> int:
    """It does not depend on the threshold, which is why a lower threshold can only add matches."""
    return max(MIN_CAP, 4 * limit)


@dataclass(slots=True)
class Question:
    threshold: float
    limit: int
    cap: int
    exclude: bytes | None = None
    accepts: Callable[[StoredRecord], bool] | None = None
    limit_if_truncated: int | None = None
    after: StoredRecord | None = None
    """Match only documents stored after this one. Either all questions of a call have it or none has."""


@dataclass(slots=True)
class Answer:
    matches: list[Match] = field(default_factory=list)
    truncated: bool = False


async def match(collection: Collection, probes: Signed, questions: Sequence[Question]) -> list[Answer]:
    """Ask every shard at once. A shard that fails fails the whole call: an answer is never partial."""
    if not questions:
        return []
    answers, *others = await gather_all(
        _Search(collection, shard, probes, questions).run() for shard in collection.shards
    )
    for more in others:
        for answer, other in zip(answers, more, strict=True):
            answer.matches += other.matches
            answer.truncated |= other.truncated
    for answer, question in zip(answers, questions, strict=True):
        if answer.matches:
            answer.matches = best_first(answer.matches, _limit(question, answer))
    return answers


def _limit(question: Question, answer: Answer) -> int:
    return (answer.truncated and question.limit_if_truncated) or question.limit


class _Search:
    """Some questions put to one shard. Pairs travel as two arrays: of queries, and of documents."""

    def __init__(self, collection: Collection, shard: Shard, probes: Signed, questions: Sequence[Question]) -> None:
        self._collection, self._shard, self._probes, self._questions = collection, shard, probes, questions
        self._is_exact = collection.layout.stores_content
        self._answers: list[Answer] = []

    async def run(self) -> list[Answer]:
        caps = [question.cap for question in self._questions]
        if len(caps) == 1 and not self._questions[0].after:
            few = await self._shard.read_few_candidates(keys := pack_keys(self._probes.keys).tobytes())
            if few is not None:
                return [await offload(self._work_for(few), self._score_all, keys, few) if few else Answer()]
        for _ in range(TRIES):
            buckets = await self._shard.band_buckets(self._probes.keys.reshape(-1), max(caps))
            if not len(buckets.numbers):
                return [Answer() for _ in caps]
            size = 4 * len(buckets.numbers) * len(caps)
            candidates = await offload(size, choose_candidates, buckets, np.array(caps, np.int64))
            self._answers = [Answer([], truncated) for truncated in candidates.truncated.tolist()]
            # A candidate that has gone was deleted, or replaced under a new number, since its bucket was read.
            if await self._score(candidates):
                break
        return self._answers

    def _work_for(self, records: list[StoredRecord]) -> int:
        return sum([record.content_length for record in records]) + (
            len(self._probes.sets.values) if self._probes.sets else 0
        )

    def _score_all(self, keys: bytes, records: list[StoredRecord]) -> Answer:
        """A single query's few candidates cost less to score than to sift."""
        now, question = now_ms(), self._questions[0]
        records = [each for each in records if each.is_live(now) and each.id != question.exclude]
        records = list(filter(question.accepts, records))
        copies = [Match.of(each, 1.0) for each in records if self._is_exact and each.keys == keys]
        self._answers, score = [Answer(copies)], self._exact if self._is_exact else self._estimated
        if others := [each for each in records if not self._is_exact or each.keys != keys]:
            queries, rows = np.zeros(len(others), np.int64), np.arange(len(others))
            self._collect(queries, rows, score(queries, rows, others), others)
        return self._answers[0]

    async def _score(self, candidates: Candidates) -> bool:
        """False if some candidate had gone."""
        all_there = True
        for distinct, queries, numbers in await offload(16 * len(candidates.numbers), list, _in_waves(candidates)):
            records = await self._shard.fetch(distinct)
            all_there &= len(records) == len(distinct)
            queries, numbers, records = await offload(64 * len(queries), self._sift, queries, numbers, records)
            for wave in split_by_size(records):
                whole = await self._shard.with_bodies(wave)
                all_there &= len(whole) == len(wave)
                size = sum([record.content_length for record in whole]) + 64 * len(queries)
                await offload(size, self._verify, queries, numbers, whole)
        return all_there

    def _sift(self, queries: Ints, numbers: Ints, records: list[StoredRecord]) -> tuple[Ints, Ints, list[StoredRecord]]:
        """Judge pairs by all that needs no text. Returns those left to verify, and their records."""
        now, recipe, questions = now_ms(), self._collection.recipe, self._questions
        records = [record for record in records if record.is_live(now)]
        queries, rows = pairs_among(queries, numbers, held := _numbers(records))
        scores = self._estimated(queries, rows, records)
        least = np.array([recipe.least_estimate(question.threshold, self._is_exact) for question in questions])
        keep = scores >= least[queries]
        if questions[0].after:
            keep &= _are_later([question.after for question in questions if question.after], records, queries, rows)
        if any(question.accepts for question in questions):
            pairs = zip(queries[keep].tolist(), rows[keep].tolist(), strict=True)
            keep[keep] = [not (accepts := questions[query].accepts) or accepts(records[row]) for query, row in pairs]
        done = keep
        if self._is_exact:
            digests = self._collection.layout.band_keys(records)[:, 0]
            done = keep & (scores == 1) & (self._probes.keys[queries, 0] == digests[rows])
        self._collect(queries[done], rows[done], scores[done], records)
        queries, rows = queries[keep & ~done], rows[keep & ~done]
        return queries, held[rows], [records[row] for row in sorted(set(rows.tolist()))]

    def _verify(self, queries: Ints, numbers: Ints, records: list[StoredRecord]) -> None:
        queries, rows = pairs_among(queries, numbers, _numbers(records))
        self._collect(queries, rows, self._exact(queries, rows, records), records)

    def _exact(self, queries: Ints, rows: Ints, records: list[StoredRecord]) -> Floats:
        assert self._probes.sets
        sets = self._collection.recipe.shingle(self._collection.layout.contents(records)).sets
        return jaccard(self._probes.sets, sets, queries, rows)

    def _estimated(self, queries: Ints, rows: Ints, records: list[StoredRecord]) -> Floats:
        sketches = self._collection.layout.sketches(records)
        return estimate(self._probes.sketches, sketches, queries, rows, self._collection.recipe.width)

    def _collect(self, queries: Ints, rows: Ints, scores: Floats, records: list[StoredRecord]) -> None:
        questions, answers = self._questions, self._answers
        if len(queries) > 16 * len(questions):
            best = self._best_of_each(queries, scores, np.array([record.first_stored_us for record in records])[rows])
            queries, rows, scores = queries[best], rows[best], scores[best]
        for query, row, score in zip(queries.tolist(), rows.tolist(), scores.tolist(), strict=True):
            question, record = questions[query], records[row]
            if score >= question.threshold and record.id != question.exclude:
                answers[query].matches.append(Match.of(record, score))

    def _best_of_each(self, queries: Ints, scores: Floats, written: Ints) -> Ints:
        """The pairs that can make their query's limit, with one to spare for the document it leaves out."""
        order = np.lexsort((written, -scores, queries))
        ranks = np.arange(len(order)) - np.searchsorted(queries[order], queries[order])
        limits = np.array(list(map(_limit, self._questions, self._answers)))
        return order[ranks <= limits[queries[order]]]


def _numbers(records: Sequence[StoredRecord]) -> Ints:
    return np.array([record.number for record in records], np.int64)


def _are_later(asking: Sequence[StoredRecord], records: Sequence[StoredRecord], queries: Ints, rows: Ints) -> Flags:
    order = sorted({(record.first_stored_us, record.id) for record in (*asking, *records)})
    rank = {stamp: index for index, stamp in enumerate(order)}
    own, others = (
        np.array([rank[each.first_stored_us, each.id] for each in side], np.int64) for side in (asking, records)
    )
    return others[rows] > own[queries]


def _in_waves(candidates: Candidates) -> Iterator[tuple[list[int], Ints, Ints]]:
    """Split the pairs so that each part names few enough documents to fetch at once. Each is fetched once."""
    queries, numbers, _ = candidates
    distinct = sorted(set(numbers.tolist()))
    if len(distinct) <= _RECORDS_AT_ONCE:
        yield distinct, queries, numbers
        return
    parts = np.searchsorted(distinct[::_RECORDS_AT_ONCE], numbers, "right") - 1
    order = np.argsort(parts, kind="stable")
    for index, part in enumerate(np.split(order, np.cumsum(np.bincount(parts))[:-1])):
        yield distinct[index * _RECORDS_AT_ONCE : (index + 1) * _RECORDS_AT_ONCE], queries[part], numbers[part]
