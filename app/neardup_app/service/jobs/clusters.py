"""The `clusters` job: run a collection through the engine of `dedupe`, and write a line for each cluster."""

from functools import partial
from typing import Any, Literal

from pydantic import Field

from neardup.batch.findings import Findings
from neardup.batch.request import Request
from neardup.explain.advice import SAMPLE_TEXTS, Evidence, advise, evidence_in_texts
from neardup.metadata.keeping import KEEP_PATTERN, Keep, Method
from neardup.settings.strict import StrictModel, Threshold
from neardup_app.service.context import Context
from neardup_app.service.jobs.binding import Binding, UsesDecisions
from neardup_app.service.jobs.blind_spots import blind_spots
from neardup_app.service.jobs.cluster_lines import write_clusters
from neardup_app.service.jobs.engine_run import EngineRun, expected_recall, run_on_engine
from neardup_app.service.jobs.selection import JobWhere
from neardup_app.service.search.explaining import check_can_include
from neardup_app.service.stats.sampling import sample_contents
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.threads import in_thread

_OF_DECISIONS = (
    "Two documents that reviewers kept are never put in one cluster, even if no decision is about both."
    " A job with `decisions: false` shows whether they match."
)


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
    include: list[Literal["text", "differences", "metadata"]] = Field(
        default=[], description="What each duplicate also carries. The keeper has its `text` and `metadata` too."
    )
    where: JobWhere = None
    decisions: UsesDecisions = True


async def find_clusters(
    context: Context, collection: Collection, attempt: JobAttempt, job: ClustersJob
) -> dict[str, Any]:
    """Write a line for each cluster, and return the job's summary."""
    check_can_include(collection, job.include)
    keep = Keep.parse(job.keep)
    request = Request(
        settings=collection.settings,
        threshold=job.threshold or collection.settings.threshold,
        keep=keep,
        method=job.method,
        named_fields=(keep.field,) if keep.field else (),
        groups_include=tuple(each for each in job.include if each != "metadata"),
    )
    work = partial(_cluster, context, collection, job)
    summary, evidence = await run_on_engine(context.config, collection, attempt, request, work, job.where)
    return summary | {"advice": await _advice(collection, evidence)}


def _cluster(
    context: Context, collection: Collection, job: ClustersJob, run: EngineRun
) -> tuple[dict[str, Any], Evidence]:
    """Write the lines. Return the summary without its advice, and the duplicates' evidence for that."""
    engine, threshold = run.engine, run.scheduler.request.threshold
    binding = Binding(collection, uses_decisions=job.decisions)
    compared = run.compare(partial(engine.compare, run.route(binding.bind)))
    findings = Findings(run.scheduler, engine.reads, engine.references, engine.signatures, compared, Evidence())
    write_clusters(run, findings, collection, with_metadata="metadata" in job.include)
    summary = {
        "documents": findings.documents,
        "clusters": findings.group_count,
        "duplicates": findings.duplicates,
        "threshold": threshold,
        "expected_recall": expected_recall(collection, threshold, findings.documents, findings.crowded_documents),
        "crowded_documents": findings.crowded_documents,
        "decisions": binding.applied,
        "blind_spots": blind_spots(
            context.config,
            collection,
            threshold=threshold,
            documents=findings.documents,
            crowded_documents=findings.crowded_documents,
            has_where=bool(job.where),
            of_decisions=_OF_DECISIONS if binding.applied else None,
        ),
    }
    return summary, findings.evidence


async def _advice(collection: Collection, evidence: Evidence) -> list[dict[str, Any]]:
    if not collection.layout.stores_content:
        return []
    sample = await sample_contents(collection, SAMPLE_TEXTS)
    evidence += await in_thread(evidence_in_texts, collection.settings, sample)
    return [
        {"code": each.code, "detail": each.detail, "settings": each.settings, "count": each.count}
        for each in advise(collection.settings, evidence, boilerplate_learnt=collection.boilerplate is not None)
    ]
