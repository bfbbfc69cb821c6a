"""Find the stored matches of signed documents: from index keys to buckets, candidates and scored matches.

Queries, and writes that look for matches, all come through here. `judging.py` turns candidates into matches, and
`crowds.py` finds those that a crowded bucket hides.
"""

from collections.abc import Sequence

import numpy as np

from neardup.lsh.banding import Signed
from neardup.lsh.candidates import choose_candidates
from neardup_app.service.search import crowds
from neardup_app.service.search.answers import (
    Answer,
    Criteria,
    Match,
    best_first,
    candidate_cap,
    ids_and_similarities,
    render_matches,
)
from neardup_app.service.search.judging import Judge, NumberedPairs
from neardup_app.store.collection import Collection
from neardup_app.store.records import pack_keys
from neardup_app.store.shard import Shard
from neardup_app.threads import Workload, gather_all, run_stage

__all__ = [
    "MAX_TRIES",
    "Answer",
    "Criteria",
    "Match",
    "best_first",
    "candidate_cap",
    "find_matches",
    "ids_and_similarities",
    "render_matches",
]

MAX_TRIES = 5
"""How often a query starts over because a candidate was replaced between two of its reads."""


async def find_matches(collection: Collection, queries: Signed, criteria: Sequence[Criteria]) -> list[Answer]:
    """Ask every shard at once. If one fails, the whole call fails: an answer is never partial."""
    if not criteria:
        return []
    queries = collection.as_comparable(queries)
    searches = [_search_shard(collection, shard, queries, criteria) for shard in collection.shards]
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


async def _search_shard(
    collection: Collection, shard: Shard, queries: Signed, criteria: Sequence[Criteria], tries: int = MAX_TRIES
) -> list[Answer]:
    """Answer some queries from one shard. Those that lost a candidate to a writer start over."""
    judge = Judge(collection, shard, queries, criteria)
    if len(criteria) == 1:
        packed_keys = pack_keys(queries.keys).tobytes()
        records = await shard.read_few_candidates(packed_keys)
        if records is not None:
            if records:
                await judge.judge_few(records, packed_keys)
            return judge.answers

    await _search(judge)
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


async def _search(judge: Judge) -> None:
    """Read the buckets of the judge's queries, and hand it their candidates."""
    caps = np.array([each.candidate_cap for each in judge.criteria], np.int64)
    buckets = await judge.shard.band_buckets(judge.queries.keys.reshape(-1), int(caps.max()))
    if not len(buckets.numbers):
        return
    workload = Workload(documents=len(caps), entries=len(buckets.numbers))
    candidates = await run_stage(workload, choose_candidates, buckets, caps)
    pairs = NumberedPairs(candidates.queries, candidates.numbers)
    if not candidates.truncated.any():
        await judge.judge(pairs)
        return

    is_over_cap = buckets.are_over(caps)
    crowds.note_truncation(judge, candidates, is_over_cap)
    await judge.judge(await crowds.with_anchor_hits(judge, pairs, caps, is_over_cap))
    await crowds.find_older_copies(judge, is_over_cap)
