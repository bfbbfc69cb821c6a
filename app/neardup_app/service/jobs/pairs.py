"""The `pairs` job: run a collection through the engine of `dedupe`, and write a line for each verified pair."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, Literal

import orjson
from pydantic import Field

from neardup.batch.request import Request
from neardup.batch.stages.pair import PAIRS_WHEN_CROWDED, LaterMatches, Pair, later_matches
from neardup.metadata.keeping import Keep
from neardup.settings.strict import StrictModel, Threshold
from neardup_app.service.context import Context
from neardup_app.service.jobs.binding import Binding, UsesDecisions
from neardup_app.service.jobs.blind_spots import blind_spots
from neardup_app.service.jobs.engine_run import EngineRun, expected_recall, run_on_engine
from neardup_app.service.jobs.selection import JobWhere
from neardup_app.service.requests import Include
from neardup_app.service.search.explaining import check_can_include
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt

_NOTED_AT_ONCE = 100
"""How many documents' pairs are offered to the statistics in one turn of the event loop."""
_OF_DECISIONS = "Any pair that a reviewer called distinct is left out. A job with `decisions: false` lists those too."

_Noted = list[tuple[str, list[str], list[float]]]


class PairsJob(StrictModel):
    kind: Literal["pairs"]
    threshold: Threshold | None = Field(default=None, description="By default the collection's.")
    max_candidates: Annotated[int, Field(ge=10, le=10_000)] = Field(
        default=1000,
        description=f"A document with more is crowded, and is paired with only {PAIRS_WHEN_CROWDED} later ones.",
    )
    include: Include = None
    where: JobWhere = None
    decisions: UsesDecisions = True


async def find_pairs(context: Context, collection: Collection, attempt: JobAttempt, job: PairsJob) -> dict[str, Any]:
    """Write a line for each pair, the earlier document first, and return the job's summary."""
    check_can_include(collection, job.include)
    threshold = job.threshold or collection.settings.threshold
    request = Request(settings=collection.settings, threshold=threshold, keep=Keep("first"))
    return await run_on_engine(
        context.config, collection, attempt, request, partial(_pair, context, collection, job), job.where
    )


def _pair(context: Context, collection: Collection, job: PairsJob, run: EngineRun) -> dict[str, Any]:
    binding = Binding(collection, uses_decisions=job.decisions)
    scheduler, routed = run.scheduler, run.route(binding.bind)
    tasks = [
        Pair(routed.files, section, batch, job.max_candidates, tuple(job.include or ()))
        for section, batch in enumerate(routed.batches)
    ]
    results = run.compare(lambda: [result for _, result in scheduler.as_they_end(tasks, alone=True)])
    pairs = sum(result.pairs for result in results)
    crowded = sum(result.crowded_documents for result in results)

    written, previous_id = 0, None
    noted: _Noted = []
    for matches in later_matches(scheduler.work, results):
        run.progress.progress("Writing", written / pairs)
        run.write(b"".join(_lines(matches)))
        written += len(matches.ids)
        if matches.id != previous_id:
            noted.append((matches.id, matches.ids, matches.similarities))
        previous_id = matches.id
        if len(noted) == _NOTED_AT_ONCE or written == pairs:
            run.thread.wait_for(_note_pairs(context, collection, noted))
            noted = []
    return {
        "documents": run.engine.documents,
        "pairs": pairs,
        "threshold": scheduler.request.threshold,
        "expected_recall": expected_recall(collection, scheduler.request.threshold, run.engine.documents, crowded),
        "max_candidates": job.max_candidates,
        "crowded_documents": crowded,
        "decisions": binding.applied,
        "blind_spots": blind_spots(
            context.config,
            collection,
            threshold=scheduler.request.threshold,
            documents=run.engine.documents,
            crowded_documents=crowded,
            has_where=bool(job.where),
            of_decisions=_OF_DECISIONS if binding.applied else None,
        ),
    }


def _lines(matches: LaterMatches) -> Iterator[bytes]:
    own_text = {} if matches.text is None else {"a_text": matches.text}
    for later_id, similarity, explanation in zip(matches.ids, matches.similarities, matches.explanations, strict=True):
        pair = {"a": matches.id, "b": later_id, "similarity": similarity, **explanation, **own_text}
        yield orjson.dumps(pair, option=orjson.OPT_APPEND_NEWLINE)


async def _note_pairs(context: Context, collection: Collection, noted: _Noted) -> None:
    """Offer pairs to the statistics, which only the event loop may touch."""
    for own_id, ids, similarities in noted:
        context.stats_buffer.note_pairs(
            collection, own_id.encode(), zip(map(str.encode, ids), similarities, strict=True)
        )
