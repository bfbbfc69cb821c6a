"""Sizes, memory and sketch figures of a collection. Each estimate comes with its error."""

from typing import Any

from neardup.sketches.reservoir import RANGES
from neardup_app.service.context import Context, now_ms
from neardup_app.service.stats_buffer import Activity
from neardup_app.store import statistics
from neardup_app.store.collection import Collection
from neardup_app.store.records import id_keys
from neardup_app.store.shard import Shard
from neardup_app.threads import gather_all

CROWDS_SHOWN = 10
HYPERLOGLOG_ERROR = 0.0081
SAMPLED_MEMORY_ERROR = 0.02
"""The standard error of a mean over 10,000 fields whose sizes vary by no more than twice that mean."""


async def stats(context: Context, name: str) -> dict[str, Any]:
    async def read(collection: Collection) -> dict[str, Any]:
        activity = await context.stats_buffer.read_activity(collection)
        documents = await collection.count(now_ms())
        usage = await gather_all(map(statistics.memory_usage, collection.shards))
        memory = sum(size for size, _ in usage)
        crowds = [crowd for part in await gather_all(map(_crowds, collection.shards)) for crowd in part]
        return {
            "documents": documents,
            "memory": {
                "redis_bytes": memory,
                "bytes_per_document": memory / documents if documents else None,
                "relative_error": 0.0 if all(is_exact for _, is_exact in usage) else SAMPLED_MEMORY_ERROR,
            },
            "shards": [_shard(context, shard) for shard in collection.shards],
            "crowded_buckets": sorted(crowds, key=lambda crowd: -crowd["documents"])[:CROWDS_SHOWN],
            "distinct_texts": {
                "estimate": await statistics.count_offered(collection),
                "relative_error": HYPERLOGLOG_ERROR,
            },
            "recent_duplicates": _recent_duplicates(activity),
            "sampled_pairs": await _sampled_pairs(collection, activity),
        }

    return await context.catalog.using(name, read)


def _shard(context: Context, shard: Shard) -> dict[str, Any]:
    prefilter = context.catalog.prefilters.of(shard)
    bloom = prefilter and {"bytes": prefilter.bloom.nbytes, "false_positive_rate": prefilter.bloom.false_positive_rate}
    return {
        "documents": shard.state.documents,
        "pages": shard.state.pages,
        "entries": shard.state.entries,
        "prefilter": bloom,
    }


async def _crowds(shard: Shard) -> list[dict[str, Any]]:
    crowds = []
    for key, size, record in await statistics.largest_crowds(shard, CROWDS_SHOWN):
        digest, *bands = shard.layout.band_keys([record])[0].tolist()
        kind = "same_text" if key == digest else "band" if key in bands else "passage"
        if key != id_keys([record.id])[0]:
            crowds.append({"documents": size, "kind": kind, "example": record.id.decode()})
    return crowds


def _recent_duplicates(activity: Activity) -> dict[str, Any]:
    recent = activity.duplicates
    writes, (count, error) = min(recent.position, recent.window), recent.estimate()
    return {"writes": writes, "share": count / writes if writes else None, "error": error / writes if writes else 0.0}


async def _sampled_pairs(collection: Collection, activity: Activity) -> list[dict[str, Any]]:
    """Pairs of which a document has gone are left out."""
    ids = {key.encode() for kept in activity.pairs.kept for _, a, b, _ in kept for key in (a, b)}
    live = {key.decode() for key, record in (await collection.find(list(ids))).items() if record.is_live(now_ms())}
    return [
        {
            "low": index / RANGES,
            "high": (index + 1) / RANGES,
            "seen": seen,
            "pairs": [{"a": a, "b": b, "similarity": score} for _, a, b, score in kept if a in live and b in live],
        }
        for index, (seen, kept) in enumerate(zip(activity.pairs.seen, activity.pairs.kept, strict=True))
        if seen
    ]
