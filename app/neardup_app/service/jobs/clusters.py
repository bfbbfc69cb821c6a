"""The `clusters` job: feed a collection to the library's `DuplicateFinder`, and write out its clusters."""

import json
from typing import Any, Literal

import numpy as np
import orjson
from pydantic import Field

from neardup.batch.finder import DuplicateFinder
from neardup.clusters.clustering import Duplicates
from neardup.explain.advice import SAMPLE_TEXTS, Evidence, advise, evidence_in_pairs, evidence_in_texts
from neardup.explain.pairs import check_include, explain_pairs, shown_text
from neardup.kernels.arrays import Ints
from neardup.metadata.keeping import KEEP_PATTERN, Keep, Method
from neardup.metadata.ordering import sort_key
from neardup.settings.strict import StrictModel, Threshold
from neardup_app.service.stats.sampling import require_stored_content, sample_contents
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import StoredRecord, live_records, now_ms
from neardup_app.store.shard import BLOCK_SIZE, split_by_size
from neardup_app.threads import in_thread

_CLUSTERS_AT_ONCE = 1000
_READING_KEYS, _LOADING, _COMPARING = _STAGES = range(3)


class ClustersJob(StrictModel):
    kind: Literal["clusters"]
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    keep: str = Field(
        default="first",
        pattern=KEEP_PATTERN,
        max_length=204,
        description="`first` or `last` stored, `longest` in bytes, `central` by PageRank, `max:FIELD` or `min:FIELD`.",
    )
    method: Method = Field(
        default="pivot", description="`components` follows chains, so a member may be far from its keeper."
    )
    include: list[Literal["text", "differences"]] = Field(default=[], description="What each duplicate also carries.")


async def find_clusters(collection: Collection, attempt: JobAttempt, job: ClustersJob) -> dict[str, Any]:
    """Write a line for each cluster, and return the job's summary."""
    if job.include:
        check_include(collection.measure, job.include)
        require_stored_content(collection)
    threshold = job.threshold or collection.settings.threshold
    keep = Keep.parse(job.keep)
    finder = DuplicateFinder(collection.measure, threshold, keep, job.method)
    progress = _Progress(attempt, await collection.count(now_ms()))

    shard_indexes, numbers = await _read_keys(collection, finder, progress)
    chosen = await in_thread(finder.choose)
    records = await _load_chosen(collection, finder, keep, shard_indexes[chosen], numbers[chosen], progress)
    clustering = await in_thread(finder.clustering)
    steps = clustering.steps()
    while (share := await in_thread(next, steps, None)) is not None:
        await progress.report(_COMPARING, share, 1)

    writer = _ClusterWriter(collection, job, records, clustering.duplicates)
    clusters = list((await in_thread(clustering.duplicates.by_keeper)).items())
    for start in range(0, len(clusters), _CLUSTERS_AT_ONCE):
        await attempt.emit(await in_thread(writer.lines, clusters[start : start + _CLUSTERS_AT_ONCE]))
    advice = await _advice(collection, writer.evidence)
    await attempt.report(progress.documents, progress.documents)
    return {
        "documents": progress.documents,
        "clusters": len(clusters),
        "duplicates": len(clustering.duplicates.rows),
        "threshold": threshold,
        "expected_recall": collection.expected_recall(threshold),
        "crowded_documents": clustering.crowded_documents,
        "advice": advice,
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
    collection: Collection, finder: DuplicateFinder, keep: Keep, shard_indexes: Ints, numbers: Ints, progress: _Progress
) -> list[StoredRecord]:
    """Give the finder those of the chosen documents that are still live, and return them."""

    def add(records: list[StoredRecord]) -> None:
        finder.add_chosen(
            collection.signed(records),
            arrivals=[record.first_stored_us for record in records],
            lengths=[record.content_length for record in records],
            sort_keys=[sort_key(json.loads(each.metadata or b"{}"), keep.field) for each in records if keep.field],
        )

    loaded: list[StoredRecord] = []
    add([])
    for index, shard in enumerate(collection.shards):
        shard_numbers = numbers[shard_indexes == index].tolist()
        for start in range(0, len(shard_numbers), BLOCK_SIZE):
            fetched = await shard.fetch_by_number(shard_numbers[start : start + BLOCK_SIZE])
            for part in split_by_size(live_records(fetched)):
                records = await shard.with_bodies(part)
                await in_thread(add, records)
                loaded += records
            await progress.report(_LOADING, len(loaded), len(numbers))
        await shard.refresh()  # raises if records were missing because the whole shard is
    return loaded


async def _advice(collection: Collection, evidence: Evidence) -> list[dict[str, Any]]:
    if not collection.layout.stores_content:
        return []
    sample = await sample_contents(collection, SAMPLE_TEXTS)
    evidence += await in_thread(evidence_in_texts, collection.settings, sample)
    return [
        {"code": each.code, "detail": each.detail, "settings": each.settings, "count": each.count}
        for each in advise(collection.settings, evidence, boilerplate_learnt=collection.boilerplate is not None)
    ]


class _ClusterWriter:
    """Renders clusters as lines of JSON, and gathers the evidence for advice on the way."""

    def __init__(
        self, collection: Collection, job: ClustersJob, records: list[StoredRecord], found: Duplicates
    ) -> None:
        self._collection = collection
        self._job = job
        self._records = records
        self._found = found
        self.evidence = Evidence()

    def lines(self, clusters: list[tuple[int, list[int]]]) -> bytes:
        collection, records = self._collection, self._records
        duplicates = {place: self._duplicate(place) for _, places in clusters for place in places}
        lines = [
            {"keep": records[keeper].id.decode(), "duplicates": [duplicates[place] for place in places]}
            for keeper, places in clusters
        ]
        if collection.layout.stores_content:
            contents = collection.contents([records[keeper] for keeper, _ in clusters])
            keepers = [content for content, (_, places) in zip(contents, clusters, strict=True) for _ in places]
            members = collection.contents([records[self._found.rows[place]] for place in duplicates])
            self.evidence += evidence_in_pairs(collection.settings, keepers, members)
            explained = explain_pairs(collection.measure, keepers, members, self._job.include)
            for duplicate, explanation in zip(duplicates.values(), explained, strict=True):
                duplicate.update(explanation)
            if "text" in self._job.include:
                for line, content in zip(lines, contents, strict=True):
                    line["text"] = shown_text(collection.measure, content)
        return b"".join([orjson.dumps(line) + b"\n" for line in lines])

    def _duplicate(self, place: int) -> dict[str, Any]:
        row, _, similarity, link, link_similarity = (column[place].item() for column in self._found)
        duplicate = {"id": self._records[row].id.decode(), "similarity": similarity}
        if self._job.method == "components":
            duplicate["link"] = {"id": self._records[link].id.decode(), "similarity": link_similarity}
        return duplicate
