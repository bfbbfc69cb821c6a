"""Make up for the caps on candidates: look up anchors, go through old copies, and say what may still be hidden."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints, Ragged, bounds_of
from neardup.lsh.anchors import MAX_PROBES, anchor_keys, has_anchors, probes
from neardup.lsh.banding import Signed
from neardup.lsh.candidates import Buckets, Candidates, choose_anchor_hits
from neardup.lsh.planner import Plan
from neardup_app.service.search.answers import Answer, Criteria
from neardup_app.service.search.judging import RECORDS_AT_ONCE, Judge, NumberedPairs
from neardup_app.store.shard import UNCAPPED
from neardup_app.threads import Workload, run_stage

_PROBES_AT_ONCE = 32 * 1024
_COPY_PAIRS_AT_ONCE = 64 * 1024


def note_truncation(judge: Judge, candidates: Candidates, is_over_cap: Flags) -> None:
    """Mark the answers whose candidates were capped, and work out how much of the plan's recall is left to each.

    Only the bands whose buckets were read whole count, and only for the share of their members that was kept. Anchors
    and the newest members of the other buckets find more, but promise nothing.
    """
    plan, measure = judge.collection.plan, judge.collection.measure
    # A match may owe its similarity to any one signature, so the one with the fewest whole bands counts.
    by_signature = is_over_cap[:, 1:].reshape(len(is_over_cap), measure.signature_count, plan.bands)
    whole_bands = (plan.bands - by_signature.sum(axis=2).max(axis=1)).tolist()
    kept_shares = candidates.kept_shares.tolist()
    for row in np.flatnonzero(candidates.truncated).tolist():
        collision_chance = measure.collision_chance(judge.criteria[row].threshold)
        planned = plan.chance(collision_chance)
        left = Plan(whole_bands[row], plan.rows).chance(collision_chance) * kept_shares[row]
        judge.answers[row].truncated = True
        judge.answers[row].recall_share = left / planned if planned else 0.0


async def with_anchor_hits(judge: Judge, pairs: NumberedPairs, caps: Ints, is_over_cap: Flags) -> NumberedPairs:
    """Add the candidates that anchors lead to, for each query that met a band's bucket larger than its cap."""
    features = judge.queries.features
    if features is None or not has_anchors(judge.collection.measure):
        return pairs
    rows = np.flatnonzero(is_over_cap[:, 1:].any(axis=1))
    shingle_counts = features.sizes()
    parts = [pairs]
    for some_rows in _split_by_probes(rows, np.minimum(shingle_counts[rows], MAX_PROBES)):
        workload = Workload(entries=int(shingle_counts[some_rows].sum()))
        keys, places = await run_stage(workload, _keys_of_probes, judge.queries, some_rows)
        buckets = await judge.shard.buckets(keys, int(caps[some_rows].max()))
        if len(buckets.numbers):
            workload = Workload(entries=len(places.values) + len(buckets.numbers))
            hits = await run_stage(workload, choose_anchor_hits, buckets, places, some_rows, caps, *pairs)
            parts.append(NumberedPairs(*hits))
    return NumberedPairs(*map(np.concatenate, zip(*parts, strict=True))) if len(parts) > 1 else pairs


def _split_by_probes(rows: Ints, probe_counts: Ints) -> Iterator[Ints]:
    """Split queries into runs whose probes can be looked up together."""
    run_of_row = np.cumsum(probe_counts) // _PROBES_AT_ONCE
    for run in sorted(set(run_of_row.tolist())):
        yield rows[run_of_row == run]


def _keys_of_probes(queries: Signed, rows: Ints) -> tuple[U64, Ragged[np.int64]]:
    """Return the distinct index keys that some queries probe, and for each query the places of its own among them."""
    assert queries.features is not None
    facts = None if queries.facts is None else queries.facts.take(rows)
    # One query at a time, since a copy of all the shingles of long queries would take much memory.
    shingles = [queries.features.row(row) for row in rows.tolist()]
    if max(map(len, shingles)) > MAX_PROBES:
        shingles = [probes(Ragged(each, bounds_of([each]))).values for each in shingles]
    keys = anchor_keys(Ragged(np.concatenate(shingles), bounds_of(shingles)), facts)
    distinct, places = np.unique(keys.values, return_inverse=True)
    return distinct, Ragged(places, keys.bounds)


async def find_older_copies(judge: Judge, buckets: Buckets, is_over_cap: Flags) -> None:
    """Go through the copies that the cap left out, oldest first, for the queries that the newest did not satisfy.

    The newest may all fail a filter, or have expired, and yet a stored copy must be found.
    """
    rows_by_digest = defaultdict(list)
    for row in np.flatnonzero(is_over_cap[:, 0]).tolist():
        wanted = judge.criteria[row]
        # With a filter the oldest copies are always sought, so that it makes no difference how many fail it.
        if wanted.accepts or not _has_enough_copies(judge.answers[row], wanted):
            rows_by_digest[int(judge.queries.keys[row, 0])].append(row)
    for digest, rows in rows_by_digest.items():
        copies = (await judge.shard.buckets(np.array([digest], np.uint64), UNCAPPED)).members(0)
        # The bucket may have changed since the first read, so only their numbers tell which copies have been judged.
        first, last = _judged_by_all(judge, buckets, rows)
        newest = {row: judge.answers[row].matches for row in rows}
        for row in rows:
            judge.answers[row].matches = []
        await _judge_until_enough(judge, rows, copies[(copies < first) | (copies > last)])
        for row, matches in newest.items():
            by_id = {match.id: match for match in matches + judge.answers[row].matches}
            judge.answers[row].matches = list(by_id.values())


def _judged_by_all(judge: Judge, buckets: Buckets, rows: list[int]) -> tuple[int, int]:
    """Return the first and the last number of the copies that some queries with one digest all had as candidates."""
    key_count = judge.queries.keys.shape[1]
    judged = [buckets.members(row * key_count)[-judge.criteria[row].candidate_cap :] for row in rows]
    if not all(map(len, judged)):
        return 0, -1
    return max(int(numbers[0]) for numbers in judged), min(int(numbers[-1]) for numbers in judged)


async def _judge_until_enough(judge: Judge, rows: list[int], copies: Ints) -> None:
    """Judge some copies a piece at a time, for the queries that still want more."""
    while len(copies):
        rows = [row for row in rows if not _has_enough_copies(judge.answers[row], judge.criteria[row])]
        if not rows:
            return
        count = max(1, min(RECORDS_AT_ONCE, _COPY_PAIRS_AT_ONCE // len(rows)))
        piece, copies = copies[:count], copies[count:]
        await judge.judge(NumberedPairs(np.repeat(rows, len(piece)), np.tile(piece, len(rows))))


def _has_enough_copies(answer: Answer, wanted: Criteria) -> bool:
    # A write raises its limit by the size of its batch, which must not make each of its documents read that many.
    enough = min(wanted.limit, wanted.candidate_cap // 2)
    return sum([match.similarity == 1 for match in answer.matches]) >= enough
