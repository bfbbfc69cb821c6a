"""The `clusters` job: run a collection through the engine of `dedupe`, and write a line for each cluster."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import orjson
from pydantic import Field

from neardup.batch.describing import Duplicate
from neardup.batch.findings import Findings
from neardup.batch.request import Request
from neardup.batch.rows import Place
from neardup.explain.advice import SAMPLE_TEXTS, Evidence, advise, evidence_in_texts
from neardup.explain.pairs import check_include
from neardup.metadata.keeping import KEEP_PATTERN, Keep, Method
from neardup.settings.strict import StrictModel, Threshold
from neardup_app.service.context import Context
from neardup_app.service.jobs.engine_run import EngineRun, expected_recall, run_on_engine
from neardup_app.service.jobs.selection import JobWhere
from neardup_app.service.stats.sampling import require_stored_content, sample_contents
from neardup_app.store.collection import Collection
from neardup_app.store.jobs import JobAttempt
from neardup_app.threads import in_thread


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
    where: JobWhere = None


async def find_clusters(
    context: Context, collection: Collection, attempt: JobAttempt, job: ClustersJob
) -> dict[str, Any]:
    """Write a line for each cluster, and return the job's summary."""
    if job.include:
        check_include(collection.measure, job.include)
        require_stored_content(collection)
    keep = Keep.parse(job.keep)
    request = Request(
        settings=collection.settings,
        threshold=job.threshold or collection.settings.threshold,
        keep=keep,
        method=job.method,
        named_fields=(keep.field,) if keep.field else (),
        groups_include=tuple(job.include),
    )
    findings = await run_on_engine(context.config, collection, attempt, request, _cluster, job.where)
    return {
        "documents": findings.documents,
        "clusters": findings.group_count,
        "duplicates": findings.duplicates,
        "threshold": request.threshold,
        "expected_recall": expected_recall(
            collection, request.threshold, findings.documents, findings.crowded_documents
        ),
        "crowded_documents": findings.crowded_documents,
        "advice": await _advice(collection, findings.evidence),
    }


def _cluster(run: EngineRun) -> Findings:
    engine = run.engine
    compared = run.compare(partial(engine.compare, run.route()))
    findings = Findings(run.scheduler, engine.reads, engine.references, engine.signatures, compared, Evidence())
    for done, (keeper, duplicates) in enumerate(findings.groups()):
        run.progress.progress("Writing", done / findings.group_count)
        for part in _line_in_parts(keeper, duplicates):
            run.write(part)
    return findings


def _line_in_parts(keeper: Place, duplicates: Iterator[Duplicate]) -> Iterator[bytes]:
    """Render a cluster one duplicate at a time, since it may have millions."""
    before = b'{"keep":%b,"duplicates":[' % orjson.dumps(keeper.id)
    keeper_text = None
    for duplicate in duplicates:
        member: dict[str, Any] = {"id": duplicate.document.id, "similarity": duplicate.similarity}
        if duplicate.link:
            member["link"] = {"id": duplicate.link.id, "similarity": duplicate.link_similarity}
        yield before + orjson.dumps(member | duplicate.explanation)
        before, keeper_text = b",", duplicate.keeper_text
    yield b"]}\n" if keeper_text is None else b'],"text":%b}\n' % orjson.dumps(keeper_text)


async def _advice(collection: Collection, evidence: Evidence) -> list[dict[str, Any]]:
    if not collection.layout.stores_content:
        return []
    sample = await sample_contents(collection, SAMPLE_TEXTS)
    evidence += await in_thread(evidence_in_texts, collection.settings, sample)
    return [
        {"code": each.code, "detail": each.detail, "settings": each.settings, "count": each.count}
        for each in advise(collection.settings, evidence, boilerplate_learnt=collection.boilerplate is not None)
    ]
