"""What each process does in the background: merge statistics, free expired documents, clear up after crashes."""

import asyncio
import contextlib
import logging
import random
from collections.abc import Awaitable, Callable
from functools import partial

from app import metrics
from app.errors import Problem
from app.offload import HEAVY, mark_bulk, offload
from app.service.batch import batch_limits
from app.service.context import Context, now_ms
from app.service.documents import one_commit
from app.service.jobs.rebuild import make_way
from app.service.tuning import release_memory
from app.store.collection import Collection
from app.store.transaction import Transaction, transact

log = logging.getLogger(__name__)


async def keep_house(context: Context) -> None:
    """Runs until cancelled. Any number of processes may do so at once."""
    mark_bulk()
    await asyncio.gather(
        _every(1, lambda: asyncio.shield(context.tallies.flush())),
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
