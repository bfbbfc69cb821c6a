"""Find the stored matches of signed documents: from index keys to buckets, candidates and scored matches.

Queries, and writes that look for matches, all come through here. `judging.py` turns candidates into matches, and
`crowds.py` finds those that a crowded bucket hides. `few.py` is the short way for a single query.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.lsh.banding import Signed
from neardup.lsh.candidates import Buckets, choose_candidates
from neardup_app.service.search import crowds
from neardup_app.service.search.answers import (
    Answer,
    Criteria,
    best_first,
)
from neardup_app.service.search.few import answer_from_few
from neardup_app.service.search.judging import Judge, NumberedPairs
from neardup_app.store.collection import Collection
from neardup_app.store.shard import Shard
from neardup_app.threads import Workload, gather_all, run_stage

MAX_TRIES = 5
"""How often a query starts over because a candidate was replaced between two of its reads."""
_CANDIDATES_AT_ONCE = 1 << 20
"""A batch whose caps add up to more, as with filters, is searched a slice at a time."""
_LEAST_KEYS_IN_A_READ = 2048
_READS_AT_ONCE = 4
"""While Redis reads the pages of some keys, those of others are unpacked."""


async def find_matches(collection: Collection, queries: Signed, criteria: Sequence[Criteria]) -> list[Answer]:
    """Ask every shard at once. If one fails, the whole call fails: an answer is never partial."""
    if not criteria:
        return []
    queries = collection.as_comparable(queries)
    search = _search_shard if len(criteria) == 1 else _search_in_slices
    searches = [search(collection, shard, queries, criteria) for shard in collection.shards]
    answers, *other_shards = await gather_all(searches)
    if other_shards:
        answers = [_combined(parts) for parts in zip(answers, *other_shards, strict=True)]
    for answer, wanted in zip(answers, criteria, strict=True):
        if answer.matches:
            answer.matches = best_first(answer.matches, wanted.limit)
    return answers


def _combined(parts: Sequence[Answer]) -> Answer:
    """Join the shards' answers to one query. A document is as likely to be in one shard as in another."""
    whole = Answer(recall_share=0.0)
    for part in parts:
        whole.matches += part.matches
        whole.truncated |= part.truncated
        whole.recall_share += part.recall_share
    whole.recall_share /= len(parts)
    return whole


async def _search_in_slices(
    collection: Collection, shard: Shard, queries: Signed, criteria: Sequence[Criteria]
) -> list[Answer]:
    size = max(1, _CANDIDATES_AT_ONCE // max([each.candidate_cap for each in criteria]))
    if len(criteria) <= size:
        return await _search_shard(collection, shard, queries, criteria)
    answers = []
    for start in range(0, len(criteria), size):
        some = criteria[start : start + size]
        answers += await _search_shard(collection, shard, queries.take(np.arange(start, start + len(some))), some)
    return answers


async def _search_shard(
    collection: Collection, shard: Shard, queries: Signed, criteria: Sequence[Criteria], tries: int = MAX_TRIES
) -> list[Answer]:
    """Answer some queries from one shard. Those that lost a candidate to a writer start over."""
    if len(criteria) == 1 and (answer := await answer_from_few(collection, shard, queries, criteria[0])):
        return [answer]
    caps = np.array([each.candidate_cap for each in criteria], np.int64)
    buckets = await _read_buckets(shard, queries.keys.reshape(-1), int(caps.max()))
    if not len(buckets.numbers):
        return [Answer() for _ in criteria]
    judge = Judge(collection, shard, queries, criteria)
    await _judge_buckets(judge, buckets, caps)

    rows = sorted(judge.disturbed)
    if rows and tries > 1:
        their_queries = queries.take(np.array(rows, np.int64))
        again = await _search_shard(collection, shard, their_queries, [criteria[row] for row in rows], tries - 1)
        for row, answer in zip(rows, again, strict=True):
            judge.answers[row] = answer
    else:
        for row in rows:
            judge.answers[row].give_up()
    return judge.answers


async def _read_buckets(shard: Shard, keys: U64, cap: int) -> Buckets:
    read_count = min(_READS_AT_ONCE, len(keys) // _LEAST_KEYS_IN_A_READ)
    if read_count < 2:
        return await shard.band_buckets(keys, cap)
    return Buckets.concatenate(
        await gather_all(shard.band_buckets(some, cap) for some in np.array_split(keys, read_count))
    )


async def _judge_buckets(judge: Judge, buckets: Buckets, caps: Ints) -> None:
    workload = Workload(documents=len(caps), entries=len(buckets.numbers))
    candidates = await run_stage(workload, choose_candidates, buckets, caps)
    pairs = NumberedPairs(candidates.queries, candidates.numbers)
    if not candidates.truncated.any():
        await judge.judge(pairs)
        return

    is_over_cap = buckets.are_over(caps)
    crowds.note_truncation(judge, candidates, is_over_cap)
    await judge.judge(await crowds.with_anchor_hits(judge, pairs, caps, is_over_cap))
    await crowds.find_older_copies(judge, buckets, is_over_cap)
