"""Answer a single query that has only a few short candidates, as most have, from one round trip."""

import numpy as np

from neardup.lsh.banding import Signed
from neardup.lsh.scoring import Scorer
from neardup.measures.protocol import Pairs
from neardup_app.service.search import needs
from neardup_app.service.search.answers import Answer, Criteria, Match
from neardup_app.service.selecting import testing_steps
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, now_ms, pack_keys
from neardup_app.store.shard import Shard
from neardup_app.threads import Workload, run_stage, stop_if_abandoned


async def answer_from_few(collection: Collection, shard: Shard, query: Signed, wanted: Criteria) -> Answer | None:
    """Return None if the query has too many candidates, or long ones."""
    packed_keys = pack_keys(query.keys).tobytes()
    records = await shard.read_few_candidates(packed_keys)
    if records is None:
        return None
    if wanted.condition_count and not _is_quick_to_test(wanted, records):
        return None
    now = now_ms()
    copies, others = [], []
    for record in records:
        if record.is_live(now) and record.id != wanted.own_id and (not wanted.accepts or wanted.accepts(record)):
            # Equal keys are no proof of an equal scope, nor of an estimate of 1.
            if record.keys == packed_keys and query.features is not None and not collection.has_rules:
                copies.append(Match.of(record, 1.0, wanted.keeps_records))
            else:
                others.append(record)
    if not others:
        return Answer(copies)
    return Answer(copies + await run_stage(needs.verifying(others, query), _matches, collection, query, wanted, others))


def _is_quick_to_test(wanted: Criteria, records: list[StoredRecord]) -> bool:
    """Tell whether a query's `where` may be tested on the event loop."""
    metadata_bytes = sum([len(record.metadata) for record in records])
    return Workload(entries=testing_steps(wanted.condition_count, metadata_bytes)).is_small


def _matches(collection: Collection, query: Signed, wanted: Criteria, records: list[StoredRecord]) -> list[Match]:
    scorer = Scorer(collection.measure, query, np.array([wanted.threshold], np.float64))
    pairs = Pairs(np.zeros(len(records), np.int64), np.arange(len(records)))
    if query.features is None:
        found = scorer.screen(collection.to_screen(records), pairs).matches
    else:  # these candidates came with their contents, and so few cost less to verify than to screen
        features = needs.stored_features(collection, records, query)
        stop_if_abandoned()
        found = scorer.verify(features, pairs, collection.facts(records))
    scored = zip(found.candidates.tolist(), found.scores.tolist(), strict=True)
    return [Match.of(records[row], score, wanted.keeps_records) for row, score in scored]
