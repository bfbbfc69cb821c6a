"""Do the background chores: merge statistics and logs, anchor, free expired documents, and clear up after crashes."""

import asyncio
import contextlib
import logging
import random
from collections.abc import Awaitable, Callable, Iterator

from neardup_app.allocator import release_memory
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.jobs.rebuild import clear_dead_rebuild
from neardup_app.service.write.deleting import remove_expired
from neardup_app.service.write.large_buckets import work_off
from neardup_app.service.write.merging import drain_quiet_logs
from neardup_app.store import expiry_schedule, job_list
from neardup_app.store.expiry_schedule import Patrol
from neardup_app.store.records import now_ms
from neardup_app.store.state import StaleCollection
from neardup_app.threads import gather_all, in_thread, mark_bulk

TURN_SECONDS = 0.25
"""How long one collection is swept at a stretch, so that a mass expiry in it does not hold up the others."""

_SWEEPS_AT_ONCE = 8
_GARBAGE_SECONDS = 30
_RECORDS_PER_SECOND = 50
"""Collecting garbage reads every collection record. With many, it runs so seldom that it reads about this many."""

log = logging.getLogger(__name__)


async def run_janitor(context: Context) -> None:
    """Do the chores until cancelled. Any number of processes may do so at once."""
    mark_bulk()
    patrol = Patrol(context.redis)
    await asyncio.gather(
        # Shielded, so that a shutdown does not lose statistics that have left the buffer and not yet reached Redis.
        _every(1, lambda: asyncio.shield(context.stats_buffer.flush())),
        _every(1, lambda: _sweep_or_alert(context, patrol)),
        _every(1, patrol.step),
        _every(5, lambda: drain_quiet_logs(context.catalog.mirrors)),
        _every(1, lambda: work_off(context.anchor_backlog)),
        _every(_GARBAGE_SECONDS, lambda: _collect_garbage_and_rest(context)),
        _every(_GARBAGE_SECONDS, lambda: job_list.forget_expired(context.redis, context.jobs.keep_seconds)),
        _every(15, lambda: in_thread(release_memory)),
    )


async def sweep_expired(context: Context) -> None:
    """Remove the expired documents of the collections that are due. With none due, that takes one command."""
    is_finished = False
    while not is_finished:
        names = await expiry_schedule.due_names(context.redis, now_ms())
        random.shuffle(names)  # so that the processes share the work, and do not all contend for the same collection
        shared_names = iter(names)
        is_finished = all(await gather_all(_sweep_each(context, shared_names) for _ in names[:_SWEEPS_AT_ONCE]))


async def collect_garbage(context: Context) -> int:
    """Drop the shards that no collection names, and finish the rebuilds and deletions that a crash interrupted.

    Return how many collections there are.
    """
    records = await context.catalog.collect_garbage()
    for name, record in records.items():
        if record.rebuild or record.deleted:
            with contextlib.suppress(Problem):
                await clear_dead_rebuild(context, name)  # reading the record finishes a deletion
    for name in await expiry_schedule.all_names(context.redis):
        if name not in records:
            with contextlib.suppress(Problem):
                await expiry_schedule.reschedule(context.redis, name)
    return len(records)


async def _sweep_each(context: Context, names: Iterator[str]) -> bool:
    """Give each collection a turn. Return False if one needs another at once."""
    is_finished = True
    for name in names:
        with contextlib.suppress(Problem, StaleCollection):  # it stays due, for the next sweep
            is_finished &= await _take_turn(context, name)
    return is_finished


async def _take_turn(context: Context, name: str) -> bool:
    """Sweep a collection and schedule its next sweep. Return False if its turn ended first."""
    try:
        if not await remove_expired(await context.catalog.open(name), TURN_SECONDS):
            return False
    except Problem as problem:
        if problem.code != "collection_not_found":
            raise
    await expiry_schedule.reschedule(context.redis, name)
    return True


async def _sweep_or_alert(context: Context, patrol: Patrol) -> None:
    try:
        await sweep_expired(context)
    except Problem:
        patrol.start_over()  # the schedule cannot be read, and a failover may bring it back without its last changes
        raise


async def _collect_garbage_and_rest(context: Context) -> None:
    collection_count = await collect_garbage(context)
    await asyncio.sleep(max(0, collection_count / _RECORDS_PER_SECOND - _GARBAGE_SECONDS))


async def _every(seconds: float, chore: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(seconds * random.uniform(0.5, 1))  # at random, so that workers do not fall into step
        try:
            await chore()
        except Problem as problem:
            log.debug("background work waits: %s", problem.detail)
        except Exception:
            log.exception("background work failed")
