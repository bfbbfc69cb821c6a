"""The `pairs` job: list every verified pair. Each stored document becomes a query, so memory stays bounded."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import orjson
from pydantic import Field

from neardup.explain.pairs import shown_text
from neardup.settings.strict import StrictModel, Threshold
from neardup_app.service.collections.documents import load_all_records
from neardup_app.service.context import Context
from neardup_app.service.requests import Include
from neardup_app.service.search.explaining import Explained, Matched, check_can_include, explain, needs_explaining
from neardup_app.service.search.matching import Answer, Criteria, Match, find_matches, ids_and_similarities
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import StoredRecord, now_ms
from neardup_app.threads import in_thread

PAIRS_WHEN_CROWDED = 10
_CANDIDATES_AT_ONCE = 500_000


class PairsJob(StrictModel):
    kind: Literal["pairs"]
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    max_candidates: Annotated[int, Field(ge=10, le=10_000)] = Field(
        default=1000,
        description=f"A document with more is crowded, and is paired with only {PAIRS_WHEN_CROWDED} later ones.",
    )
    include: Include = None


async def find_pairs(context: Context, collection: Collection, attempt: JobAttempt, job: PairsJob) -> dict[str, Any]:
    """Write a line for each pair, the earlier document first, and return the job's summary."""
    check_can_include(collection, job.include)
    criteria = Criteria(
        threshold=job.threshold or collection.settings.threshold,
        limit=job.max_candidates * len(collection.shards),
        candidate_cap=job.max_candidates,
        limit_if_truncated=PAIRS_WHEN_CROWDED,
        keeps_records=needs_explaining(collection, job.include),
    )
    queries_at_once = _CANDIDATES_AT_ONCE // job.max_candidates
    total = await collection.count(now_ms())
    documents = pairs = crowded_documents = 0
    async for loaded in load_all_records(collection):
        for start in range(0, len(loaded), queries_at_once):
            records = loaded[start : start + queries_at_once]
            queries = await in_thread(collection.signed, records)
            answers = await find_matches(collection, queries, [criteria] * len(records), later_than=records)
            if criteria.keeps_records:
                await _emit_explained(collection, attempt, records, answers, job.include or ())
            else:
                await attempt.emit(await in_thread(_render, records, answers))
            for record, answer in zip(records, answers, strict=True):
                context.stats_buffer.note_pairs(collection, record.id, ids_and_similarities(answer.matches))
                pairs += len(answer.matches)
                crowded_documents += answer.truncated
            documents += len(records)
            await attempt.report(documents, total)
    return {
        "documents": documents,
        "pairs": pairs,
        "threshold": criteria.threshold,
        "expected_recall": collection.expected_recall(criteria.threshold),
        "max_candidates": job.max_candidates,
        "crowded_documents": crowded_documents,
    }


async def _emit_explained(
    collection: Collection,
    attempt: JobAttempt,
    records: Sequence[StoredRecord],
    answers: Sequence[Answer],
    include: Sequence[str],
) -> None:
    """Write the lines a part at a time. A pair whose second document has gone meanwhile is taken out of its answer."""
    contents = await in_thread(collection.contents, records)
    matched = [Matched(content, answer.matches, include) for content, answer in zip(contents, answers, strict=True)]
    written: list[list[Match]] = [[] for _ in answers]

    def render(part: Explained) -> bytes:
        lines = []
        for row, place, match in part.matches:
            if match.explanation is None:
                continue
            pair: dict[str, Any] = {"a": records[row].id.decode(), "b": match.id.decode()}
            pair |= {"similarity": match.similarity, **match.explanation}
            if "text" in include:
                pair["a_text"] = shown_text(collection.measure, contents[row])
            lines.append(orjson.dumps(pair) + b"\n")
            written[row].append(matched[row].matches[place])
        return b"".join(lines)

    async for part in explain(collection, matched):
        await attempt.emit(await in_thread(render, part))
    for answer, matches in zip(answers, written, strict=True):
        answer.matches = matches


def _render(records: Sequence[StoredRecord], answers: Sequence[Answer]) -> bytes:
    lines = []
    for record, answer in zip(records, answers, strict=True):
        for match in answer.matches:
            pair = {"a": record.id.decode(), "b": match.id.decode(), "similarity": match.similarity}
            lines.append(orjson.dumps(pair) + b"\n")
    return b"".join(lines)
