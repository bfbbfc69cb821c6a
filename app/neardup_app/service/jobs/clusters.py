"""Groups of near duplicates. Keys are read for all documents, text only for those that share a key with another."""

from collections.abc import Awaitable, Callable
from itertools import islice
from typing import Any, Literal

import numpy as np
import orjson
from pydantic import Field

from neardup.kernels.arrays import Ints
from neardup.lsh.clusters import Cluster, Clustering, Keep, Method, preference
from neardup.lsh.local_index import contested
from neardup.measures.recipe import Signed
from neardup_app.service.context import now_ms
from neardup_app.service.requests import Request, Threshold
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.shard import BLOCK, split_by_size
from neardup_app.threads import HEAVY, offload

Progress = Callable[[int], Awaitable[None]]

_ROWS_AT_ONCE = 5000
_PASSES = 3


class ClustersJob(Request):
    kind: Literal["clusters"]
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    keep: Keep = Field(default="first", description="The document stored first, or the one with the most bytes.")
    method: Method = Field(
        default="pivot", description="`components` follows chains, so a member may be far from its keeper."
    )


async def find_clusters(collection: Collection, attempt: JobAttempt, job: ClustersJob) -> dict[str, Any]:
    settings, total = collection.settings, await collection.count(now_ms())
    threshold = job.threshold or settings.threshold

    async def report(finished_passes: int, share: float) -> None:
        await attempt.report(int(total * (finished_passes + share) / _PASSES), total)

    places = await _contested_places(collection, lambda done: report(0, done / max(1, total)))
    ids, batch = await _load(collection, places, job.keep, lambda done: report(1, done / len(places)))
    clustering = await offload(HEAVY, Clustering, collection.recipe, batch, threshold, job.method)
    for start in range(0, len(ids), _ROWS_AT_ONCE):
        await offload(HEAVY, clustering.advance, range(start, min(len(ids), start + _ROWS_AT_ONCE)))
        await report(2, start / len(ids))
    clusters, groups, duplicates = await offload(HEAVY, clustering.clusters), 0, 0
    while some := list(islice(clusters, _ROWS_AT_ONCE)):
        await attempt.emit(await offload(HEAVY, _render, some, ids))
        groups, duplicates = groups + len(some), duplicates + sum(len(cluster.duplicates) for cluster in some)
    await report(_PASSES, 0)
    return {
        "documents": total,
        "clusters": groups,
        "duplicates": duplicates,
        "threshold": threshold,
        "expected_recall": collection.expected_recall(threshold),
        "crowded_documents": clustering.capped,
    }


async def _contested_places(collection: Collection, report: Progress) -> Ints:
    """Rows of (shard, number)."""
    keys, places, done = [collection.layout.band_keys([])], [np.empty((0, 2), np.int64)], 0
    async for shard, records in collection.scan():
        keys.append(collection.layout.band_keys(records))
        index = collection.shards.index(shard)
        places.append(np.array([(index, record.number) for record in records], np.int64))
        await report(done := done + len(records))
    return await offload(HEAVY, lambda: np.concatenate(places)[contested(np.concatenate(keys))])


async def _load(collection: Collection, places: Ints, keep: Keep, report: Progress) -> tuple[list[str], Signed]:
    """Ids and documents, in order of preference."""
    parts, ids, written, lengths = [collection.signed([])], [], [], []
    for index, shard in enumerate(collection.shards):
        numbers = places[places[:, 0] == index, 1].tolist()
        for start in range(0, len(numbers), BLOCK):
            live = [record for record in await shard.fetch(numbers[start : start + BLOCK]) if record.is_live(now_ms())]
            for wave in split_by_size(live):
                records = await shard.with_bodies(wave)
                parts.append(await offload(HEAVY, collection.signed, records))
                ids += [record.id.decode() for record in records]
                written += [record.first_stored_us for record in records]
                lengths += [record.content_length for record in records]
            await report(len(ids))
        await shard.refresh()  # raises if the records were missing because the whole shard is
    order = preference(np.array(written, np.int64), np.array(lengths, np.int64), keep)
    return [ids[row] for row in order.tolist()], await offload(HEAVY, lambda: Signed.join(parts).take(order))


def _render(clusters: list[Cluster], ids: list[str]) -> bytes:
    lines = (
        {"keep": ids[keeper], "duplicates": [{"id": ids[row], "similarity": score} for row, score in duplicates]}
        for keeper, duplicates in clusters
    )
    return b"".join(orjson.dumps(line) + b"\n" for line in lines)
