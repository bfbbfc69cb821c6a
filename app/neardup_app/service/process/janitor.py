"""What each process does in the background: merge statistics, free expired documents, and clear up after crashes."""

import asyncio
import contextlib
import logging
import random
from collections.abc import Awaitable, Callable

from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.jobs.rebuild import clear_dead_rebuild
from neardup_app.service.process.tuning import release_memory
from neardup_app.service.write.deleting import remove_expired
from neardup_app.threads import in_thread, mark_bulk

log = logging.getLogger(__name__)


async def run_janitor(context: Context) -> None:
    """Do the chores until cancelled. Any number of processes may do so at once."""
    mark_bulk()
    await asyncio.gather(
        # Shielded, so that a shutdown does not lose statistics that have left the buffer and not yet reached Redis.
        _every(1, lambda: asyncio.shield(context.stats_buffer.flush())),
        _every(1, lambda: sweep_expired(context)),
        _every(30, lambda: collect_garbage(context)),
        _every(15, lambda: in_thread(release_memory)),
    )


async def sweep_expired(context: Context) -> None:
    for name in await context.catalog.expiring():
        with contextlib.suppress(Problem):
            await context.catalog.using(name, remove_expired)


async def collect_garbage(context: Context) -> None:
    """Drop the shards that no collection names, and finish the rebuilds and deletions that a crash interrupted."""
    records = await context.catalog.collect_garbage()
    for name, record in records.items():
        if record.rebuild or record.deleted:
            with contextlib.suppress(Problem):
                await clear_dead_rebuild(context, name)  # reading the record finishes a deletion


async def _every(seconds: float, chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(seconds * random.uniform(0.5, 1))  # at random, so that workers do not fall into step
        try:
            await chore()
        except Problem as problem:
            log.debug("background work waits: %s", problem.detail)
        except Exception:
            log.exception("background work failed")
