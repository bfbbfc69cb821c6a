"""Every verified pair. Each stored document is put to the index as a query, so memory stays bounded."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import orjson
from pydantic import Field

from neardup_app.service.collections.documents import whole_records
from neardup_app.service.context import Context, now_ms
from neardup_app.service.requests import Request, Threshold
from neardup_app.service.search.matching import Answer, Question, match
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.records import StoredRecord
from neardup_app.threads import HEAVY, offload

PAIRS_WHEN_CROWDED = 10
_CANDIDATES_AT_ONCE = 500_000


class PairsJob(Request):
    kind: Literal["pairs"]
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    max_candidates: Annotated[int, Field(ge=10, le=10_000)] = Field(
        1000, description=f"A document with more is crowded, and is paired with {PAIRS_WHEN_CROWDED} later ones only."
    )


async def find_pairs(context: Context, collection: Collection, attempt: JobAttempt, job: PairsJob) -> dict[str, Any]:
    settings, step = collection.settings, _CANDIDATES_AT_ONCE // job.max_candidates
    threshold, cap = job.threshold or settings.threshold, job.max_candidates
    total, done, pairs, crowded = await collection.count(now_ms()), 0, 0, 0
    async for wave in whole_records(collection):
        for records in (wave[start : start + step] for start in range(0, len(wave), step)):
            questions = [
                Question(
                    threshold, cap * len(collection.shards), cap, limit_if_truncated=PAIRS_WHEN_CROWDED, after=each
                )
                for each in records
            ]
            answers = await match(collection, await offload(HEAVY, collection.signed, records), questions)
            await attempt.emit(await offload(HEAVY, _render, records, answers))
            for record, answer in zip(records, answers, strict=True):
                context.stats_buffer.note_pairs(collection, record.id, answer.matches)
                pairs, crowded = pairs + len(answer.matches), crowded + answer.truncated
            done += len(records)
            await attempt.report(done, total)
    return {
        "documents": done,
        "pairs": pairs,
        "threshold": threshold,
        "expected_recall": collection.expected_recall(threshold),
        "max_candidates": job.max_candidates,
        "crowded_documents": crowded,
    }


def _render(records: Sequence[StoredRecord], answers: Sequence[Answer]) -> bytes:
    return b"".join(
        orjson.dumps({"a": record.id.decode(), "b": other.id.decode(), "similarity": other.similarity}) + b"\n"
        for record, answer in zip(records, answers, strict=True)
        for other in answer.matches
    )
