"""Report a collection's sizes, memory and sketch figures. Each estimate comes with its error."""

from typing import Any

from neardup.sketches.reservoir import RANGES
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.store.collection import Collection
from neardup_app.store.records import live_records, now_ms
from neardup_app.store.shard import Shard
from neardup_app.store.statistics.activity import Activity
from neardup_app.store.statistics.distinct_texts import count_offered
from neardup_app.store.statistics.shard_figures import LogFigures, log_figures, memory_usage, most_crowded_buckets
from neardup_app.threads import gather_all

CROWDED_BUCKETS_SHOWN = 10
HYPERLOGLOG_ERROR = 0.0081
SAMPLED_MEMORY_ERROR = 0.02
"""The standard error of a mean over 10,000 fields whose sizes vary by no more than twice that mean."""


async def stats(context: Context, name: str) -> dict[str, Any]:
    async def read(collection: Collection) -> dict[str, Any]:
        activity = await context.stats_buffer.read_activity(collection)
        documents = await collection.count(now_ms())
        memory = await _memory(collection, documents)
        logs = {shard: await log_figures(shard) for shard in collection.shards}  # in turn, to bound the memory
        return {
            "documents": documents,
            "memory": memory,
            "shards": [_shard_figures(context, shard, log) for shard, log in logs.items()],
            "crowded_buckets": await _crowded_buckets(logs),
            "distinct_texts": {"estimate": await count_offered(collection), "relative_error": HYPERLOGLOG_ERROR},
            "recent_duplicates": _recent_duplicates(activity),
            "sampled_pairs": await _sampled_pairs(collection, activity),
        }

    return await context.catalog.using(name, read)


async def _memory(collection: Collection, documents: int) -> dict[str, Any]:
    try:
        usages = await gather_all(memory_usage(shard) for shard in collection.shards)
    except Problem as problem:
        if problem.code != "redis_refused":
            raise
        return {"redis_bytes": None, "bytes_per_document": None, "relative_error": 0.0}
    total = sum(usage.bytes for usage in usages)
    return {
        "redis_bytes": total,
        "bytes_per_document": total / documents if documents else None,
        "relative_error": 0.0 if all(usage.is_exact for usage in usages) else SAMPLED_MEMORY_ERROR,
    }


def _shard_figures(context: Context, shard: Shard, log: LogFigures) -> dict[str, Any]:
    bloom_figures = None
    if prefilter := context.catalog.prefilters.of(shard):
        bloom_figures = {"bytes": prefilter.bloom.nbytes, "false_positive_rate": prefilter.bloom.false_positive_rate}
    return {
        "documents": log.state.documents,
        "pages": log.state.pages,
        "entries": log.state.entries + log.entries,
        "log_entries": log.entries,
        "prefilter": bloom_figures,
    }


async def _crowded_buckets(logs: dict[Shard, LogFigures]) -> list[dict[str, Any]]:
    by_shard = await gather_all(most_crowded_buckets(shard, log, CROWDED_BUCKETS_SHOWN) for shard, log in logs.items())
    buckets = [bucket for shard_buckets in by_shard for bucket in shard_buckets]
    buckets.sort(key=lambda bucket: -bucket.size)
    return [
        {"documents": bucket.size, "kind": bucket.kind, "example": bucket.newest.id.decode()}
        for bucket in buckets[:CROWDED_BUCKETS_SHOWN]
    ]


def _recent_duplicates(activity: Activity) -> dict[str, Any]:
    writes = min(activity.duplicates.position, activity.duplicates.window)
    if not writes:
        return {"writes": 0, "share": None, "error": 0.0}
    count, error = activity.duplicates.estimate()
    return {"writes": writes, "share": count / writes, "error": error / writes}


async def _sampled_pairs(collection: Collection, activity: Activity) -> list[dict[str, Any]]:
    """Describe the sample of each range of similarity, without the pairs of which a document has gone."""
    sampled_ids = set()
    for kept in activity.pairs.kept:
        for _, a, b, _ in kept:
            sampled_ids |= {a.encode(), b.encode()}
    found = await collection.find(list(sampled_ids))
    live_ids = {record.id.decode() for record in live_records(list(found.values()))}

    ranges = []
    for index, (seen, kept) in enumerate(zip(activity.pairs.seen, activity.pairs.kept, strict=True)):
        if seen:
            pairs = [{"a": a, "b": b, "similarity": score} for _, a, b, score in kept if {a, b} <= live_ids]
            ranges.append({"low": index / RANGES, "high": (index + 1) / RANGES, "seen": seen, "pairs": pairs})
    return ranges
