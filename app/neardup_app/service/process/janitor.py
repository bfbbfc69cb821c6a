"""What each process does in the background: merge statistics, free expired documents, clear up after crashes."""

import asyncio
import contextlib
import logging
import random
from collections.abc import Awaitable, Callable
from functools import partial

from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.service.collections.documents import one_commit
from neardup_app.service.context import Context, now_ms
from neardup_app.service.jobs.rebuild import make_way
from neardup_app.service.process.tuning import release_memory
from neardup_app.service.write.preparing import batch_limits
from neardup_app.store.collection import Collection
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import HEAVY, mark_bulk, offload

log = logging.getLogger(__name__)


async def keep_house(context: Context) -> None:
    """Runs until cancelled. Any number of processes may do so at once."""
    mark_bulk()
    await asyncio.gather(
        _every(1, lambda: asyncio.shield(context.stats_buffer.flush())),
        _every(1, partial(sweep_expired, context)),
        _every(30, partial(collect_garbage, context)),
        _every(15, partial(offload, HEAVY, release_memory)),
    )


async def sweep_expired(context: Context) -> None:
    for name in await context.catalog.expiring():
        with contextlib.suppress(Problem):
            await context.catalog.using(name, _sweep)


async def collect_garbage(context: Context) -> None:
    for name, record in (await context.catalog.collect_garbage()).items():
        if record.rebuild or record.deleted:
            with contextlib.suppress(Problem):
                await make_way(context, name)


async def _sweep(collection: Collection) -> None:
    async def remove_expired(transaction: Transaction) -> None:
        records = one_commit(collection, await transaction.shard.expired(now_ms(), batch_limits(collection)[0]))
        await transaction.write([], records)
        metrics.documents.labels("expired").inc(len(records))

    began = now_ms()
    for shard in collection.shards:
        while await shard.expired(began, 1):
            async with collection.write_lock:
                await transact(shard, remove_expired)


async def _every(seconds: float, chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(seconds * random.uniform(0.5, 1))
        try:
            await chore()
        except Problem as problem:
            log.debug("background work waits: %s", problem.detail)
        except Exception:
            log.exception("background work failed")
