"""Change a collection's settings, and clear up after a rebuild however it ends."""

import asyncio
import contextlib
from typing import Annotated, Any, Literal

import orjson
from pydantic import Field

from neardup.errors import InputError
from neardup.kernels.arrays import U64
from neardup.lsh.planner import Plan
from neardup.text.boilerplate import find_boilerplate
from neardup_app.errors import Problem
from neardup_app.service.collections import manage
from neardup_app.service.collections.collection_settings import SettingsRequest, reached_recall, resolve
from neardup_app.service.context import Context
from neardup_app.service.jobs.copying import Copy
from neardup_app.service.stats.sampling import require_text, sample_contents
from neardup_app.store.catalog import NO_BOILERPLATE
from neardup_app.store.collection import Collection
from neardup_app.store.collection_record import CollectionSettings, Generation, recipe_for
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.state import NO_WATCHER, StaleCollection
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import HEAVY, gather_all, offload

BOILERPLATE_SAMPLE = 5000
OWN_WORDS = 8


class RebuildJob(SettingsRequest):
    """Settings that are left out stay as they are, but bands and rows are planned anew with the threshold."""

    kind: Literal["rebuild"]
    boilerplate: bool | None = Field(
        default=None, description="true finds the list of shingles to ignore; false clears it."
    )
    boilerplate_share: Annotated[float, Field(gt=0, le=1)] = Field(
        default=0.02, description="Of documents that hold them."
    )


def new_settings(context: Context, collection: Collection, job: RebuildJob) -> CollectionSettings:
    old = collection.settings
    given = job.model_dump(include=job.model_fields_set & SettingsRequest.model_fields.keys())
    kept = old.model_dump()
    if "preset" in given:
        del kept["shingle"], kept["threshold"]
    if given.keys() & {"preset", "threshold", "recall", "bands", "rows", "hashes"}:
        del kept["bands"], kept["rows"]
    was_derived = old.recall == reached_recall(Plan(old.bands, old.rows), old.threshold)
    if given.keys() >= {"bands", "rows"} or (was_derived and "bands" not in kept):
        del kept["recall"]
    if not old.signature and ("bands" not in kept or "store_text" in given):
        del kept["hashes"]
    new = resolve(SettingsRequest(**kept | given), old.shards, context.config.max_hashes)
    if (new.content_field, new.signature) != (old.content_field, old.signature) or (
        old.signature and new.hashes != old.hashes
    ):
        raise InputError(
            "wrong_unit", f"The stored {old.content_field} cannot be turned into what these settings need."
        )
    if job.boilerplate is not None or new.store_text or (not old.signature and recipe_for(new) != collection.recipe):
        require_text(collection)
    if not new.store_text and (job.boilerplate or (collection.recipe.boilerplate and job.boilerplate is None)):
        detail = "A list of boilerplate needs `store_text`, or an export could not be imported again."
        raise InputError("invalid_settings", f"{detail} Keep the text, or give `boilerplate: false`.")
    return new


async def rebuild(context: Context, source: Collection, attempt: JobAttempt, job: RebuildJob) -> dict[str, Any]:
    if source.generation.job != attempt.job.id:  # else an earlier attempt switched, and died before it could say so
        await make_way(context, source.name, attempt.job.id)
        settings = new_settings(context, source, job)
        boilerplate = await _boilerplate(source, settings, job)
        target = await context.catalog.new_generation(source.name, settings, boilerplate, attempt.job.id)
        try:
            await Copy(context, source, target, attempt).run()
        finally:
            with contextlib.suppress(Problem):  # the janitor finishes what cannot be done now
                await asyncio.shield(tidy(context, source, target.generation))
    summary = orjson.loads(orjson.dumps(await manage.describe(context, source.name)))
    await attempt.emit(orjson.dumps(summary) + b"\n")
    return dict(summary)


async def make_way(context: Context, name: str, job_id: str | None = None) -> None:
    """Clear away a rebuild that its job has left behind, or refuse if another job's is alive."""
    record = await context.catalog.record(name)
    if record and record.rebuild:
        other = await context.jobs.find(record.rebuild.target.job or "")
        if other and not other.has_ended and other.id != job_id and not record.rebuild.given_up:
            raise Problem("rebuild_running", f"The job {other.id} is rebuilding {name!r}. Wait for it, or cancel it.")
        await tidy(context, await context.catalog.open(name), record.rebuild.target)


async def tidy(context: Context, source: Collection, target: Generation) -> None:
    """Settle for good which of two generations is the collection, and drop the other."""
    record = await context.catalog.give_up_rebuild(source.name, target)
    if record and record.current.id == target.id:
        if source.generation.id != target.id:
            await context.catalog.drop(source.generation.id, source.generation.tags)
        return

    async def stop_watching(transaction: Transaction) -> None:
        if transaction.state.watcher == bytes.fromhex(target.id):
            await transaction.mark(NO_WATCHER, sealed=False)

    with contextlib.suppress(StaleCollection):
        await gather_all(transact(shard, stop_watching, despite_seal=True) for shard in source.shards)
    await context.catalog.drop(target.id, target.tags)
    await context.catalog.forget_rebuild(source.name, target)


async def _boilerplate(source: Collection, settings: CollectionSettings, job: RebuildJob) -> U64:
    old = source.recipe.boilerplate
    if job.boilerplate is False or not (job.boilerplate or old):
        return NO_BOILERPLATE
    if old and job.boilerplate is None and settings.shingle == source.settings.shingle:
        return old.shingles
    recipe, contents = recipe_for(settings), await sample_contents(source, BOILERPLATE_SAMPLE)
    # An edit disturbs a whole shingle's length of positions, and a word is about six characters.
    own_run = {"word": OWN_WORDS + max(0, recipe.size - 3), "char": 6 * OWN_WORDS}.get(recipe.unit, 1)
    return await offload(
        HEAVY, lambda: find_boilerplate(list(map(recipe.sequence, contents)), job.boilerplate_share, own_run)
    )
