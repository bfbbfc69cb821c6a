"""The `clusters` job: feed a collection to the library's `DuplicateFinder`, and write out its clusters."""

from typing import Any, Literal

import numpy as np
import orjson
from pydantic import Field

from neardup.batch.finder import DuplicateFinder
from neardup.clusters.clustering import Duplicates
from neardup.kernels.arrays import Ints
from neardup.metadata.keeping import KEEP_PATTERN, Keep, Method
from neardup.settings.strict import StrictModel, Threshold
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import live_records, now_ms
from neardup_app.store.shard import BLOCK_SIZE, split_by_size
from neardup_app.threads import in_thread

_CLUSTERS_AT_ONCE = 5000
_READING_KEYS, _LOADING, _COMPARING = _STAGES = range(3)


class ClustersJob(StrictModel):
    kind: Literal["clusters"]
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    keep: str = Field(default="first", pattern=KEEP_PATTERN)
    method: Method = Field(
        default="pivot", description="`components` follows chains, so a member may be far from its keeper."
    )


async def find_clusters(collection: Collection, attempt: JobAttempt, job: ClustersJob) -> dict[str, Any]:
    """Write a line for each cluster, and return the job's summary."""
    threshold = job.threshold or collection.settings.threshold
    finder = DuplicateFinder(collection.measure, threshold, Keep.parse(job.keep), job.method)
    progress = _Progress(attempt, await collection.count(now_ms()))

    shard_indexes, numbers = await _read_keys(collection, finder, progress)
    chosen = await in_thread(finder.choose)
    ids = await _load_chosen(collection, finder, shard_indexes[chosen], numbers[chosen], progress)
    clustering = await in_thread(finder.clustering)
    steps = clustering.steps()
    while (share := await in_thread(next, steps, None)) is not None:
        await progress.report(_COMPARING, share, 1)

    duplicates = clustering.duplicates
    clusters = list((await in_thread(duplicates.by_keeper)).items())
    for start in range(0, len(clusters), _CLUSTERS_AT_ONCE):
        await attempt.emit(await in_thread(_render, clusters[start : start + _CLUSTERS_AT_ONCE], duplicates, ids))
    await attempt.report(progress.documents, progress.documents)
    return {
        "documents": progress.documents,
        "clusters": len(clusters),
        "duplicates": len(duplicates.rows),
        "threshold": threshold,
        "expected_recall": collection.expected_recall(threshold),
        "crowded_documents": clustering.crowded_documents,
    }


class _Progress:
    """Reports a job's progress in documents, with an equal share for each stage."""

    def __init__(self, attempt: JobAttempt, documents: int) -> None:
        self._attempt = attempt
        self.documents = documents

    async def report(self, stage: int, done: float, total: int) -> None:
        share = (stage + done / max(1, total)) / len(_STAGES)
        await self._attempt.report(int(share * self.documents), self.documents)


async def _read_keys(collection: Collection, finder: DuplicateFinder, progress: _Progress) -> tuple[Ints, Ints]:
    """Give the finder every document's keys. Return the index of the shard and the number of each document."""
    shard_indexes, numbers = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    done = 0
    async for shard, records in collection.scan():
        finder.add_keys(collection.layout.band_keys(records))
        shard_indexes.append(np.full(len(records), collection.shards.index(shard), np.int64))
        numbers.append(np.array([record.number for record in records], np.int64))
        done += len(records)
        await progress.report(_READING_KEYS, done, progress.documents)
    return np.concatenate(shard_indexes), np.concatenate(numbers)


async def _load_chosen(
    collection: Collection, finder: DuplicateFinder, shard_indexes: Ints, numbers: Ints, progress: _Progress
) -> list[str]:
    """Give the finder those of the chosen documents that are still live, and return their ids."""
    ids: list[str] = []
    finder.add_chosen(collection.signed([]), (), ())
    for index, shard in enumerate(collection.shards):
        shard_numbers = numbers[shard_indexes == index].tolist()
        for start in range(0, len(shard_numbers), BLOCK_SIZE):
            fetched = await shard.fetch_by_number(shard_numbers[start : start + BLOCK_SIZE])
            for part in split_by_size(live_records(fetched)):
                records = await shard.with_bodies(part)
                finder.add_chosen(
                    await in_thread(collection.signed, records),
                    arrivals=[record.first_stored_us for record in records],
                    lengths=[record.content_length for record in records],
                )
                ids += [record.id.decode() for record in records]
            await progress.report(_LOADING, len(ids), len(numbers))
        await shard.refresh()  # raises if records were missing because the whole shard is
    return ids


def _render(clusters: list[tuple[int, list[int]]], found: Duplicates, ids: list[str]) -> bytes:
    lines = []
    for keeper, places in clusters:
        duplicates = [{"id": ids[found.rows[each]], "similarity": float(found.similarities[each])} for each in places]
        lines.append(orjson.dumps({"keep": ids[keeper], "duplicates": duplicates}) + b"\n")
    return b"".join(lines)
