"""The `rebuild` job: change a collection's settings, and clear up afterwards however it ends."""

import asyncio
import contextlib
from typing import Any

import orjson

from neardup.kernels.arrays import U64
from neardup.settings.building import measure_for
from neardup.settings.models import CollectionSettings
from neardup.text.boilerplate import find_boilerplate
from neardup_app import optional_kernels
from neardup_app.errors import Problem
from neardup_app.service.collections import manage
from neardup_app.service.context import Context
from neardup_app.service.jobs.converting import contents_for
from neardup_app.service.jobs.copying import LiveCopy
from neardup_app.service.jobs.rebuild_settings import RebuildJob, settings_after
from neardup_app.service.stats.sampling import require_shingles, sample_records
from neardup_app.store import generations, keys, switching
from neardup_app.store.catalog import NO_BOILERPLATE
from neardup_app.store.collection import Collection
from neardup_app.store.collection_record import Generation
from neardup_app.store.jobs import JobAttempt
from neardup_app.store.state import NO_WATCHER, StaleCollection
from neardup_app.store.topology import Topology
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import gather_all, in_thread

BOILERPLATE_SAMPLE = 5000


async def rebuild(context: Context, source: Collection, attempt: JobAttempt, job: RebuildJob) -> dict[str, Any]:
    """Rebuild the collection. Its new description is both the job's one line of result and its summary."""
    if source.generation.job != attempt.job.id:
        await clear_dead_rebuild(context, source.name, own_job=attempt.job.id)
    # An earlier attempt may have switched to the new generation, and died before it could say so.
    is_rebuilt = (await context.catalog.open(source.name)).generation.job == attempt.job.id
    if not is_rebuilt:
        topology = await Topology.read(context.redis)
        # Without every replica the switch will be refused, which is better learnt before the copy.
        await topology.confirm([keys.CATALOG_BARRIER, *generations.barriers(source.generation.tags)])
        settings = await in_thread(settings_after, source, job, context.config.max_hashes)
        if source.generation.format == 1:
            context.catalog.conversion.check_settings(source.name, settings)
        await optional_kernels.load_for(settings)
        boilerplate = await _boilerplate_after(source, settings, job)
        target = await context.catalog.new_generation(source.name, settings, boilerplate, attempt.job.id)
        try:
            await LiveCopy(context, source, target, attempt, topology).run()
        finally:
            with contextlib.suppress(Problem):  # the janitor finishes what cannot be done now
                await asyncio.shield(_drop_unused_generation(context, source, target.generation))
    description = orjson.dumps(await manage.describe(context, source.name))
    await attempt.emit(description + b"\n")
    return dict(orjson.loads(description))


async def clear_dead_rebuild(context: Context, name: str, own_job: str | None = None) -> None:
    """Clear away a rebuild that its job has left behind. Refuse if another job is still at work on it."""
    record = await context.catalog.record(name)
    if record is None or record.rebuild is None:
        return
    job = await context.jobs.find(record.rebuild.target.job or "")
    if job and job.id != own_job and not job.has_ended and not record.rebuild.given_up:
        raise Problem("rebuild_running", f"The job {job.id} is rebuilding {name!r}. Wait for it, or cancel it.")
    await _drop_unused_generation(context, await context.catalog.open(name), record.rebuild.target)


async def _drop_unused_generation(context: Context, source: Collection, target: Generation) -> None:
    """Settle for good which of a rebuild's two generations is the collection, and drop the other."""
    topology = await Topology.read(context.redis)
    record = await context.catalog.give_up_rebuild(source.name, target)
    has_switched = record is not None and record.current.id == target.id
    # While a failover could undo the decision, both generations stay. The janitor drops the unused one later.
    if has_switched:
        if source.generation.id != target.id and await topology.is_confirmed([keys.CATALOG_BARRIER]):
            await context.catalog.drop(source.generation.id, source.generation.tags)
            if topology.is_cluster:
                await switching.unmark_filled(context.redis, target)
        return

    async def stop_watching(transaction: Transaction) -> None:
        if transaction.state.watcher == target.watcher:
            await transaction.set_rebuild_flags(NO_WATCHER, sealed=False)

    with contextlib.suppress(StaleCollection):
        await gather_all(transact(shard, stop_watching, despite_seal=True) for shard in source.shards)
    if await topology.is_confirmed([keys.CATALOG_BARRIER]):
        await context.catalog.drop(target.id, target.tags)
    await context.catalog.forget_rebuild(source.name, target)


async def _boilerplate_after(source: Collection, settings: CollectionSettings, job: RebuildJob) -> U64:
    """Return the shingles that the new generation ignores. A list is found anew if asked, or if shingles change."""
    if job.boilerplate is False:
        return NO_BOILERPLATE
    if job.boilerplate is None:
        if source.boilerplate is None:
            return NO_BOILERPLATE
        old = source.settings
        if (settings.shingle, settings.ignore, settings.symbols) == (old.shingle, old.ignore, old.symbols):
            return source.boilerplate.shingles
    new_measure = measure_for(settings)
    measure = require_shingles(new_measure)
    records = await sample_records(source, BOILERPLATE_SAMPLE)

    def find() -> U64:
        sequences = [measure.sequence(content) for content in contents_for(new_measure, source, records)]
        return find_boilerplate(sequences, job.boilerplate_share, measure.least_own_shingles)

    return await in_thread(find)
